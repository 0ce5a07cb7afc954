"""A display gain that fits the signal, and then stays put."""

import numpy as np

from ecgstream.dsp import Array

# An ECG's usual 2.5, 5, 10 and 20 mm/mV are all on this ladder.
LADDER = np.outer(10.0 ** np.arange(-18, 19), [1, 1.5, 2, 2.5, 3.5, 5, 7]).ravel()
COMFORTABLE_FILL = 0.8
LEAST_FILL = 0.35
GROW_AFTER_S = 3.0
PARTS = 6


class AutoGain:
    def __init__(self) -> None:
        self.mm_per_unit: float | None = None
        self._small_since: float | None = None

    def fit(
        self, values: Array, room_mm: float, now_s: float, has_beats: bool, is_full: bool = True
    ) -> float:
        """Shrink at once. Grow slowly, and only with beats, or noise would fill the screen."""
        magnitudes = np.abs(values[np.isfinite(values)])
        if len(magnitudes) < PARTS or not magnitudes.any():
            return self.mm_per_unit or 1.0
        peaks = np.sort([part.max() for part in np.array_split(magnitudes, PARTS)])
        # One artefact on a full screen does not set the scale.
        peak = peaks[-2] if is_full and peaks[-1] > 2 * peaks[-2] > 0 and has_beats else peaks[-1]
        fill = peak * (self.mm_per_unit or np.inf) / room_mm

        if fill >= LEAST_FILL or not has_beats:
            self._small_since = None
        elif self._small_since is None:
            self._small_since = now_s
        has_waited = self._small_since is not None and abs(now_s - self._small_since) > GROW_AFTER_S
        if fill > 1 or has_waited or self.mm_per_unit is None:
            step = LADDER.searchsorted(COMFORTABLE_FILL * room_mm / peak) - 1
            self.mm_per_unit, self._small_since = float(LADDER[max(step, 0)]), None
        return self.mm_per_unit
