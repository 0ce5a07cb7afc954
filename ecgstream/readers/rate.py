"""Settles a sampling rate from what a file states and from its time stamps."""

from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import MIN_INPUT_HZ
from ecgstream.errors import Notify, UnknownRateError
from ecgstream.readers.habits import SECONDS_PER_UNIT

GUESSED_UNITS = ("s", "ms", "µs", "ns")
UNEVEN_SHARE = 0.05
AGREEMENT = 0.02
MIN_ROWS = 3
# No other rate this high is likelier than a time column in minutes.
HIGH_RATE_HZ = 5999
USUAL_HIGH_RATES_HZ = (6000, 24_000, 44_100, 48_000)


class Clue(NamedTuple):
    hertz: float
    source: str  # as in "its preamble"
    tolerance: float = AGREEMENT  # wider for a number with few digits
    is_guess: bool = False  # a frequency that was not called a rate in words that we know

    def agrees_with(self, hertz: float) -> bool:
        return abs(hertz - self.hertz) <= self.tolerance * self.hertz


class TimeColumn(NamedTuple):
    number: int
    step: float  # between two rows, in the column's own unit
    longest_step: float  # any longer, and rows are missing
    span: float
    is_even: bool
    unit: str | None = None
    counts_rows: bool = False


def settle_rate(clues: list[Clue], time: TimeColumn | None, notify: Notify) -> float:
    timed = _timed_rate(time, clues) if time and not time.counts_rows else None
    stated = [clue for clue in clues if not clue.is_guess]
    stated = stated or ([] if timed else clues)
    if not (clues := [*stated, timed] if timed else stated):
        raise UnknownRateError(
            "it does not state its sampling rate; give it in Hz with --fs", is_unstated=True
        )
    best, *others = sorted(clues, key=lambda clue: clue.tolerance)
    for other in others:
        if not other.agrees_with(best.hertz):
            raise UnknownRateError(
                f"{best.source} says {best.hertz:g} Hz but {other.source} says {other.hertz:g} Hz; "
                "give the true rate with --fs"
            )
    if time and best is timed and not time.is_even:
        raise UnknownRateError("the rate in its time column changes; split it there, or give --fs")
    if best is timed or best.is_guess:
        notify(f"{best.hertz:g} Hz, from {best.source}; --fs overrides")
    return best.hertz


def as_time(number: int, values: Array, is_called_time: bool) -> TimeColumn | None:
    """None unless the values rise as times or counts do."""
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


def _timed_rate(time: TimeColumn, clues: list[Clue]) -> Clue | None:
    rates = {unit: 1 / time.step / seconds for unit, seconds in SECONDS_PER_UNIT.items()}
    # Unnamed, it is the unit that fits a stated rate; or else, since the usual ones lie a thousand
    # apart, the one that gives a likely rate.
    fitting = [unit for unit, rate in rates.items() if any(c.agrees_with(rate) for c in clues)]
    fitting += [unit for unit in GUESSED_UNITS if 0.999 <= rates[unit] / MIN_INPUT_HZ < 999]
    if not (unit := time.unit or next(iter(fitting), None)) or not (rate := rates[unit]) < 1e12:
        return None
    if not time.unit and not clues and _may_be_minutes(rate, unit):
        raise UnknownRateError(
            f"its time column gives {rate:.0f} Hz in seconds, or {rate / 60:.0f} Hz in minutes; "
            "give the true rate with --fs"
        )
    is_whole = abs(rate - round(rate)) < rate * min(0.5 * time.step / time.span, 2e-4)
    source = f"its time column in {unit}" if time.unit else f"its time column, read as {unit},"
    return Clue(round(rate) if is_whole else round(rate, 4), source.rstrip(","))


def _may_be_minutes(rate: float, unit: str) -> bool:
    is_round = abs(rate / 60 - round(rate / 60)) < 0.02
    return (
        unit == "s" and rate > HIGH_RATE_HZ and is_round and round(rate) not in USUAL_HIGH_RATES_HZ
    )
