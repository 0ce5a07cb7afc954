"""Samples saved as text, streamed from a file or a pipe."""

import codecs
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError
from ecgstream.files.recording import BLOCK_SAMPLES, Channel, Notify, Signal
from ecgstream.files.text_cells import is_comment
from ecgstream.files.text_layout import ONE_COLUMN_WITH_COMMAS, Layout, find_layout
from ecgstream.files.text_rate import TimeColumn, find_rate, find_time_column

HEAD_BYTES = 1 << 18
CHUNK_BYTES = 1 << 18
MAX_LINE_CHARACTERS = 1 << 20
MAX_GAP_SAMPLES = 10_000_000
LONG_LINE_CHARACTERS = 10_000
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
STATED_UNIT = re.compile(r"^\W*(?:units?|einheit|unité)\W+([mnuµμ]?V)\b", re.I | re.MULTILINE)
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")

Chunks = Callable[[], Iterable[bytes]]


def encoding_of(head: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes) > 0:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # digits are the same in every code page; only a title could come out wrong
    return "utf-8"


def is_text(head: bytes) -> bool:
    """A serial log may begin with a few bytes of rubbish, but a sound file's header has more."""
    text = head.decode(encoding_of(head), "replace")
    is_sound = head.startswith((b"RIFF", b"RF64", b"FORM", b"fLaC", b"OggS", b"NIST", b".snd"))
    return not is_sound and len(CONTROL_CHARACTERS.findall(text)) <= 0.01 * len(text)


def channels(path: Path, notify: Notify, fs: float | None) -> list[Channel]:
    def chunks() -> Iterator[bytes]:
        with path.open("rb") as file:
            yield from iter(partial(file.read, CHUNK_BYTES), b"")

    with path.open("rb") as file:
        head, is_whole = file.read(HEAD_BYTES), not file.read(1)
    return Table(head, is_whole, notify, fs, path.name).channels(chunks)


class Table:
    """A table of samples whose layout and rate are worked out from its first bytes."""

    def __init__(
        self, head: bytes, is_whole: bool, notify: Notify, fs: float | None, name: str
    ) -> None:
        self._encoding, self._notify, self._name = encoding_of(head), notify, name
        lines = "".join(_decoded([head], self._encoding)).split("\n")
        if not is_whole and len(lines[-1]) < LONG_LINE_CHARACTERS:
            lines.pop()
        self._layout: Layout = find_layout(lines)
        self._time: TimeColumn | None = find_time_column(self._layout)
        self.fs = fs if fs is not None else find_rate(self._layout, self._time, notify)
        if self._layout.dialect == ONE_COLUMN_WITH_COMMAS:
            notify("reading one column with decimal commas")

    def channels(self, chunks: Chunks) -> list[Channel]:
        """The columns that could be a signal; ``chunks`` streams the table from its first byte."""
        layout = self._layout
        stated = STATED_UNIT.search("\n".join(layout.preamble))
        return [
            Channel(
                number,
                Signal(
                    layout.names[number],
                    self.fs,
                    layout.units[number] or (stated[1] if stated else ""),
                ),
                partial(self._blocks, chunks, number),
            )
            for number in layout.numeric
            if number not in layout.clocks and not (self._time and number == self._time.number)
        ]

    def _blocks(self, chunks: Chunks, number: int, start: int) -> Iterator[Array]:
        column = _Column(self._layout, number, self._time, self._name)
        for lines, is_unended in self._data_lines(chunks()):
            for block in column.read(lines, is_unended):
                if start < len(block):
                    yield block[start:]
                start = max(0, start - len(block))
        if column.unreadable:
            self._notify(f"{column.unreadable} empty or unreadable values are treated as gaps")

    def _data_lines(self, chunks: Iterable[bytes]) -> Iterator[tuple[list[str], bool]]:
        """Whole lines after the preamble; and last, flagged, a line that no newline ended."""
        to_skip, rest = len(self._layout.preamble), ""
        for text in _decoded(chunks, self._encoding):
            rest += text
            if to_skip:
                *skipped, rest = rest.split("\n", to_skip)
                to_skip -= len(skipped)
            if self._layout.is_one_line and not to_skip:
                delimiter = self._layout.dialect.delimiter
                rest = rest.replace(delimiter, "\n") if delimiter else re.sub(r"\s+", "\n", rest)
            *lines, rest = rest.split("\n")
            if len(rest) > MAX_LINE_CHARACTERS:
                raise EcgStreamError(
                    f"{self._name}: a line is over a million characters long; "
                    "save one sample to a line"
                )
            yield lines, False
        yield [rest], True


