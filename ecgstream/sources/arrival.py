"""Measures a sampling rate from when the samples arrive."""

from collections import deque

import numpy as np

from ecgstream.dsp import Array

MEASURING_S = 3.0
KEPT_S = 8.0
# What was waiting in a buffer comes all at once, and says nothing.
BACKLOG_S = 0.3
LEAST_ARRIVALS = 4
UNEVEN_S = 0.15


class ArrivalRate:
    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque()

    def note(self, arrived: float, count: int) -> None:
        """``count`` is how many have come in all."""
        self._marks.append((arrived, count))
        while arrived - self._marks[0][0] > KEPT_S:
            self._marks.popleft()

    @property
    def span_s(self) -> float:
        return self._marks[-1][0] - self._marks[0][0] if self._marks else 0.0

    @property
    def longest_wait_s(self) -> float:
        return float(np.diff([arrived for arrived, _ in self._marks]).max(initial=0))

    def per_second(self) -> float | None:
        """None until they have come at a steady pace for long enough."""
        if self.span_s < MEASURING_S:
            return None
        times, counts = np.array(self._marks).T
        # Of a batch that is read in parts, only the last part is up to date.
        is_last = np.diff(times, append=np.inf) > 0.5 * np.percentile(np.diff(times), 99)
        used = (times > times[0] + BACKLOG_S) & (is_last if _come_in_batches(times) else True)
        used[-1] = False
        times, counts = times[used] - times[0], counts[used]
        if len(times) < LEAST_ARRIVALS or counts[-1] == counts[0]:
            return None
        # Arrivals can be late but never early, so the earliest ones show the pace.
        kept = np.ones(len(times), bool)
        for _ in range(3):
            period_s, start = np.polyfit(counts[kept], times[kept], 1)
            lateness_s = times - (start + period_s * counts)
            kept = lateness_s <= np.sort(lateness_s)[max(len(times) // 2, LEAST_ARRIVALS - 1)]
        is_steady = period_s > 0 and np.percentile(np.abs(lateness_s), 80) < UNEVEN_S
        return float(1 / period_s) if is_steady else None


def _come_in_batches(times: Array) -> bool:
    waits = np.diff(times)
    return bool(waits[waits > 0.5 * np.percentile(waits, 99)].sum() > 0.7 * waits.sum())
