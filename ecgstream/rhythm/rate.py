"""The heart rate as a bedside monitor shows it."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.rhythm.beats import RecentBeats

# A little over four seconds, to leave a beat at the limit time to be decided.
ASYSTOLE_S = 4.1
SLOW_INTERVAL_S = 1.2
SLOW_RUN = 3
INTERVALS_WHEN_SLOW = 4


def heart_rate(ticks: Array, beats: RecentBeats, trusted_from: Array) -> tuple[Array, Array]:
    """The rate in bpm at each tick, NaN if unknown, and the number of intervals behind it.

    It is the mean of the last 12 intervals, or of 4 once the last three were slow.
    """
    rr_s = beats.rr_s[:, :0:-1]  # newest first
    is_sound = (rr_s < ASYSTOLE_S) & (beats.positions[:, -2::-1] > trusted_from[:, None])
    count = np.logical_and.accumulate(is_sound, axis=1).sum(axis=1)
    is_slow = (rr_s[:, :SLOW_RUN] > SLOW_INTERVAL_S).all(axis=1)
    count = np.where(is_slow, np.minimum(count, INTERVALS_WHEN_SLOW), count)
    count -= count % 2  # an odd number would swing with bigeminy
    last = beats.positions[:, -1]
    span = last - beats.positions[np.arange(len(ticks)), -1 - count]
    is_known = (count > 0) & (ticks - last < ASYSTOLE_S * RATE_HZ)
    return 60 * RATE_HZ * count / np.where(is_known, span, np.nan), count
