"""What the confirmed beats have taught the trigger: their shape, their height and their timing."""

from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.history import History
from ecgstream.dsp.rows import log_ratio, row_lengths, row_products, shifted, unit_rows
from ecgstream.dsp.sliding import WeightedAverage
from ecgstream.learned import Features
from ecgstream.trigger.upstroke import RATE_HZ, Upstrokes

# The last 80 ms are laid against a beat at each phase, from 36 ms before its R wave to 20 ms after.
COMPARED_SAMPLES = 20
PHASES = 15
LAST_PHASE_SAMPLES = 5
SHAPE_SAMPLES = COMPARED_SAMPLES + PHASES - 1
TEMPLATE_MEMORY_BEATS = 40
RECENT_BEATS = 7
OLDEST_BEAT_SAMPLES = 3 * RATE_HZ  # within the slope's history, however late a method decides
INTERVAL_RANGE_S = (0.1, 6.0)
LONG_AGO = -1e9
TINY = 1e-3


class Confirmed(NamedTuple):
    """Beats, in samples of the trigger's wave."""

    positions: Array
    known_from: Array  # the first sample that may use each


class Experience:
    """Row ``n`` of each history is what is known once beat ``n`` is confirmed."""

    def __init__(self, upstrokes: Upstrokes) -> None:
        self._upstrokes = upstrokes
        kept = RECENT_BEATS + 1
        self._known_from = History(kept, fill=LONG_AGO)
        self._positions = History(kept, fill=LONG_AGO)
        self._log_heights = History(kept, np.float32, np.inf)
        self._shapes = History(kept, np.float32, width=SHAPE_SAMPLES)
        self._templates = History(kept, np.float32, width=SHAPE_SAMPLES)
        self._weights = History(kept, np.float32)
        self._average = WeightedAverage(SHAPE_SAMPLES, TEMPLATE_MEMORY_BEATS, with_own=True)

    def learn(self, beats: Confirmed) -> None:
        ends = np.rint(beats.positions).astype(np.intp) + LAST_PHASE_SAMPLES
        ends = ends.clip(beats.known_from - OLDEST_BEAT_SAMPLES, beats.known_from - 1)
        shapes = unit_rows(self._upstrokes.slope.windows(ends, SHAPE_SAMPLES))
        templates, weights = self._average.process(shapes, np.ones(len(shapes)))
        self._known_from.extend(beats.known_from)
        self._positions.extend(beats.positions)
        self._log_heights.extend(self._upstrokes.log_pooled.at(ends))
        self._shapes.extend(shapes)
        self._templates.extend(templates)
        self._weights.extend(weights)

    def beats_known(self, moments: Array) -> Array:
        return self._last_known(moments) + 1

    def since_last_beat_s(self, moments: Array) -> Array:
        return (moments - self._positions.at(self._last_known(moments))) / RATE_HZ

    def describe(self, moments: Array) -> Features:
        last = self._last_known(moments)
        return {
            **self._shape(moments, last),
            **self._height(moments, last),
            **self._timing(moments, last),
            "experience": np.log(self._weights.at(last) + TINY),
        }

    def _shape(self, moments: Array, last: Array) -> Features:
        now = unit_rows(self._upstrokes.slope.windows(moments, COMPARED_SAMPLES))
        template = self._templates.at(last)
        at_each_phase = shifted(template, COMPARED_SAMPLES)
        seen = row_lengths(at_each_phase) + TINY
        # Beats unlike the template come again too: each recent one is tried by itself.
        recent = shifted(self._shapes.windows(last, RECENT_BEATS), COMPARED_SAMPLES)[:, :, ::2]
        like_recent = row_products(recent, now[:, None, None])
        return {
            "like_template_by_phase": row_products(at_each_phase, now[:, None]) / seen,
            "template_seen_by_phase": seen,
            "like_a_recent_beat_by_phase": like_recent.max(axis=1),
            "like_each_recent_beat": like_recent.max(axis=2),
        }

    def _height(self, moments: Array, last: Array) -> Features:
        taller = self._log_heights.windows(last, RECENT_BEATS)
        taller = log_ratio(taller - self._upstrokes.log_steepness.at(moments)[:, None])
        taller[last[:, None] < np.arange(RECENT_BEATS)[::-1]] = 0  # no such beat yet
        return {"recent_heights": taller, "recent_heights_in_order": np.sort(taller)[:, 1::2]}

    def _timing(self, moments: Array, last: Array) -> Features:
        positions = self._positions.windows(last, RECENT_BEATS + 1)
        since = _log_seconds(moments - positions[:, -1])
        intervals = _log_seconds(positions[:, 1:] - positions[:, :-1])
        in_order = np.sort(intervals)
        usual = in_order[:, RECENT_BEATS // 2]
        due = since - usual
        return {
            "since_last_beat": since,
            "usual_interval": usual,
            "overdue": due.clip(-1, 1),
            "overdue_closely": due.clip(-0.15, 0.15),
            "overdue_by_recent_intervals": (since[:, None] - intervals[:, -3:]).clip(-0.5, 0.5),
            "overdue_after_an_extra_beat": (_log_seconds(moments - positions[:, -2]) - usual).clip(
                -0.5, 1
            ),
            "interval_spread": np.log(in_order[:, -2] - in_order[:, 1] + 0.01),
        }

    def _last_known(self, moments: Array) -> Array:
        known_from = self._known_from
        return known_from.values.searchsorted(moments, "right") + (known_from.start - 1)


def _log_seconds(samples: Array) -> Array:
    return np.log((samples / RATE_HZ).clip(*INTERVAL_RANGE_S))
