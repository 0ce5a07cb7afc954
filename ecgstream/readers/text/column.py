"""Turns the lines of a text table into one column's samples."""

import math
from collections.abc import Iterator

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError
from ecgstream.readers.channel import BLOCK_SAMPLES
from ecgstream.readers.limits import MAX_GAP_SAMPLES
from ecgstream.readers.rate import TimeColumn
from ecgstream.readers.text.layout import Layout

PRINTED_DIGITS = 6


class Column:
    """NaN stands for what is missing, and torn lines at either end are left out."""

    def __init__(self, layout: Layout, number: int, time: TimeColumn | None, name: str) -> None:
        self._layout, self._number, self._time, self._name = layout, number, time, name
        known = layout.rows[1:-1, layout.numeric.index(number)]
        known = known[np.abs(known) < 1e30]
        self._range = (known.min(), known.max()) if len(known) > 10 else (-math.inf, math.inf)
        self._is_first = True
        self._blanks = 0  # held back, since those at the end of a file are no gap
        self._last_times: Array = np.full(2, np.nan)
        self._held: Array = np.zeros(0)
        self.unreadable = 0

    def read(self, lines: list[str], is_unended: bool) -> Iterator[Array]:
        values, times = self._parse(lines)
        if len(values) and self._is_first and self._looks_torn(values[0]):
            values[0] = math.nan
        if len(values) and is_unended and (self._looks_torn(values[0]) or math.isnan(values[0])):
            values, times = values[:0], times[:0]
        self._is_first &= not len(values)
        self.unreadable += int(np.isnan(values).sum())
        yield from self._with_missing_rows(values, times, is_unended) if self._time else [values]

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
            if value is None and dialect.is_remark(line):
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

    def _with_missing_rows(self, values: Array, times: Array, is_last: bool) -> Iterator[Array]:
        assert self._time
        values, times = np.append(self._held, values), np.append(self._last_times, times)
        with np.errstate(all="ignore"):
            steps = np.diff(times)
            is_jump = steps[1:] > self._time.longest_step
            # A jump with a fall on either side is one corrupt stamp, so the newest row must wait.
            waits = int(is_jump[-1:].any() and not is_last)
            is_jump &= (steps[:-1] >= 0) & np.append(steps[2:] >= 0, not waits)[: len(is_jump)]
        values, self._held = np.split(values, [len(values) - waits])
        self._last_times = times[-2 - waits :]
        first = 0
        for jump in np.flatnonzero(is_jump).tolist():
            if _is_rounding(times[jump + 1], times[jump + 2], self._time.longest_step):
                continue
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


def _is_rounding(before: float, after: float, longest_step: float) -> bool:
    """Times printed to six digits grow coarser as they grow, until a step looks like a gap."""
    if not 0 < before < after < math.inf:
        return False
    last_digit = 10.0 ** (math.floor(math.log10(after)) + 1 - PRINTED_DIGITS)
    are_short = all(float(f"{time:.{PRINTED_DIGITS}g}") == time for time in (before, after))
    return are_short and after - before <= longest_step + last_digit
