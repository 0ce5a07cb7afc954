"""What a pipe and a serial port share: lines of numbers, which may stall or be too slow."""

import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.readers.channel import Channel, Signal
from ecgstream.sources.base import POLL_S, Chunk, Source
from ecgstream.sources.rate_check import RateCheck
from ecgstream.sources.serial.line_reader import LineReader

# Longer than any batch. A device that is late by less, and does not catch up, has lost samples too.
STALLED_S = 1.4
LOST_S = 0.4
CATCH_UP_S = 0.05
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
        self._rate = RateCheck(notify, may_be_a_file=not is_device)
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
        self.choices = reader.choices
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
        parts = [self._placed(chunk := self._with_catch_up(chunk))]
        while len(parts) < MOST_BLOCKS_AT_ONCE and len(parts[-1]) < LARGE_BLOCK_SAMPLES:
            if not (more := self._next_chunk(math.inf)):
                break
            parts.append(self._placed(chunk := self._with_catch_up(more)))
        return Chunk(np.concatenate(parts), chunk.arrived)

    def _with_catch_up(self, chunk: Chunk) -> Chunk:
        """What was only held up comes in a burst, and so is judged as one."""
        if not self._is_paced or chunk.arrived - self._accounted_until < LOST_S:
            return chunk
        parts, until = [chunk.samples], chunk.arrived + CATCH_UP_S
        time.sleep(max(0.0, until - time.perf_counter()))
        while more := self._next_chunk(until):
            parts.append((chunk := more).samples)
        return Chunk(np.concatenate(parts), chunk.arrived)

    def _next_chunk(self, arrived_by: float) -> Chunk | None:
        if not self._pending and not self._queue.empty():
            self._pending.append(self._queue.get())
        item = self._pending[0] if self._pending else None
        if not isinstance(item, Chunk) or item.arrived > arrived_by:
            return None
        self._pending.clear()
        return item

    def _placed(self, chunk: Chunk) -> Array:
        samples = chunk.samples
        gap = self._gap_until(
            chunk.arrived - len(samples) / self.signal.fs,
            LOST_S if self._is_device and self._count else STALLED_S,
        )
        if self._is_stalled and self._count:
            self._notify(f"{self.signal.name} is back")
        self._is_stalled = False
        # A time column shows the same gap once more.
        repeated = min(self._filled, int(np.isfinite(np.append(samples, 0)).argmax()))
        samples = samples[repeated:]
        self._filled = 0 if len(samples) else self._filled - repeated
        self._accounted_until = chunk.arrived
        self._count += len(samples)
        self._check_rate(chunk.arrived, len(samples))
        return np.concatenate((gap, samples))

    def _idle(self, now: float) -> Chunk:
        return Chunk(self._gap_until(now, STALLED_S), now)

    def _gap_until(self, moment: float, patience_s: float) -> Array:
        silence_s = moment - self._accounted_until
        if not (self._is_paced and silence_s > (0 if self._is_stalled else patience_s)):
            return np.zeros(0)
        if not self._is_stalled:
            self._is_stalled = True
            self._rate.start_afresh()
            self._notify(f"{self.signal.name} is silent; waiting for samples")
        missing = int(silence_s * self.signal.fs)
        self._accounted_until += missing / self.signal.fs
        self._filled += missing * bool(self._count)
        self.lost_samples += missing * bool(self._count)
        return np.full(missing, np.nan)

    def _check_rate(self, arrived: float, samples: int) -> None:
        self._rate.note(arrived, samples, self.signal.fs)
        self.rate_warning = self._rate.warning
        if not self._is_device and self._is_paced != self._rate.is_confirmed:
            self._is_paced = self._rate.is_confirmed and self._rate.arrival.longest_wait_s < LOST_S
