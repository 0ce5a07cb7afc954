"""The last hour of a run, in fixed memory."""

from bisect import bisect_left
from collections import deque

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.events import Beat, Episode, Trace, Update

KEPT_S = 3600
KEPT_BEATS = 5 * KEPT_S
KEPT_EPISODES = 500


class Strip:
    """A ring of values at ``RATE_HZ``."""

    def __init__(self) -> None:
        self._values = np.full(KEPT_S * RATE_HZ, np.nan, np.float32)
        self._end = 0
        self._origin_s: float | None = None
        self._last = (-np.inf, np.nan)

    @property
    def end_s(self) -> float:
        return (self._origin_s or 0) + self._end / RATE_HZ

    def write(self, trace: Trace) -> None:
        if not len(trace.values):
            return
        if self._origin_s is None:
            self._origin_s, self._last = trace.start, (trace.start - 1, trace.values[0])
        times = trace.times
        stop = int((times[-1] - self._origin_s) * RATE_HZ + 1.001)
        indices = np.arange(self._end, stop)
        if len(indices):
            wanted = self._origin_s + indices / RATE_HZ
            known = np.append(self._last[0], times), np.append(self._last[1], trace.values)
            self._values[indices % len(self._values)] = np.interp(wanted, *known)
            self._end = stop
        self._last = times[-1], trace.values[-1]

    def read(self, start_s: float, end_s: float) -> Trace:
        """Values around these times; NaN where there are none."""
        origin_s = self._origin_s or 0
        first, stop = (int(np.floor((t - origin_s) * RATE_HZ)) for t in (start_s, end_s))
        indices = np.arange(first, stop + 2)
        is_held = (indices >= max(0, self._end - len(self._values))) & (indices < self._end)
        values: Array = np.where(is_held, self._values[indices % len(self._values)], np.nan)
        return Trace(origin_s + first / RATE_HZ, RATE_HZ, values)


class Scrollback:
    """Times count from where the run began, which is ``offset_s`` into the file after a seek."""

    def __init__(self, offset_s: float = 0.0) -> None:
        self.offset_s = offset_s
        self.wave, self.feature, self.threshold = Strip(), Strip(), Strip()
        self.heart_rate: float | None = None
        self.beats: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self.trigger_times: deque[float] = deque(maxlen=KEPT_BEATS)
        self.episodes: dict[tuple[float, str], Episode] = {}
        self.active: dict[str, Episode] = {}
        self._unlabelled = 0

    def add(self, update: Update) -> None:
        self.wave.write(update.wave)
        self.feature.write(update.feature)
        self.threshold.write(update.threshold)
        self.heart_rate = update.heart_rate
        self.trigger_times += [trigger.time for trigger in update.triggers]
        self.beats += update.beats
        self._unlabelled += len(update.beats)
        for beat in update.labelled:
            self.beats[-self._unlabelled] = beat
            self._unlabelled -= 1
        for episode in update.episodes:
            self.episodes[episode.raised_at, episode.kind] = self.active[episode.kind] = episode
            if episode.end is not None:
                del self.active[episode.kind]
            if len(self.episodes) > KEPT_EPISODES:
                del self.episodes[next(iter(self.episodes))]

    def beats_between(self, start_s: float, end_s: float) -> list[Beat]:
        first, stop = (bisect_left(self.beats, t, key=lambda b: b.time) for t in (start_s, end_s))
        return [self.beats[index] for index in range(first, stop)]

    def triggers_between(self, start_s: float, end_s: float) -> list[float]:
        first, stop = (bisect_left(self.trigger_times, t) for t in (start_s, end_s))
        return [self.trigger_times[index] for index in range(first, stop)]
