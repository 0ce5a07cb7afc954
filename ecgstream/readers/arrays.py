"""Finds the signals, their names and their rate among the variables of a MATLAB or NumPy file."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError
from ecgstream.readers import habits
from ecgstream.readers.channel import BLOCK_SAMPLES, Channel, File, Signal
from ecgstream.readers.limits import MAX_GAP_SAMPLES, check_channel_count
from ecgstream.readers.rate import Clue, TimeColumn, as_time, settle_rate

MIN_SAMPLES = 50
TIME_SAMPLES = 50_000

# By name, with a dot between a structure and its field.
Variables = Mapping[str, Array]


class _Row(NamedTuple):
    variable: str
    name: str
    unit: str
    values: Array


def channel_of(number: int, signal: Signal, values: Array) -> Channel:
    return Channel(number, signal, partial(_blocks, values), len(values))


def with_gaps(values: Array, stamps: Array, time: TimeColumn) -> Array:
    """NaN for each sample that the time stamps skip."""
    steps = np.diff(stamps.astype(float))
    if not len(jumps := np.flatnonzero(steps > time.longest_step)):
        return values
    missing = np.rint(steps[jumps] / time.step - 1)
    if not missing.sum() <= MAX_GAP_SAMPLES:
        raise EcgStreamError("its time stamps skip over ten million samples; split it there")
    return np.insert(values.astype(float), np.repeat(jumps + 1, missing.astype(int)), np.nan)


def channels(variables: Variables, file: File) -> list[Channel]:
    rows = _rows(variables)
    longest = max((len(row.values) for row in rows), default=0)
    rising = [t for n, row in enumerate(rows) if (t := _as_time(n, row)) and len(rows) > 1]
    time = next((t for t in rising if len(rows[t.number].values) == longest), None)
    signals = [(n, row) for n, row in enumerate(rows) if n not in {t.number for t in rising}]
    if not signals:
        raise EcgStreamError("it holds no array of samples; save the ECG as a numeric vector")

    found, own_rates = [], _rates_by_structure(variables)
    fs = file.fs or (None if own_rates else settle_rate(_rate_clues(variables), time, file.notify))
    for number, (variable, name, unit, values) in signals:
        if time and len(values) == longest:
            values = with_gaps(values, rows[time.number].values, time)
        if rate := fs or own_rates.get(variable.rpartition(".")[0]):
            found.append(channel_of(number, Signal(name, rate, unit), values))
    return found


def _blocks(values: Array, start: int) -> Iterator[Array]:
    for first in range(start, len(values), BLOCK_SAMPLES):
        yield np.array(values[first : first + BLOCK_SAMPLES], float)


def _named(variables: Variables, pattern: re.Pattern[str]) -> dict[str, Array]:
    return {k: v for k, v in variables.items() if pattern.fullmatch(k.rpartition(".")[2])}


def _texts(variables: Variables, pattern: re.Pattern[str], count: int) -> list[str]:
    for values in _named(variables, pattern).values():
        if values.dtype.kind in "US" and values.size == count:
            texts = np.char.decode(values, "latin-1") if values.dtype.kind == "S" else values
            return [text.strip() for text in texts.ravel().tolist()]
    return [""] * count


def _rows(variables: Variables) -> list[_Row]:
    """Time runs along the longer side of a matrix."""
    rows: list[_Row] = []
    for variable, stored in variables.items():
        values = stored.squeeze()
        if (
            values.dtype.kind not in "fiu"
            or values.ndim not in (1, 2)
            or max(values.shape) < MIN_SAMPLES
        ):
            continue
        table = (
            values[None]
            if values.ndim == 1
            else values.T
            if len(values) > values.shape[1]
            else values
        )
        check_channel_count(len(rows) + len(table))
        structure = variable.rpartition(".")[0]
        beside = {k: v for k, v in variables.items() if k.rpartition(".")[0] == structure}
        names, units = (
            _texts(beside, p, len(table)) for p in (habits.NAMES_VARIABLE, habits.UNITS_VARIABLE)
        )
        for number, (name, unit, row) in enumerate(zip(names, units, table, strict=True)):
            place = f" {number}" * (len(table) > 1 and bool(variable))
            rows.append(_Row(variable, name or variable + place, unit, row))
    return rows


def _as_time(number: int, row: _Row) -> TimeColumn | None:
    name, _, suffix = row.name.rpartition("_")
    unit = habits.time_unit(row.unit) or (habits.time_unit(suffix) if name else None)
    is_called_time = bool(
        habits.TIME_NAME.search(name if name and unit else row.name.rpartition(".")[2])
    )
    time = as_time(number, row.values[:TIME_SAMPLES].astype(float), is_called_time)
    return time and time._replace(unit=unit, counts_rows=time.step == 1 and not is_called_time)


def _rate_clues(variables: Variables) -> list[Clue]:
    def scalars(pattern: re.Pattern[str]) -> dict[str, float]:
        numeric = {k: v for k, v in _named(variables, pattern).items() if v.dtype.kind in "fiu"}
        return {
            k: float(v.flat[0])
            for k, v in numeric.items()
            if v.size and 0 < v.flat[0] == v.max() == v.min()
        }

    clues = [
        Clue(hertz, f"its variable {name}") for name, hertz in scalars(habits.RATE_VARIABLE).items()
    ]
    for name, interval in scalars(habits.INTERVAL_VARIABLE).items():
        unit = habits.time_unit(str(variables.get(f"{name}_units", "s")))
        clues.append(
            Clue(1 / interval / habits.SECONDS_PER_UNIT[unit or "s"], f"its variable {name}")
        )
    return clues


def _rates_by_structure(variables: Variables) -> dict[str, float]:
    """Where several structures each hold a signal and its own rate; otherwise nothing."""
    rates = {}
    for structure in {row.variable.rpartition(".")[0] for row in _rows(variables)} - {""}:
        fields = {k: v for k, v in variables.items() if k.rpartition(".")[0] == structure}
        if clues := _rate_clues(fields):
            rates[structure] = clues[0].hertz
    return rates if len(rates) > 1 else {}
