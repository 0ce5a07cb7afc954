"""What the likely beats before a doubtful candidate say about it: their rhythm and their shape."""

import numpy as np
from scipy.special import expit

from ecgstream.detectors.pulse import RECENT_PULSE, TRUSTED_PULSE, in_step
from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History
from ecgstream.dsp.sliding import WeightedAverage
from ecgstream.learned import columns, row_products, unit_rows

REMEMBERED = 16
COMPARED = 6
SHAPE_SAMPLES = 20
SAME_BEAT_SAMPLES = 0.15 * RATE_HZ
RHYTHM_TOLERANCE = 0.07
RIVAL_SPANS = ((-28, -12), (-12, 0), (1, 13), (13, 29))  # samples from the candidate
CLEAN_ODDS = 5.0
CLEAN_MEMORY_BEATS = 150
ONE_SAMPLE_OFF = ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:]))
LONG_AGO = -100.0 * RATE_HZ
# Candidates are a few samples apart at least, so a learning period's worth is far fewer.
KEPT = 128


class LikelyBeats:
    """Remembers the candidates that were not thought unlikely."""

    def __init__(self) -> None:
        self._peaks = History(KEPT, fill=LONG_AGO)
        self._positions = History(KEPT, fill=LONG_AGO)
        self._chances = History(KEPT, np.float32)
        self._heights = History(KEPT, np.float32)
        self._shapes = History(KEPT, np.float32, width=SHAPE_SAMPLES)
        self._average = WeightedAverage(SHAPE_SAMPLES + 3, CLEAN_MEMORY_BEATS)
        self._clean = History(KEPT, np.float32, width=SHAPE_SAMPLES + 4)

    def extend(
        self, peaks: Array, positions: Array, odds: Array, heights: Array, shapes: Array
    ) -> None:
        shapes = unit_rows(shapes)
        intervals = np.diff(positions, prepend=self._positions.values[-1])
        log_rr = np.log(np.clip(intervals / RATE_HZ, 0.3, 2))
        # Only very sure beats count here, so this outlasts minutes of noise.
        weights = expit(odds.astype(float) - CLEAN_ODDS) ** 2
        self._clean.extend(
            columns(*self._average.process(columns(shapes, heights, log_rr, log_rr**2), weights))
        )
        self._peaks.extend(peaks)
        self._positions.extend(positions)
        self._chances.extend(expit(odds))
        self._heights.extend(heights)
        self._shapes.extend(shapes)

    def describe(self, peaks: Array, positions: Array, heights: Array, shapes: Array) -> Array:
        """Features that set each candidate against the beats before it."""
        last = self._last_before(peaks - SAME_BEAT_SAMPLES)
        ago = np.maximum(positions[:, None] - self._positions.windows(last, REMEMBERED), 1.0)
        chances = self._chances.windows(last, REMEMBERED)
        taller = np.clip(self._heights.windows(last, REMEMBERED) - heights[:, None], -3, 3)
        taller *= chances > 0
        shapes = unit_rows(shapes)
        past_shapes = self._shapes.windows(last, REMEMBERED)
        alike = row_products(past_shapes, shapes[:, None])

        trust = chances**4
        trust /= trust.sum(axis=1, keepdims=True) + 0.01
        template = np.einsum("nk,nki->ni", trust, past_shapes)
        recent = np.s_[:, -COMPARED:]
        return columns(
            np.minimum(np.log(ago[recent] / RATE_HZ), 2.5),
            2 * chances[recent] - 1,
            taller[recent],
            2 * alike[recent],
            *(_rhythm_support(ago, chances, intervals) for intervals in (1, 2)),
            4 * row_products(template, template) - 2,
            3 * row_products(unit_rows(template), shapes),
            3 * (alike * chances).max(axis=1),
            row_products(
                np.square(np.square(alike * np.maximum(alike, 0))) * np.exp(-4 * taller**2), chances
            ),
            2 * row_products(trust, taller),
            4 * chances.mean(axis=1) - 3,
            self._against_clean_beats(
                last, ago[recent], heights, shapes, past_shapes[recent], taller[recent]
            ),
        )

    def _against_clean_beats(
        self,
        last: Array,
        ago: Array,
        heights: Array,
        shapes: Array,
        past_shapes: Array,
        taller: Array,
    ) -> Array:
        """The candidate and the beats before it, against the patient at their clearest."""
        clean = self._clean.at(last)
        template, (height, log_rr, square, weight) = clean[:, :-4], clean[:, -4:].T
        direction, excess = unit_rows(template), np.clip(heights - height, -3, 3)
        features = columns(
            3 * row_products(direction, shapes),
            *(2 * row_products(direction[:, a], shapes[:, b]) for a, b in ONE_SAMPLE_OFF),
            2 * excess,
            3 * row_products(template, template),
            6 * np.sqrt(np.abs(square - log_rr**2)),
            2 * np.clip(np.log(ago / RATE_HZ) - log_rr[:, None], -1.5, 1.5),
            2 * row_products(past_shapes, direction[:, None]),
            np.abs(taller + excess[:, None]),
            0.4 * np.log(weight + 1e-6) + 2,
        )
        return features * (weight > 0)[:, None]

    def pulse(self, peaks: Array, positions: Array) -> Array:
        """How well each candidate falls in step with the beats before, at rates near the usual."""
        last = self._last_before(peaks - SAME_BEAT_SAMPLES)
        ago = (positions[:, None] - self._positions.windows(last, REMEMBERED)).astype(np.float32)
        chances, clean = self._chances.windows(last, REMEMBERED), self._clean.at(last)
        template, height, usual = unit_rows(clean[:, :-4]), clean[:, -4:-3], np.exp(clean[:, -3:-2])
        alike = row_products(self._shapes.windows(last, REMEMBERED), template[:, None])
        excess = np.minimum(np.abs(self._heights.windows(last, REMEMBERED) - height), 3)
        trust = (chances * np.maximum(alike, 0)) ** 2 * np.exp(-2 * excess**2)
        return columns(
            in_step(ago, chances, RATE_HZ * usual, RECENT_PULSE),
            in_step(ago, trust, RATE_HZ * usual, TRUSTED_PULSE),
            2 * trust[:, -4:],
        )

    def rivals(self, peaks: Array, ahead: int) -> Array:
        """The likeliest other candidate just before each one, and just after it."""
        last = self._last_before(peaks + ahead + 1)
        lead = self._peaks.windows(last, REMEMBERED) - peaks[:, None]
        chances = self._chances.windows(last, REMEMBERED)
        return 2 * columns(
            *((chances * ((lead >= a) & (lead < b))).max(axis=1) for a, b in RIVAL_SPANS)
        )

    def _last_before(self, limits: Array) -> Array:
        return self._peaks.values.searchsorted(limits) + (self._peaks.start - 1)


def _rhythm_support(ago: Array, chances: Array, intervals: int) -> Array:
    """If one of the last beats is the one before, does a beat lie ``intervals`` further back?"""
    period = ago[:, -4:, None].astype(np.float32)
    miss = (ago[:, None, :].astype(np.float32) / period - (intervals + 1)) / intervals
    fit = np.maximum(1 - np.abs(miss) / (3 * RHYTHM_TOLERANCE), 0)
    return 2 * (fit * chances[:, None, :]).max(axis=2)
