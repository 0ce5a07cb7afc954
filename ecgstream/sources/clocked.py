"""What a sound card and an LSL stream share: a steady rate, and a habit of vanishing."""

import queue
import threading
import time
from abc import abstractmethod
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import Notify
from ecgstream.readers.channel import Signal
from ecgstream.sources.base import POLL_S, Chunk, Source
from ecgstream.sources.clock import SampleClock

QUEUED_BLOCKS = 30_000
MOST_BLOCKS_AT_ONCE = 200
RETRY_S = 0.5


class Block(NamedTuple):
    samples: Array
    arrived: float
    taken: float | None = None
    overflowed: bool = False
    lost: int = 0  # samples that NaN already stands in for


class ClockedSource(Source):
    """A thread acquires, and never waits for the reader. The source never ends."""

    title: str  # as in "the sound card"
    # Counted in polls, not seconds: if this process itself is held up, the input has not stalled.
    stalled_polls: int
    first_block_polls: int

    def _start(self, signal: Signal, clock: SampleClock, notify: Notify) -> None:
        self.signal, self._clock, self._notify = signal, clock, notify
        self._blocks: queue.Queue[Block] = queue.Queue(QUEUED_BLOCKS)
        self._closed = threading.Event()
        self._idle_polls = self.stalled_polls - self.first_block_polls
        self._is_lost = False
        self._travel_s = 0.0
        self._thread = threading.Thread(target=self._acquire, daemon=True)
        self._thread.start()

    @abstractmethod
    def _acquire(self) -> None:
        """`_deliver` blocks until closed, connecting again as often as it takes."""

    def _deliver(self, block: Block) -> None:
        with suppress(queue.Full):  # the clock will notice what is missing
            self._blocks.put_nowait(block)

    def read(self) -> Chunk:
        try:
            blocks = [self._blocks.get(timeout=POLL_S)]
        except queue.Empty:
            return self._idle()
        # A reader that has fallen behind catches up at once, since a call costs more than a sample.
        blocks += [
            self._blocks.get() for _ in range(min(self._blocks.qsize(), MOST_BLOCKS_AT_ONCE))
        ]
        placed = [
            self._clock.receive(b.samples, b.taken or b.arrived, b.overflowed) for b in blocks
        ]
        samples, last = np.concatenate(placed), blocks[-1]
        self._idle_polls, self._travel_s = 0, last.arrived - (last.taken or last.arrived)
        self._clock.lost += sum(block.lost for block in blocks)
        self._tell_of_losses(samples)
        # The clock may be holding the newest blocks back.
        held_s = self._clock.held_s
        return Chunk(samples, last.arrived - held_s, taken=last.taken and last.taken - held_s)

    def close(self) -> None:
        self._closed.set()
        self._thread.join(RETRY_S)

    def _tell_of_losses(self, samples: Array) -> None:
        lost, self.lost_samples = self._clock.lost - self.lost_samples, self._clock.lost
        if self._is_lost and len(samples):
            self._is_lost = False
            in_all = (
                f"{self.lost_samples / self.signal.fs:.1f} s ({self.lost_samples} samples lost)"
            )
            self._notify(f"{self.title} is back; missing so far: {in_all}")
        elif lost:
            self._notify(f"lost {lost / self.signal.fs:.2f} s of input ({lost} samples)")

    def _idle(self) -> Chunk:
        now = time.perf_counter()
        self._idle_polls += 1
        if self._idle_polls < self.stalled_polls:
            return Chunk(np.zeros(0), now)
        if not self._is_lost:
            self._is_lost = True
            self._notify(f"{self.title} has stopped; waiting for it to come back")
        samples = self._clock.stalled(now - self._travel_s)
        self.lost_samples = self._clock.lost
        return Chunk(samples, now)
