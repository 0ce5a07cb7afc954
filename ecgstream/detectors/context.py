"""What the likely beats before a doubtful candidate say about it: their rhythm and their shape."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History
from ecgstream.learned import columns, row_products, unit_rows

REMEMBERED = 16
COMPARED = 6
SHAPE_SAMPLES = 20
SAME_BEAT_SAMPLES = 0.15 * RATE_HZ
RHYTHM_TOLERANCE = 0.07
RIVAL_SPANS = ((-28, -12), (-12, 0), (1, 13), (13, 29))  # samples from the candidate
LONG_AGO = -100.0 * RATE_HZ
# Candidates are a few samples apart at least, so a learning period's worth is far fewer.
KEPT = 128


class LikelyBeats:
    """Remembers the candidates that the first look did not think unlikely."""

    def __init__(self) -> None:
        self._peaks = History(KEPT, fill=LONG_AGO)
        self._positions = History(KEPT, fill=LONG_AGO)
        self._chances = History(KEPT, np.float32)
        self._heights = History(KEPT, np.float32)
        self._shapes = History(KEPT, np.float32, width=SHAPE_SAMPLES)

    def extend(
        self, peaks: Array, positions: Array, chances: Array, heights: Array, shapes: Array
    ) -> None:
        self._peaks.extend(peaks)
        self._positions.extend(positions)
        self._chances.extend(chances)
        self._heights.extend(heights)
        self._shapes.extend(unit_rows(shapes))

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
