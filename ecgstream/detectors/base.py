"""What every detection method shares: its interface, the running threshold and the refractory rule.

Indices here count samples of the front end's wave, from the detector's first one.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.peaks import RunningPeak
from ecgstream.events import Trace

# The first seconds only teach the threshold; their beats are decided when this time is over.
LEARNING_S = 1.6
# Keeps the logarithm of a flat line finite.
SILENCE = 1e-25


class Detections(NamedTuple):
    positions: Array  # R waves, between samples where the method can tell
    decided: Array  # the last sample that each decision needed
    feature: Array  # what the method looks at, for display
    threshold: Array  # what it was compared with, sample by sample
    doubt: Array | None = None  # in each beat at first sight, from 0 to 1, if the method can tell


class Detector(Protocol):
    feature_name: str
    feature_rate_hz: float
    feature_delay_s: float  # from the R wave in the front end's wave to its peak in the feature
    is_finer_than_a_sample: bool = False

    def process(self, wave: Array) -> Detections: ...

    def stages(self) -> dict[str, Trace]:
        """The last block at the method's inner steps, timed by the wave; the report shows them."""
        return {}


class RunningThreshold:
    """A share of the feature's recent peak. It falls between beats, and so follows any gain."""

    def __init__(self, share: float, fall_s: float, rate_hz: float) -> None:
        self._share = share
        self._peak = RunningPeak(fall_s * rate_hz)
        self._count = 0

    def process(self, log_feature: Array) -> Array:
        """From the logarithm of the feature, return the threshold at each sample."""
        indices = np.arange(self._count, self._count + len(log_feature), dtype=np.float64)
        self._count += len(log_feature)
        return (
            np.exp(self._peak.process(log_feature, indices), dtype=log_feature.dtype) * self._share
        )


class Refractory:
    """No heart beats twice within ``period``: of two such detections, the first decided stands."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._open_from = -np.inf

    def admit(self, positions: Array) -> Array:
        """Return the indices of those positions, given in order of decision, that are beats."""
        ends = np.concatenate(([self._open_from], positions + self._period))
        stands = np.ones(len(ends), bool)
        # Only the few that follow any other too closely need a look at which of those stood.
        for index in (positions < np.maximum.accumulate(ends)[:-1]).nonzero()[0].tolist():
            last = index
            while not stands[last]:
                last -= 1
            stands[index + 1] = positions[index] >= ends[last]
        self._open_from = ends[stands][-1]
        return stands[1:].nonzero()[0]
