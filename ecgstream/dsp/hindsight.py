"""Cleans a trace for the eye. Unlike the stages beside it, it looks both ways in time.

A causal high-pass bends the ST segment, and a causal notch rings. Nothing is decided from this.
"""

from collections.abc import Iterable

import numpy as np
from scipy import fft
from scipy.ndimage import convolve1d, median_filter

from ecgstream.dsp import Array

# Wander and the hum's strength change slowly, and are worked out in cells of this length.
CELL_S = 0.04
# A median is blind to the waves that stand on the baseline.
MEDIAN_CELLS = 41
SMOOTHING_CELLS = 51
HUM_CELLS = 25
# How far either way a value depends on its surroundings. Beyond one second it barely does.
MARGIN_S = 1.9
HARMONICS = 5
GRID_TOLERANCE = 0.012
LINE_SURROUNDINGS_HZ = 8
LINE_EXCESS = 6  # in amplitude, over the spectrum around it
FAINTEST_LINE = 0.002  # against the trace's range
SHORTEST_S = 0.5


def cleaned(
    values: Array, rate_hz: float, mains_hz: Iterable[float], first: int = 0, tempo: float = 1.0
) -> Array:
    """Without wander and hum; NaN stays NaN.

    ``first`` is the index of the first value in its stream. It ties the cells to the signal, so
    that the result holds still while a window scrolls over it.
    """
    if not (is_known := np.isfinite(values)).any():
        return values
    indices = np.arange(len(values))
    filled = values if is_known.all() else np.interp(indices, indices[is_known], values[is_known])
    level = filled - _wander(filled, _Cells(len(values), first, rate_hz / tempo))
    cells = _Cells(len(values), first, rate_hz)
    for hertz in hum_lines(level, rate_hz, mains_hz):
        level -= _hum(level, is_known, hertz / rate_hz, cells)
    return np.where(is_known, level, np.nan)


def hum_lines(values: Array, rate_hz: float, mains_hz: Iterable[float]) -> list[float]:
    """The exact frequencies of the mains and its harmonics, where they stand out."""
    if len(values) < SHORTEST_S * rate_hz:
        return []
    size = fft.next_fast_len(2 * len(values), real=True)
    amplitude = np.abs(fft.rfft(values * np.hanning(len(values)), size)) * 4 / len(values)
    bin_hz, faintest, lines = rate_hz / size, FAINTEST_LINE * np.ptp(values), []

    def around(hertz: float, reach_hz: float) -> slice:
        return np.s_[
            max(0, int((hertz - reach_hz) / bin_hz)) : int((hertz + reach_hz) / bin_hz) + 2
        ]

    for nominal_hz in (n * hertz for hertz in mains_hz for n in range(1, HARMONICS + 1)):
        if nominal_hz < rate_hz / 2:
            near = around(nominal_hz, GRID_TOLERANCE * nominal_hz)
            floor = np.median(amplitude[around(nominal_hz, LINE_SURROUNDINGS_HZ)])
            if amplitude[near].max() > max(LINE_EXCESS * floor, faintest):
                lines.append(float((near.start + amplitude[near].argmax()) * bin_hz))
    return lines


class _Cells:
    def __init__(self, count: int, first: int, rate_hz: float) -> None:
        size = max(1, round(CELL_S * rate_hz))
        edges = np.unique([0, *range(-first % size, count, size), count])
        self._starts, self._sizes = edges[:-1], np.diff(edges)
        self._centres, self._indices = edges[:-1] + (self._sizes - 1) / 2, np.arange(count)

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts)

    def means(self, values: Array) -> Array:
        return self.sums(values) / self._sizes

    def spread_out(self, by_cell: Array) -> Array:
        return np.interp(self._indices, self._centres, by_cell)


def _wander(values: Array, cells: _Cells) -> Array:
    medians = median_filter(cells.means(values), MEDIAN_CELLS, mode="reflect")
    taper = np.hanning(SMOOTHING_CELLS)
    return cells.spread_out(convolve1d(medians, taper / taper.sum(), mode="nearest"))


def _hum(values: Array, is_known: Array, cycles_per_sample: float, cells: _Cells) -> Array:
    """The sine of this frequency that fits the second around each sample."""
    carrier, taper = (
        np.exp(2j * np.pi * cycles_per_sample * np.arange(len(values))),
        np.hanning(HUM_CELLS),
    )
    fit, weight = (
        convolve1d(cells.sums(part), taper, mode="constant")
        for part in (values * is_known * carrier.conj(), 1.0 * is_known)
    )
    return 2 * (cells.spread_out(fit / np.maximum(weight, 1)) * carrier).real
