"""Local maxima of a stream, and its slowly falling peak level."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.history import History


class PeakPicker:
    """Finds samples above the ``before`` ones before them and not below the ``after`` next ones.

    A peak is therefore known ``after`` samples late.
    """

    def __init__(self, before: int, after: int) -> None:
        self._before, self._after = before, after
        self._history = History(before + after, fill=np.inf)

    def process(self, block: Array) -> Array:
        """Return the indices, counted from the start of the stream, of newly confirmed peaks."""
        self._history.extend(block)
        values, first, count = self._history.values, self._before, len(block)
        middle = values[first : first + count]
        is_turn = (middle > values[first - 1 : first - 1 + count]) & (
            middle >= values[first + 1 : first + 1 + count]
        )
        turns = is_turn.nonzero()[0] + first
        if not len(turns):
            return turns
        heights = values[turns]
        stands_out = np.ones(len(turns), bool)
        for lag in range(2, self._before + 1):
            stands_out &= heights > values[turns - lag]
        for lead in range(2, self._after + 1):
            stands_out &= heights >= values[turns + lead]
        return turns[stands_out] + self._history.start


class RunningPeak:
    """The highest value so far, falling by a factor of e every ``fall_samples``.

    Values go in and come out as logarithms, in which the fall is a straight line and the whole
    recursion one running maximum.
    """

    def __init__(self, fall_samples: float) -> None:
        self._fall_per_sample = 1 / fall_samples
        self._highest = -np.inf

    def process(self, log_values: Array, indices: Array) -> Array:
        """``indices`` says where in the stream each value stands; they need not be adjacent."""
        if not len(indices):
            return np.zeros(0)
        fall = indices * self._fall_per_sample
        lifted = log_values + fall
        lifted[0] = max(lifted[0], self._highest)
        np.fmax.accumulate(lifted, out=lifted)
        self._highest = lifted[-1]
        return np.subtract(lifted, fall, out=lifted)


def refine_peak(rise: Array, fall: Array) -> Array:
    """Where a parabola turns, in samples from one that stands this far above its two neighbours."""
    bend = rise + fall
    shift = np.divide(rise - fall, 2 * bend, out=np.zeros(len(bend)), where=bend != 0)
    return np.clip(shift, -0.5, 0.5)
