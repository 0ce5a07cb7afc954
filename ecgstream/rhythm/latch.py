"""Little state machines over a run of ticks, without a loop."""

from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array


class Rule(NamedTuple):
    on: Array
    off: Array
    since: Array  # where the episode would have begun, in samples of the wave


class Latest:
    """The largest value so far at which a condition held; values never fall."""

    def __init__(self, initial: float = -np.inf) -> None:
        self._latest = initial

    def process(self, holds: Array, values: Array) -> Array:
        latest = np.maximum.accumulate(np.maximum(np.where(holds, values, -np.inf), self._latest))
        self._latest = latest[-1]
        return latest


class Latch:
    """Goes on once ``on`` has held for ``on_ticks`` in a row, and likewise off.

    ``blocked`` turns it off at once. Ticks are numbered from 0 by the caller.
    """

    def __init__(self, on_ticks: int = 1, off_ticks: int = 1) -> None:
        self._on_ticks, self._off_ticks = on_ticks, off_ticks
        self._not_on, self._not_off = Latest(-1), Latest(-1)
        self._set, self._reset = Latest(), Latest()

    def process(self, numbers: Array, rule: Rule, blocked: Array) -> Array:
        sets, resets = rule.on & ~blocked, rule.off
        if self._on_ticks > 1:
            sets = numbers - self._not_on.process(~sets, numbers) >= self._on_ticks
        if self._off_ticks > 1:
            resets = numbers - self._not_off.process(~resets, numbers) >= self._off_ticks
        return self._set.process(sets, numbers) > self._reset.process(resets | blocked, numbers)
