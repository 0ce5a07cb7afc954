"""What a pipe and a serial port share: lines of numbers, which may stall or be too slow."""

import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.readers.channel import Channel, Signal
from ecgstream.sources.arrival import ArrivalRate
from ecgstream.sources.base import POLL_S, Chunk, Source
from ecgstream.sources.line_reader import LineReader

# This many times the stated rate is no mistake, but a file that is being piped in.
FASTEST_MISTAKE = 12
WRONG_RATE_SHARE = 0.05
CHECK_EVERY_S = 1.0
STALLED_S = 0.8
MOST_BLOCKS_AT_ONCE = 200
LARGE_BLOCK_SAMPLES = 1000


class LineSource(Source):
    """A thread parses the lines. Once they are known to come in real time, a stall is a gap."""

    def __init__(self, signal: Signal, notify: Notify, queued_blocks: int, is_device: bool) -> None:
        self.signal, self._notify = signal, notify
        self._queue: queue.Queue[Chunk | Signal | Exception | None] = queue.Queue(queued_blocks)
        self._closed = threading.Event()
        self._is_device = self._is_paced = is_device
        self._accounted_until = time.perf_counter()
        self._is_stalled = False
        self._filled = self._count = 0
        self._arrival, self._checked_at = ArrivalRate(), 0.0
        self._has_warned = False
        self._pending: list[Chunk | Signal | Exception | None] = []

    def read(self) -> Chunk | None:
        try:
            item = self._pending.pop() if self._pending else self._queue.get(timeout=POLL_S)
        except queue.Empty:
            return self._idle(time.perf_counter())
        if isinstance(item, Exception):
            raise item
        if isinstance(item, Signal):
            self.signal, self.is_settled = item, True
            return Chunk(np.zeros(0), time.perf_counter())
        return item and self._with_backlog(item)

    def close(self) -> None:
        self._closed.set()

    def _pump(self, reader: LineReader, column: Channel) -> None:
        for block in column.blocks(0):
            if len(block):
                self._queue.put(Chunk(block, reader.arrived))

    def _in_background(self, work: Callable[[], None]) -> threading.Thread:
        def report() -> None:
            try:
                work()
                self._queue.put(None)
            except EcgStreamError as error:
                self._queue.put(type(error)(f"{self.signal.name}: {error}"))
            except OSError as error:
                remedy = "is the device plugged in?"
                self._queue.put(EcgStreamError(f"{self.signal.name}: {error.strerror}; {remedy}"))

        (thread := threading.Thread(target=report, daemon=True)).start()
        return thread

    def _named(self, column: Channel) -> Signal:
        return replace(column.signal, name=self.signal.name, lead=column.signal.name)

    def _with_backlog(self, chunk: Chunk) -> Chunk:
        """A reader that has fallen behind catches up at once."""
        parts = [self._placed(chunk)]
        while (
            len(parts) < MOST_BLOCKS_AT_ONCE
            and len(parts[-1]) < LARGE_BLOCK_SAMPLES
            and not self._queue.empty()
        ):
            if not isinstance(item := self._queue.get(), Chunk):
                self._pending.append(item)
                break
            parts.append(self._placed(chunk := item))
        return Chunk(np.concatenate(parts), chunk.arrived)

    def _placed(self, chunk: Chunk) -> Array:
        samples = chunk.samples
        gap = self._gap_until(chunk.arrived - len(samples) / self.signal.fs)
        if self._is_stalled and self._count:
            self._notify(f"{self.signal.name} is back")
        self._is_stalled = False
        # A time column shows the same gap once more.
        repeated = min(self._filled, int(np.isfinite(np.append(samples, 0)).argmax()))
        samples = samples[repeated:]
        self._filled = 0 if len(samples) else self._filled - repeated
        self._accounted_until = chunk.arrived
        self._count += len(samples)
        self._check_rate(chunk.arrived)
        return np.concatenate((gap, samples))

    def _idle(self, now: float) -> Chunk:
        return Chunk(self._gap_until(now), now)

    def _gap_until(self, moment: float) -> Array:
        silence_s = moment - self._accounted_until
        if not (self._is_paced and silence_s > (0 if self._is_stalled else STALLED_S)):
            return np.zeros(0)
        if not self._is_stalled:
            self._is_stalled, self._arrival = True, ArrivalRate()
            self._notify(f"{self.signal.name} is silent; waiting for samples")
        missing = int(silence_s * self.signal.fs)
        self._accounted_until += missing / self.signal.fs
        self._filled += missing * bool(self._count)
        self.lost_samples += missing * bool(self._count)
        return np.full(missing, np.nan)

    def _check_rate(self, arrived: float) -> None:
        self._arrival.note(arrived, self._count)
        if arrived - self._checked_at < CHECK_EVERY_S:
            return
        self._checked_at, fs = arrived, self.signal.fs
        measured = self._arrival.per_second()
        if not measured or (measured > FASTEST_MISTAKE * fs and not self._is_device):
            return
        is_wrong = abs(measured / fs - 1) > WRONG_RATE_SHARE
        self._is_paced = self._is_device or (
            not is_wrong and self._arrival.longest_wait_s < STALLED_S / 2
        )
        self.rate_warning = None
        if is_wrong:
            self.rate_warning = (
                f"{measured:.0f} samples arrive each second, not {fs:g}, so times, rates and "
                f"alarms are wrong; give --fs {measured:.0f}"
            )
        if self.rate_warning and not self._has_warned:
            self._has_warned = True
            self._notify(self.rate_warning)
