"""A live sound card, which may freeze, vanish and come back."""

import queue
import threading
import time
from contextlib import suppress

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import check_rate
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.readers.audio import STEREO_NAMES
from ecgstream.readers.channel import Signal
from ecgstream.sources.base import POLL_S, Chunk, Source
from ecgstream.sources.clock import SampleClock
from ecgstream.sources.portaudio import Child, Device, find_device, list_devices
from ecgstream.sources.portaudio_child import BLOCK_HEADER, QUEUED_BLOCKS

# Counted in polls, not seconds: if this process itself is held up, the card has not stalled.
STALLED_POLLS = 4
FIRST_BLOCK_POLLS = 30
FROZEN_POLLS = 30
RETRY_S = 0.5


class SoundCard(Source):
    """Opens the card at its own rate, unless ``fs`` asks for another. It never ends."""

    def __init__(
        self, wanted: str, notify: Notify, fs: float | None = None, channel: str | None = None
    ) -> None:
        self._device = find_device(wanted, list_devices())
        # Numbers change as cards come and go, so a card is found again by its name.
        self._wanted = wanted if wanted == "default" else self._device.name
        self._notify = notify
        self.signal = Signal(self._device.name, fs or self._device.fs, full_scale=1.0)
        check_rate(self.signal.fs)
        self._channel = _channel_number(channel, self._device)
        self._is_mono = channel is None
        self._clock = SampleClock(self.signal.fs)
        self._blocks: queue.Queue[tuple[Array, float, bool]] = queue.Queue(QUEUED_BLOCKS)
        self._closed = threading.Event()
        self._idle_polls = STALLED_POLLS - FIRST_BLOCK_POLLS
        self._is_lost = False
        self._child: Child | None = None
        first = self._connect(self._device)
        self._thread = threading.Thread(target=self._acquire, args=[first], daemon=True)
        self._thread.start()

    def read(self) -> Chunk:
        try:
            block, arrived, overflowed = self._blocks.get(timeout=POLL_S)
        except queue.Empty:
            return self._idle()
        self._idle_polls = 0
        samples = self._clock.receive(block, arrived, overflowed)
        lost, self.lost_samples = self._clock.lost - self.lost_samples, self._clock.lost
        if self._is_lost and len(samples):
            self._is_lost = False
            self._notify(f"the sound card is back; {self.lost_samples} samples lost in all")
        elif lost:
            self._notify(f"lost {lost} samples ({lost / self.signal.fs:.2f} s)")
        return Chunk(samples, arrived)

    def close(self) -> None:
        self._closed.set()
        if child := self._child:
            child.kill()
        self._thread.join(RETRY_S)

    def _idle(self) -> Chunk:
        now = time.perf_counter()
        self._idle_polls += 1
        if self._idle_polls < STALLED_POLLS:
            return Chunk(np.zeros(0), now)
        if not self._is_lost:
            self._is_lost = True
            self._notify("the sound card has stopped; waiting for it to come back")
        if self._idle_polls % FROZEN_POLLS == 0 and (child := self._child):
            child.kill()
        samples = self._clock.stalled(now)
        self.lost_samples = self._clock.lost
        return Chunk(samples, now)

    def _connect(self, device: Device) -> Child:
        # Asked for one channel, a driver mixes them all; so a chosen one is taken out of two.
        channels = 1 if self._is_mono else min(max(2, self._channel + 1), device.inputs)
        child = Child(
            "capture",
            device=device.number,
            fs=self.signal.fs,
            channels=channels,
            channel=self._channel,
        )
        try:
            child.answer()
        except BaseException:
            child.__exit__()
            raise
        return child

    def _acquire(self, child: Child | None) -> None:
        while True:
            if child:
                with child:
                    self._child = child
                    self._drain(child)
                self._child = child = None
            if self._closed.wait(RETRY_S):
                return
            with suppress(EcgStreamError):
                child = self._connect(find_device(self._wanted, list_devices()))

    def _drain(self, child: Child) -> None:
        while not self._closed.is_set():
            if len(header := child.output.read(BLOCK_HEADER.size)) < BLOCK_HEADER.size:
                return
            arrived, frames, overflowed = BLOCK_HEADER.unpack(header)
            if len(data := child.output.read(4 * frames)) < 4 * frames:
                return
            with suppress(queue.Full):  # the clock will notice what is missing
                self._blocks.put_nowait((np.frombuffer(data, np.float32), arrived, overflowed))


def _channel_number(wanted: str | None, device: Device) -> int:
    names = {name: number for number, name in enumerate(STEREO_NAMES)}
    names |= {str(number): number for number in range(device.inputs)}
    number = names.get((wanted or "0").lower(), device.inputs)
    if number >= device.inputs:
        raise EcgStreamError(
            f"{device.name} has no channel {wanted!r}; give --channel 0 to {device.inputs - 1}"
        )
    return number
