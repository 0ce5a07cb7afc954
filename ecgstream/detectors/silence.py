"""Keeps the detector from turning its gain up while the heart stands still."""

from collections.abc import Callable

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History

SILENCE_SAMPLES = 3.2 * RATE_HZ
REMEMBERED_BEATS = 9
SMALL = np.log(0.35)


class SilenceGuard:
    """Remembers how tall the beats were, for however long they stay away.

    All else in the detector forgets, and would in time take lone P waves for small beats. So a
    small beat that ends a silence is judged once more, against the height of the last real ones.
    """

    def __init__(self) -> None:
        self._heights = History(REMEMBERED_BEATS, fill=-np.inf)
        self._last_time = np.inf

    def admit(self, times: Array, heights: Array, convinces: Callable[[int, float], bool]) -> Array:
        """Which beats stand. ``convinces`` gets an index, and its log share of that height."""
        stands, checked = np.ones(len(times), bool), 0
        for first in (np.diff(times, prepend=self._last_time) > SILENCE_SAMPLES).nonzero()[0]:
            if first < checked:
                continue
            past = np.concatenate((self._heights.values, heights[:first][stands[:first]]))
            usual = np.sort(past[-REMEMBERED_BEATS:])[REMEMBERED_BEATS // 2]
            for index in range(first, len(times)):
                checked, share = index + 1, heights[index] - usual
                if share > SMALL or convinces(index, share):
                    break
                stands[index] = False
        if stands.any():
            self._heights.extend(heights[stands])
            self._last_time = times[stands][-1]
        return stands
