"""Finds a text table's sampling rate, in its preamble or in a time column."""

import re
from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import MIN_INPUT_HZ
from ecgstream.errors import EcgStreamError
from ecgstream.files.recording import Notify
from ecgstream.files.text_layout import Layout

NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
RATE_WORDS = r"sampl\w*[ _]?(?:rate|freq\w*)|\b(?:fs|srate|sfreq)\b|abtast\w*|chantillonnage"
STATED_RATE = re.compile(rf"(?:{RATE_WORDS})([^\d\n]{{0,16}}){NUMBER} ?(k?)", re.IGNORECASE)
STATED_INTERVAL = re.compile(
    rf"sampl\w* (?:interval|period)\D{{0,8}}{NUMBER} ?(m?)s", re.IGNORECASE
)
ANY_HERTZ = re.compile(rf"(){NUMBER} ?(k?)(?:hz|hertz|sps|samples/s)", re.IGNORECASE)
OTHER_FREQUENCY = re.compile(r"filt|notch|mains|pass|band|line|cut|power|hum", re.IGNORECASE)
TIME_NAME = re.compile(r"time|zeit|temps|tiempo|elapsed|stamp|date|^ts?$", re.IGNORECASE)
INDEX_NAME = re.compile(r"^(sample|index|idx|n|nr|no|count|seq)", re.IGNORECASE)
SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
UNIT_PREFIXES = {"mic": "µs", "m": "ms", "u": "µs", "µ": "µs", "μ": "µs", "n": "ns", "s": "s"}
AGREEMENT = 0.02
MIN_ROWS = 3


class TimeColumn(NamedTuple):
    number: int
    step: float  # between two rows, in the column's own unit
    longest_step: float  # any longer, and rows are missing
    span: float


def find_time_column(layout: Layout) -> TimeColumn | None:
    """The first column that keeps rising; one that is named or written as a time comes first."""
    if len(layout.numeric) < 2:
        return None
    found = [
        column
        for number, values in zip(layout.numeric, layout.rows.T, strict=True)
        if (column := _as_time(number, values, _is_called_time(layout, number)))
    ]
    found.sort(key=lambda column: (not _is_called_time(layout, column.number), column.step == 1))
    return found[0] if found else None


def find_rate(layout: Layout, time: TimeColumn | None, notify: Notify) -> float:
    stated = _stated_rate("\n".join(layout.preamble))
    timed, how = _timed_rate(layout, time) if time else (None, "")
    if stated and timed and abs(timed / stated - 1) > AGREEMENT:
        raise EcgStreamError(
            f"its preamble says {stated:g} Hz but its time column {timed:g} Hz; "
            "give the true rate with --fs"
        )
    if stated:
        return stated
    if not timed:
        raise EcgStreamError("it does not state its sampling rate; give it in Hz with --fs")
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
    return TimeColumn(number, float(regular.mean()), longest, float(regular.sum()))


def _timed_rate(layout: Layout, time: TimeColumn) -> tuple[float | None, str]:
    is_index = INDEX_NAME.match(layout.names[time.number]) or abs(time.step - 1) < 1e-9
    if is_index and not _is_called_time(layout, time.number):
        return None, ""
    unit = "s" if time.number in layout.clocks else _time_unit(layout.units[time.number])
    how = f"in {unit}"
    if not unit:  # units lie a thousand apart, so just one gives a rate in this range
        fitting = [
            name
            for name, seconds in SECONDS_PER_UNIT.items()
            if 0.999 * MIN_INPUT_HZ <= 1 / time.step / seconds < 999 * MIN_INPUT_HZ
        ]
        if not fitting:
            return None, ""
        unit, how = fitting[0], f"read as {fitting[0]}"
    rate = 1 / time.step / SECONDS_PER_UNIT[unit]
    if not rate < 1e12:
        return None, ""
    is_whole = abs(rate - round(rate)) < rate * min(0.5 * time.step / time.span, 2e-4)
    return (round(rate) if is_whole else round(rate, 4)), how


def _stated_rate(preamble: str) -> float | None:
    plain = "\n".join(line for line in preamble.split("\n") if not OTHER_FREQUENCY.search(line))
    rates = {
        _hertz(number, bool(kilo) or "khz" in between.lower())
        for between, number, kilo in STATED_RATE.findall(preamble) or ANY_HERTZ.findall(plain)
    }
    for number, milli in [] if rates else STATED_INTERVAL.findall(preamble):
        if interval := float(number.replace(",", ".")):
            rates.add((1000 if milli else 1) / interval)
    if len(rates) > 1:
        listing = " and ".join(f"{rate:g}" for rate in sorted(rates)[:3])
        raise EcgStreamError(f"its preamble names {listing} Hz; give the true rate with --fs")
    return rates.pop() if rates else None


def _hertz(number: str, is_kilo: bool) -> float:
    value = float(number.replace(",", "."))
    # No ECG is sampled at 1.000 Hz, so that separator groups thousands.
    is_grouped = value < MIN_INPUT_HZ and re.fullmatch(r"\d{1,2}[.,]\d{3}", number)
    return 1000 * value if is_kilo or is_grouped else value
