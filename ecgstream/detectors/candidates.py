"""The first half of the adaptive method: envelope peaks that might be beats."""

from typing import NamedTuple

import numpy as np

from ecgstream.detectors.base import LEARNING_S, SILENCE, RunningThreshold
from ecgstream.dsp import Array
from ecgstream.dsp.filters import IirFilter, butterworth
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History
from ecgstream.dsp.peaks import PeakPicker, RunningPeak
from ecgstream.dsp.sliding import SlidingWindow

QRS_BAND_HZ = (6.5, 35.0)
ENVELOPE_SAMPLES = 8
HOLD_SAMPLES = 2
PEAK_SPACING_SAMPLES = 6
# Low on purpose: the threshold only proposes, and must not miss a small beat after a tall one.
THRESHOLD_SHARE = 0.17
THRESHOLD_FALL_S = 0.7
MEMORY_FALL_S = 15.0
LEARNING_SAMPLES = round(LEARNING_S * RATE_HZ)
SLOPE_SAMPLES = 46
POOL_SAMPLES = 8
POOLS = 40
HISTORY_SAMPLES = 5 * RATE_HZ


class Candidates(NamedTuple):
    peaks: Array  # index of each envelope peak
    above_memory: Array  # log of its height over the tallest peak of the last half minute or so


class CandidateFinder:
    """Band-pass, sliding envelope and running threshold, and the history that describes a peak."""

    def __init__(self) -> None:
        self._band_pass = IirFilter(butterworth(2, QRS_BAND_HZ, "bandpass", RATE_HZ))
        self._envelope = SlidingWindow(ENVELOPE_SAMPLES, np.add)
        self._pool = SlidingWindow(POOL_SAMPLES, np.maximum, np.log(SILENCE))
        self._threshold = RunningThreshold(THRESHOLD_SHARE, THRESHOLD_FALL_S, RATE_HZ)
        self._picker = PeakPicker(before=PEAK_SPACING_SAMPLES, after=HOLD_SAMPLES)
        self._memory = RunningPeak(MEMORY_FALL_S * RATE_HZ)
        self._unripe = np.zeros(0, np.intp)
        self._is_above = History(HISTORY_SAMPLES, bool)
        self._pooled = History(HISTORY_SAMPLES, np.float32, np.log(SILENCE))
        self.wave = History(HISTORY_SAMPLES, np.float32)
        self.band = History(HISTORY_SAMPLES, np.float32)
        self.log_envelope = History(HISTORY_SAMPLES, np.float32, np.log(SILENCE))
        self.envelope = self.threshold = np.zeros(0)  # of the last block

    def process(self, wave: Array) -> Candidates | None:
        band = self._band_pass.process(wave).astype(np.float32)
        self.envelope = self._envelope.process(np.abs(band)) / ENVELOPE_SAMPLES
        log_envelope = np.log(self.envelope + SILENCE)
        self.threshold = self._threshold.process(log_envelope)
        self.wave.extend(wave)
        self.band.extend(band)
        self.log_envelope.extend(log_envelope)
        self._pooled.extend(self._pool.process(log_envelope))
        self._is_above.extend(self.envelope > self.threshold)

        peaks = self._picker.process(log_envelope)
        if len(self._unripe):
            peaks = np.concatenate((self._unripe, peaks))
        if self.wave.end <= LEARNING_SAMPLES:
            self._unripe = peaks
            return None
        self._unripe = peaks[:0]
        if len(peaks):
            peaks = peaks[self._is_above.at(peaks)]
        return Candidates(peaks, self._above_memory(peaks)) if len(peaks) else None

    def _above_memory(self, peaks: Array) -> Array:
        heights = self.log_envelope.at(peaks)
        memory = self._memory.process(heights, peaks)
        is_early = peaks + HOLD_SAMPLES <= LEARNING_SAMPLES
        if is_early.any():  # these waited, so each can be measured against all the others
            memory[is_early] = memory[is_early].max()
        return heights - memory

    def describe(self, peaks: Array, ahead: int) -> tuple[Array, Array]:
        """The signal up to ``ahead`` samples past each peak, free of gain and polarity."""
        height = self.log_envelope.at(peaks)
        band = self.band.windows(peaks, ENVELOPE_SAMPLES)
        strongest = band[np.arange(len(peaks)), np.abs(band).argmax(axis=1)]
        scale = np.copysign(np.exp(-height), strongest)
        wave = self.wave.windows(peaks + ahead, SLOPE_SAMPLES + ahead + 1)
        slopes = (wave[:, 1:] - wave[:, :-1]) * scale[:, None]
        pools = self._pooled.windows(peaks + ahead, POOLS + ahead // POOL_SAMPLES, POOL_SAMPLES)
        pools -= height[:, None]
        np.clip(pools, -5, 4, out=pools)
        return slopes, 0.5 * pools
