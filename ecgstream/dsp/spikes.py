"""Takes pacing spikes out of the input, before the filters smear them into likenesses of a QRS."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.sliding import SlidingWindow

# At a lower rate, a QRS is as sudden as a spike.
LOWEST_RATE_HZ = 240
# A QRS gathers speed. A spike's first step is this much larger than any just before it.
SUDDENNESS = 6
CALM_S = 0.016  # more than half a cycle of hum
HOLD_S = 0.005
PART_SAMPLES = 1 << 15  # a part stays in the processor's cache


class SpikeBlanker:
    """Holds the signal still for a moment after a sudden step.

    It need not wait to see whether the step was a spike: anything else is only delayed that moment.
    """

    def __init__(self, fs: float) -> None:
        self._is_on = fs >= LOWEST_RATE_HZ
        self._hold = round(HOLD_S * fs)
        self._largest = SlidingWindow(1 << max(0, round(np.log2(CALM_S * fs))), np.maximum)
        self._last_input = self._last_output = 0.0
        self._last_largest = np.zeros(1, np.float32)
        self._left_to_hold = 0

    def process(self, block: Array) -> Array:
        """Changes the block in place."""
        for first in range(0, len(block) * self._is_on, PART_SAMPLES):
            self._blank(block[first : first + PART_SAMPLES])
        return block

    def _blank(self, block: Array) -> None:
        sudden = self._sudden_steps(block)
        block[: self._left_to_hold] = self._last_output
        held_until = self._left_to_hold
        for start in sudden:
            if start >= held_until:
                held_until = start + self._hold
                block[start:held_until] = block[start - 1] if start else self._last_output
        self._left_to_hold, self._last_output = max(0, held_until - len(block)), block[-1]

    def _sudden_steps(self, block: Array) -> list[int]:
        steps = np.empty(len(block), np.float32)
        steps[0], self._last_input = block[0] - self._last_input, block[-1]
        np.subtract(block[1:], block[:-1], out=steps[1:], casting="same_kind")
        largest = np.concatenate((self._last_largest, self._largest.process(np.abs(steps, steps))))
        before, self._last_largest = largest[:-1], largest[-1:]
        return (steps > SUDDENNESS * before).nonzero()[0].tolist()
