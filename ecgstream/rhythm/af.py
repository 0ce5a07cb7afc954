"""Evidence of atrial fibrillation: intervals with no pattern, and no steady P wave."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.history import History
from ecgstream.dsp.sliding import WeightedAverage
from ecgstream.learned import columns, network, row_products
from ecgstream.rhythm.beats import Judged, Ripe

WINDOW_BEATS = 28
LATEST_BEATS = 9
MIN_INTERVALS = 8
LONGEST_INTERVAL_S = 3.0
# Steps over 2 and 3 beats are small in bigeminy and trigeminy, and large in fibrillation.
LAGS = (1, 2, 3)
QUANTILES = np.array([0.15, 0.35, 0.55, 0.8])
P_WAVE_MEMORY_BEATS = 12
ATRIAL_WIDTH = 9
EVERY_BEATS = 2  # the evidence changes slowly, and is costly to weigh
SMOOTHING_BEATS = 4
NO_EVIDENCE = -1.5
# A new patient is far likelier to be in fibrillation already than a known one is to fall into it.
NEWCOMER_BEATS = 64
NEWCOMER_ODDS = 0.7


class AfEvidence:
    def __init__(self) -> None:
        self._log_rr = History(WINDOW_BEATS, np.float32, np.nan)
        self._ventricular = History(1, bool)
        self._atrial = WeightedAverage(2 * ATRIAL_WIDTH + 3, P_WAVE_MEMORY_BEATS)
        self._ectopy = WeightedAverage(1, WINDOW_BEATS)
        self._smooth = WeightedAverage(1, SMOOTHING_BEATS, with_own=True)

    def process(self, beats: Ripe, judged: Judged) -> Array:
        """The log-odds of fibrillation as of each beat."""
        newest = np.arange(self._log_rr.end, self._log_rr.end + len(beats.rr_s))
        is_ventricular = judged.is_ventricular
        self._ventricular.extend(is_ventricular)
        # A ventricular beat explains the intervals on both its sides.
        is_explained = is_ventricular | self._ventricular.at(newest - 1)
        is_usable = ~is_explained & (beats.rr_s < LONGEST_INTERVAL_S)
        self._log_rr.extend(np.log(np.where(is_usable, beats.rr_s, np.nan)))
        ectopy, _ = self._ectopy.process(is_ventricular[:, None], np.ones(len(newest)))
        p_wave = self._p_wave(judged)

        odds, is_due = np.full(len(newest), NO_EVIDENCE), newest % EVERY_BEATS == 0
        if is_due.any():
            timing, count = _irregularity(self._log_rr.windows(newest[is_due], WINDOW_BEATS))
            features = columns(timing, 4 * ectopy[is_due], p_wave[is_due])
            odds[is_due] = np.where(
                count < MIN_INTERVALS, NO_EVIDENCE, network("af")(features)[:, 0]
            )
        smooth, _ = self._smooth.process(np.clip(odds, -4, 4)[:, None], is_due)
        prior = NEWCOMER_ODDS * (newest < NEWCOMER_BEATS)
        return smooth[:, 0] + prior

    def _p_wave(self, judged: Judged) -> Array:
        """How much of the wave before the QRS repeats from beat to beat, and how clean it is."""
        slopes = judged.atrial[:, 1:] - judged.atrial[:, :-1]
        slopes = slopes - 0.5 * (slopes[:, :1] + slopes[:, -1:])
        energy = row_products(slopes, slopes) + 1e-7
        directions = slopes / np.sqrt(energy)[:, None]
        quality = np.log(columns(energy, np.maximum(judged.mismatch, 0) + 0.003))
        rows = columns(directions, np.clip(slopes, -0.1, 0.1), quality, judged.change > 0.3)
        mean, _ = self._atrial.process(rows, np.where(judged.is_ventricular, 0.01, 1))
        direction, slope, rest = np.split(mean, [ATRIAL_WIDTH, 2 * ATRIAL_WIDTH], axis=1)
        return columns(
            5 * row_products(direction, direction) - 2,
            0.5 * np.log(row_products(slope, slope) + 1e-6) + 3.5,
            0.6 * rest[:, :2] + 2.7,
            4 * rest[:, 2],
        )


def _irregularity(log_rr: Array) -> tuple[Array, Array]:
    """Features of each window of intervals, and how many it holds."""
    ordered, count = _ordered(log_rr)
    levels = _quantiles(ordered, count)
    steps = [np.abs(log_rr[:, lag:] - log_rr[:, :-lag]) for lag in LAGS]
    # Ectopic beats leave intervals in clusters, and so many of them close together.
    crowding = ordered[:, 3:] - ordered[:, :-3]
    spreads = [
        _quantiles(*_ordered(rows)) for rows in (*steps, crowding, steps[0][:, -LATEST_BEATS:])
    ]
    features = columns(
        np.log(columns(*spreads, np.diff(levels)) + 0.008) + 2.5,
        2 * levels[:, 2] + 0.7,
        3 * count / WINDOW_BEATS - 2,
    )
    return np.where(np.isnan(features), 0, features), count


def _ordered(rows: Array) -> tuple[Array, Array]:
    """Rows sorted with NaN last, and how many numbers each holds."""
    return np.sort(rows, axis=1), np.count_nonzero(rows == rows, axis=1)


def _quantiles(ordered: Array, count: Array) -> Array:
    return ordered[np.arange(len(count))[:, None], (count[:, None] * QUANTILES).astype(np.intp)]
