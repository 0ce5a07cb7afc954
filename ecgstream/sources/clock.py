"""Keeps a card's sample count true to the time that has passed.

PortAudio can lose seconds of input and flag nothing, and its time stamps jitter by tens of
milliseconds. So arrivals are held against the computer's clock: blocks that are late but catch up
were only delayed, and blocks that stay late follow a loss.
"""

from collections import deque

import numpy as np

from ecgstream.dsp import Array

LATE_S = 0.08
# After a flagged overflow, any lateness beyond the usual jitter is a loss.
FLAGGED_LATE_S = 0.008
# The card's crystal may run this much slower than the computer's.
MAX_DRIFT = 1e-3
# Drivers deliver unevenly while a stream starts.
WARM_UP_S = 1.0
STEADY_S = 0.25
CATCHING_UP_S = 0.005
MAX_FILL_SAMPLES = 1 << 22


class SampleClock:
    def __init__(self, fs: float, max_drift: float = MAX_DRIFT) -> None:
        self._fs, self._max_drift = fs, max_drift
        self._origin = np.inf  # when sample 0 would have arrived
        self._count = 0
        self._held: deque[Array] = deque()
        self._held_count = 0
        self._tolerance_s = LATE_S
        self._best_lateness, self._best_at = np.inf, 0.0
        self._has_filled = False
        self.lost = 0

    @property
    def held_s(self) -> float:
        return self._held_count / self._fs

    def receive(self, block: Array, arrived: float, overflowed: bool = False) -> Array:
        """Take a block, and return whatever can now be placed in time."""
        self._held.append(block)
        self._held_count += len(block)
        origin = arrived - (self._count + self._held_count) / self._fs
        if self._count < WARM_UP_S * self._fs and not self._has_filled:
            self._origin = origin
        if overflowed:
            self._tolerance_s = FLAGGED_LATE_S
        lateness = origin - self._origin
        if lateness < self._tolerance_s and not self._has_filled:
            self._origin += min(lateness, self._max_drift * len(block) / self._fs)
            return self._release(0)

        if lateness < self._best_lateness - CATCHING_UP_S:
            self._best_at = arrived
        self._best_lateness = min(self._best_lateness, lateness)
        if arrived - self._best_at < STEADY_S:
            return np.zeros(0)
        return self._release(round(self._best_lateness * self._fs))

    def stalled(self, now: float) -> Array:
        """Nothing has come for a while: stand in for it, so that the silence is seen in time."""
        if self._held:
            return self._release(round(self._best_lateness * self._fs))
        self._origin = min(self._origin, now)
        missing = round((now - self._origin - STEADY_S) * self._fs) - self._count
        filled = self._release(max(0, missing))
        self._has_filled = True
        return filled

    def _release(self, missing: int) -> Array:
        """The held blocks after ``missing`` lost samples; if negative, that many came too late."""
        if missing > MAX_FILL_SAMPLES:  # a long absence goes out in parts
            missing, self._has_filled = MAX_FILL_SAMPLES, True
            self._best_lateness -= missing / self._fs
            released = np.full(missing, np.nan)
        else:
            released = np.concatenate((np.full(max(0, missing), np.nan), *self._held))
            released = released[max(0, -missing) :]
            self._held.clear()
            self._held_count, self._has_filled = 0, False
            self._tolerance_s, self._best_lateness = LATE_S, np.inf
        self._count += len(released)
        self.lost += max(0, missing)
        return released