class _Column:
    """Turns lines into one column's samples, with NaN for what is missing."""

    def __init__(self, layout: Layout, number: int, time: TimeColumn | None, name: str) -> None:
        self._layout, self._number, self._time, self._name = layout, number, time, name
        known = layout.rows[1:-1, layout.numeric.index(number)]
        known = known[np.abs(known) < 1e30]
        self._range = (known.min(), known.max()) if len(known) > 10 else (-math.inf, math.inf)
        self._is_first = True
        self._blanks = 0  # held back, since those at the end of a file are no gap
        self._last_times = [math.nan, math.nan]
        self.unreadable = 0

    def read(self, lines: list[str], is_unended: bool) -> Iterator[Array]:
        values, times = self._parse(lines)
        if not len(values):
            return
        if self._is_first and self._looks_torn(values[0]):
            values[0] = math.nan
        if is_unended and (self._looks_torn(values[-1]) or math.isnan(values[-1])):
            return
        self.unreadable += int(np.isnan(values).sum())
        yield from self._with_missing_rows(values, times) if self._time else [values]
        self._is_first = False

    def _looks_torn(self, value: float) -> bool:
        """A number that has lost digits lies far outside the signal."""
        low, high = self._range
        return bool(value < low - 0.5 * (high - low) or value > high + 0.5 * (high - low))

    def _parse(self, lines: list[str]) -> tuple[Array, Array]:
        dialect = self._layout.dialect
        values: list[float | None] = []
        times: list[float | None] = []
        for line in lines:
            if not line or line.isspace():
                self._blanks += self._layout.blank_is_gap and not (self._is_first and not values)
                continue
            cells = dialect.split(line)
            value = dialect.cell(cells, self._number)
            if value is None and is_comment(line):
                continue
            if self._time:
                time = dialect.cell(cells, self._time.number)
                if time is None or (time != time and (value is None or value != value)):
                    continue  # no row at all; the next time stamp tells whether one is missing
                times.append(time)
            if self._blanks:
                values += [None] * self._blanks
                self._blanks = 0
            values.append(value)
        return np.array(values, float), np.array(times, float)

    def _with_missing_rows(self, values: Array, times: Array) -> Iterator[Array]:
        assert self._time
        times = np.concatenate((self._last_times, times))
        self._last_times = list(times[-2:])
        with np.errstate(all="ignore"):
            steps = np.diff(times)
            # A torn stamp is too small, and the jump up from it is no gap.
            jumps = np.flatnonzero((steps[1:] > self._time.longest_step) & (steps[:-1] >= 0))
        first = 0
        for jump in jumps.tolist():
            missing = steps[jump + 1] / self._time.step - 1
            if missing > MAX_GAP_SAMPLES:
                raise EcgStreamError(
                    f"{self._name}: its time column jumps from {times[jump + 1]:g} to "
                    f"{times[jump + 2]:g}; split the file there"
                )
            yield values[first:jump]
            for done in range(0, round(missing), BLOCK_SAMPLES):
                yield np.full(min(BLOCK_SAMPLES, round(missing) - done), np.nan)
            first = jump
        yield values[first:]


def _decoded(chunks: Iterable[bytes], encoding: str) -> Iterator[str]:
    """Text with every kind of line end turned into a newline."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    after_return = False
    for chunk in chunks:
        if text := decoder.decode(chunk).replace("\0", "").replace("\x1a", ""):
            start = after_return and text[0] == "\n"
            after_return = text[-1] == "\r"
            yield text[start:].replace("\r\n", "\n").replace("\r", "\n")
