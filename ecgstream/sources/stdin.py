"""Numbers from standard input, as they arrive."""

import os
import queue
import re
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import check_rate
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.readers import text
from ecgstream.readers.channel import Channel
from ecgstream.readers.choose import ECG_NAME, choose_channel
from ecgstream.sources.base import POLL_S, Chunk, Source

NAME = "standard input"
# The layout is worked out once this many lines are in; all of them are then used.
ENOUGH_LINES = 80
ENOUGH_LINES_FOR_A_RATE = 600
AUDITION_S = 6
QUEUED_BLOCKS = 1024
LINE_BYTES = 512
MAX_HEAD_BYTES = 1 << 22
PATIENCE_S = 3.0
DIGIT = re.compile(rb"\d")


class StdinSource(Source):
    """Blocks until the first lines have shown how the numbers are laid out."""

    def __init__(
        self, notify: Notify, fs: float | None, channel: str | None, descriptor: int = 0
    ) -> None:
        self._descriptor = descriptor
        self._head, self._has_ended = b"", False
        reminder = threading.Timer(PATIENCE_S, notify, ["waiting for numbers, one to a line"])
        reminder.start()
        try:
            chosen, table = self._find_column(notify, fs, channel)
        except (EcgStreamError, OSError) as error:
            raise EcgStreamError(f"{NAME}: {error}") from error
        finally:
            reminder.cancel()
        self.signal = replace(chosen.signal, name=NAME)
        self._queue: queue.Queue[Chunk | Exception | None] = queue.Queue(QUEUED_BLOCKS)
        column = next(c for c in table.channels(self._all_bytes) if c.number == chosen.number)
        threading.Thread(target=self._pump, args=[column.blocks(0)], daemon=True).start()

    def read(self) -> Chunk | None:
        with suppress(queue.Empty):
            if isinstance(item := self._queue.get(timeout=POLL_S), Exception):
                raise item
            return item
        return Chunk(np.zeros(0), time.perf_counter())

    def _find_column(
        self, notify: Notify, fs: float | None, wanted: str | None
    ) -> tuple[Channel, text.Table]:
        self._gather(ENOUGH_LINES if fs else ENOUGH_LINES_FOR_A_RATE)
        if not self._head:
            raise EcgStreamError("nothing came in; pipe numbers to it, one sample to a line")
        if not text.is_text(self._head):
            raise EcgStreamError("this is not text; give the file's name instead of -")
        table = text.Table(self._head, self._has_ended, notify, fs, NAME)
        check_rate(table.fs)
        quiet_table = text.Table(self._head, self._has_ended, lambda _: None, table.fs, NAME)
        columns = quiet_table.channels(lambda: [self._head])
        if not (wanted or len(columns) < 2 or any(ECG_NAME.search(c.signal.name) for c in columns)):
            self._gather(round(AUDITION_S * table.fs))
        return choose_channel(columns, wanted, None, notify), table

    def _gather(self, lines: int) -> None:
        """Read on until that many lines hold a number, or one line is clearly the only one."""
        while not self._has_ended and len(self._head) < MAX_HEAD_BYTES:
            *whole, rest = self._head[-LINE_BYTES * lines :].splitlines() or [b""]
            numbered = sum(bool(DIGIT.search(line)) for line in whole)
            if numbered >= lines or len(rest) > text.LONG_LINE_CHARACTERS:
                return
            data = os.read(self._descriptor, text.CHUNK_BYTES)
            self._head += data
            self._has_ended = not data

    def _all_bytes(self) -> Iterator[bytes]:
        yield self._head
        while not self._has_ended and (data := os.read(self._descriptor, text.CHUNK_BYTES)):
            yield data

    def _pump(self, blocks: Iterator[Array]) -> None:
        try:
            for block in blocks:
                self._queue.put(Chunk(block, time.perf_counter()))
            self._queue.put(None)
        except EcgStreamError as error:
            self._queue.put(error)
        except OSError as error:
            self._queue.put(EcgStreamError(f"{NAME}: {error.strerror}; is the device plugged in?"))
