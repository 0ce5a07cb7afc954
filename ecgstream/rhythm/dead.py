"""Tells an input with no patient on it: flat, railed, nothing but hum, or quieter than any body."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History
from ecgstream.dsp.rows import row_products
from ecgstream.dsp.sliding import WeightedAverage
from ecgstream.rhythm.beats import ALIKE, RecentBeats

# An input is dead when it sits at one value, or at its two rails, for this share of a tick.
STUCK_SHARE = 0.9
# Hum alone: the clean wave holds next to none of the input's power.
HUM_POWER_SHARE = 0.004
PURE_HUM_POWER_SHARE = 1e-4
# Against the patient's QRS: the least hum that a loose cable picks up, and the least that any
# connected electrodes deliver.
LOOSE_HUM_SHARE = 0.1
LIVE_SHARE = 1e-4
# Against the hiss between the patient's beats at its faintest, as a share of its power.
HUSHED_SHARE = 0.04
HISS_ORDER = 3  # of the differences that leave little of a P or T wave
HISS_SLICES, HISS_SLICE_SAMPLES = 8, 10  # before a beat; the quietest counts
HISS_MEMORY_TICKS = 8
FRESH_BEAT_S = 0.6


class NoiseFloor:
    """How quiet the signal has ever been between its beats. A still heart leaves it no quieter."""

    def __init__(self) -> None:
        self._average = WeightedAverage(1, HISS_MEMORY_TICKS, with_own=True)
        self._lowest = np.inf

    def process(self, ticks: Array, wave: History, beats: RecentBeats) -> Array:
        """The power of that hiss as of each tick; NaN until beats have been seen."""
        last, floors = beats.positions[:, -1], np.full(len(ticks), np.inf)
        is_beating = (ticks - last < FRESH_BEAT_S * RATE_HZ) & (beats.change[:, -1] < ALIKE)
        if len(ends := last[is_beating].astype(np.intp)):
            before = wave.windows(ends, HISS_SLICES * HISS_SLICE_SAMPLES + HISS_ORDER)
            slices = np.diff(before, HISS_ORDER).reshape(len(ends), HISS_SLICES, -1)
            quietest = np.sort(row_products(slices, slices))[:, :1] / HISS_SLICE_SAMPLES
            floors[is_beating] = self._average.process(quietest, np.ones(len(ends)))[0][:, 0]
        floors = np.minimum.accumulate(np.minimum(floors, self._lowest))
        self._lowest = floors[-1]
        return np.where(np.isinf(floors), np.nan, floors)


def hiss_power(wave: Array) -> Array:
    hiss = np.diff(wave, HISS_ORDER)
    return row_products(hiss, hiss) / hiss.shape[1]


def is_dead(raw: Array, wave: Array, usual_height: Array, floor: Array) -> Array:
    """For each tick's row of the unfiltered input, and of the clean wave."""
    top, bottom = np.fmax.reduce(raw, axis=1), np.fmin.reduce(raw, axis=1)
    at_rails = np.count_nonzero((raw == top[:, None]) | (raw == bottom[:, None]), axis=1)
    with np.errstate(all="ignore"):  # missing and corrupt samples compare as False below
        # A quiet, coarsely quantised signal also has only two values, but they are not far apart.
        is_wide = ~(top - bottom < usual_height)
        is_faint = top - bottom < LIVE_SHARE * usual_height
        raw_power, clean_power = (row_products(s, s) for s in (np.diff(raw), np.diff(wave)))
        share = clean_power / raw_power
        is_loud = ~(np.sqrt(raw_power / raw.shape[1]) < LOOSE_HUM_SHARE * usual_height)
    is_stuck = (top == bottom) | (is_wide & (at_rails >= STUCK_SHARE * raw.shape[1]))
    is_hum = (share < PURE_HUM_POWER_SHARE) | (is_loud & (share < HUM_POWER_SHARE))
    return is_stuck | is_hum | is_faint | (hiss_power(wave) < HUSHED_SHARE * floor)
