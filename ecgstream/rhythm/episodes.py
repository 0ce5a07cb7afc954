"""Turns an alarm's state at each tick into episodes that begin and end."""

from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.events import LATEST_END_S
from ecgstream.rhythm.latch import Rule
from ecgstream.rhythm.waveform import TICK_SAMPLES

# What comes back within this time is the same episode, so an end is told only after it.
LULL_SAMPLES = 3 * TICK_SAMPLES
MOST_HINDSIGHT_SAMPLES = LATEST_END_S * RATE_HZ - LULL_SAMPLES


class Change(NamedTuple):
    """An episode in samples of the wave."""

    told: int  # the tick at which this was known
    kind: str
    start: float
    raised: int
    end: float | None = None


class Chronicle:
    """The episodes of one kind. With no ``lull``, each end is told at once."""

    def __init__(self, kind: str, lull: int = LULL_SAMPLES) -> None:
        self._kind, self._lull = kind, lull
        self._is_on = False
        self._open: Change | None = None
        self._ending: Change | None = None  # to be told, unless the alarm comes back
        self._earliest_start = 0.0

    def process(self, ticks: Array, state: Array, rule: Rule, is_replaced: Array) -> list[Change]:
        """``is_replaced`` says where another episode takes this one's place, leaving no lull."""
        if not (self._open or state.any()):
            return []
        changes = []
        for index in (state != np.append(self._is_on, state[:-1])).nonzero()[0].tolist():
            tick = int(ticks[index])
            changes += self._end_due_by(tick - 1)
            if not self._open:
                start = min(np.fmax(rule.since[index], self._earliest_start), tick)
                self._open = Change(tick, self._kind, float(start), tick)
                changes.append(self._open)
            elif state[index]:
                self._ending = None
            else:
                until = tick if rule.until is None else rule.until[index]
                earliest = max(self._open.raised + TICK_SAMPLES, tick - MOST_HINDSIGHT_SAMPLES)
                told = tick + self._lull * (not is_replaced[index])
                end = float(min(max(earliest, until), tick))
                self._ending = self._open._replace(told=told, end=end)
        self._is_on = bool(state[-1])
        return changes + self._end_due_by(ticks[-1])

    def finish(self) -> list[Change]:
        """At the end of the input, nothing can come back."""
        return self._end_due_by(np.inf)

    def _end_due_by(self, tick: float) -> list[Change]:
        if not (ending := self._ending) or ending.told > tick:
            return []
        self._open = self._ending = None
        self._earliest_start = (ending.end or 0) + LULL_SAMPLES
        return [ending]
