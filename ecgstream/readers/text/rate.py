"""Finds a text table's time column, and settles its sampling rate."""

import re
from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import MIN_INPUT_HZ
from ecgstream.errors import Notify, UnknownRateError
from ecgstream.readers.text.layout import Layout
from ecgstream.readers.text.preamble import stated_rate

TIME_NAME = re.compile(r"time|zeit|temps|tiempo|elapsed|stamp|date|^ts?$", re.IGNORECASE)
INDEX_NAME = re.compile(r"^(sample|index|idx|n|nr|no|count|seq)", re.IGNORECASE)
SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
GUESSED_UNITS = ("s", "ms", "µs", "ns")
UNIT_PREFIXES = {
    "sam": None, "mic": "µs", "min": "min", "m": "ms", "u": "µs", "µ": "µs", "μ": "µs",
    "n": "ns", "s": "s", "h": "h",
}  # fmt: skip
UNEVEN_SHARE = 0.05
AGREEMENT = 0.02
MIN_ROWS = 3


class TimeColumn(NamedTuple):
    number: int
    step: float  # between two rows, in the column's own unit
    longest_step: float  # any longer, and rows are missing
    span: float
    is_even: bool


def find_rising_columns(layout: Layout) -> list[TimeColumn]:
    """Times and counters, the likeliest time first."""
    if len(layout.numeric) < 2:
        return []
    found = [
        column
        for number, values in zip(layout.numeric, layout.rows.T, strict=True)
        if (column := _as_time(number, values, _is_called_time(layout, number)))
    ]
    return sorted(found, key=lambda c: (not _is_called_time(layout, c.number), c.step == 1))


def find_rate(layout: Layout, time: TimeColumn | None, notify: Notify) -> float:
    stated = stated_rate("\n".join(layout.preamble))
    timed, how = _timed_rate(layout, time) if time else (None, "")
    if stated and timed and abs(timed / stated - 1) > AGREEMENT:
        raise UnknownRateError(
            f"its preamble says {stated:g} Hz but its time column {timed:g} Hz; "
            "give the true rate with --fs"
        )
    if stated:
        return stated
    if time and timed and not time.is_even:
        raise UnknownRateError("the rate in its time column changes; split it there, or give --fs")
    if not timed:
        raise UnknownRateError("it does not state its sampling rate; give it in Hz with --fs")
    notify(f"{timed:g} Hz, from the time column {how}; --fs overrides")
    return timed


def _is_called_time(layout: Layout, number: int) -> bool:
    named = TIME_NAME.search(layout.names[number]) or _time_unit(layout.units[number])
    return number in layout.clocks or bool(named)


def _time_unit(text: str) -> str | None:
    if text.lower().endswith("v") or ":" in text:
        return None
    return next((u for prefix, u in UNIT_PREFIXES.items() if text.lower().startswith(prefix)), None)


def _as_time(number: int, values: Array, is_called_time: bool) -> TimeColumn | None:
    if len(values) > 2 * MIN_ROWS:
        values = values[1:-1]  # either end may be torn
    with np.errstate(all="ignore"):
        steps = np.diff(values)
    steps = steps[np.abs(steps) < 1e30]
    rises = steps[steps > 0]
    if len(rises) < (1 if is_called_time else max(MIN_ROWS, 0.9 * len(steps))):
        return None
    if np.count_nonzero(steps < 0) > 0.002 * len(steps) + is_called_time:
        return None
    # Stamps that are coarse or arrive in bursts take long steps all the time, and lose nothing.
    longest = 1.5 * float(np.percentile(rises, 98, method="lower"))
    if rises.min() < 0.9 * np.median(rises) or len(rises) < 0.9 * len(steps):
        longest *= 1.5
    is_regular = (steps >= 0) & (steps <= longest)
    ticks = np.flatnonzero(steps[is_regular] > 0)
    # With coarse stamps, only the rows between two changes of stamp span a known time.
    regular = steps[is_regular][ticks[0] + 1 : ticks[-1] + 1] if len(ticks) > 1 else rises
    step, half = float(regular.mean()), len(regular) // 2
    drift = abs(regular[:half].sum() - half * step)
    is_even = bool(drift <= UNEVEN_SHARE * half * step + longest)
    return TimeColumn(number, step, longest, float(regular.sum()), is_even)


def _timed_rate(layout: Layout, time: TimeColumn) -> tuple[float | None, str]:
    is_index = INDEX_NAME.match(layout.names[time.number]) or abs(time.step - 1) < 1e-9
    counts_samples = layout.units[time.number].lower().startswith("sample")
    if counts_samples or (is_index and not _is_called_time(layout, time.number)):
        return None, ""
    unit = "s" if time.number in layout.clocks else _time_unit(layout.units[time.number])
    how = f"in {unit}"
    if not unit:  # units lie a thousand apart, so just one gives a rate in this range
        fitting = [
            name
            for name in GUESSED_UNITS
            if 0.999 * MIN_INPUT_HZ <= 1 / time.step / SECONDS_PER_UNIT[name] < 999 * MIN_INPUT_HZ
        ]
        if not fitting:
            return None, ""
        unit, how = fitting[0], f"read as {fitting[0]}"
    rate = 1 / time.step / SECONDS_PER_UNIT[unit]
    if not rate < 1e12:
        return None, ""
    is_whole = abs(rate - round(rate)) < rate * min(0.5 * time.step / time.span, 2e-4)
    return (round(rate) if is_whole else round(rate, 4)), how
