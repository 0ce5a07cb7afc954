"""Keeps the detector from turning its gain up while the heart stands still."""

from collections.abc import Callable

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History

SILENCE_SAMPLES = 3.2 * RATE_HZ
REMEMBERED_BEATS = 9
SMALL_LOG_SHARE = np.log(0.35)


class SilenceGuard:
    """Remembers how tall the beats were, for however long they stay away.

    All else in the detector forgets, and would in time take lone P waves for small beats. So a
    small beat that ends a silence is judged once more, against the height of the last real ones.
    """

    def __init__(self) -> None:
        self._heights = History(REMEMBERED_BEATS, fill=-np.inf)
        self._last_time = np.inf  # of a beat that stood
        self._last_proposed = 0.0  # whether it stood or not

    def are_alone(self, times: Array) -> Array:
        """Which of these proposed beats follow a silence."""
        times = np.append(self._last_proposed, times)
        self._last_proposed = times[-1]
        return np.diff(times) > SILENCE_SAMPLES

    def admit(self, peaks: Array, convinces: Callable[[Array, float], bool]) -> Array:
        """Which of these `PEAK` records stand. ``convinces`` gets one of them, and that height."""
        heights, times = peaks["height"], peaks["decided"]
        stands, checked = np.ones(len(times), bool), 0
        for first in (np.diff(times, prepend=self._last_time) > SILENCE_SAMPLES).nonzero()[0]:
            if first < checked:
                continue
            past = np.concatenate((self._heights.values, heights[:first][stands[:first]]))
            usual = np.sort(past[-REMEMBERED_BEATS:])[REMEMBERED_BEATS // 2]
            for index in range(first, len(times)):
                checked, is_small = index + 1, heights[index] - usual < SMALL_LOG_SHARE
                if not is_small or convinces(peaks[index:checked], usual):
                    break
                stands[index] = False
        if stands.any():
            self._heights.extend(heights[stands])
            self._last_time = times[stands][-1]
        return stands
