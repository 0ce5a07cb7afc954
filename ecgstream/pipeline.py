"""The one signal path, for a stream (`Pipeline`) and for a whole array (`analyze`)."""

import math
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecgstream.detectors import make_detector
from ecgstream.detectors.base import LEARNING_S, Detections
from ecgstream.dsp import Array
from ecgstream.dsp.fm import DEFAULT_DEVIATION_HZ_PER_MV, FmDemodulator
from ecgstream.dsp.frontend import RATE_HZ, Conditioned, FrontEnd
from ecgstream.errors import EcgStreamError
from ecgstream.events import Analysis, Beat, Episode, Label, Trace, Trigger, Update
from ecgstream.rhythm import RhythmAnalyser
from ecgstream.rhythm.alarms import Change, Limits
from ecgstream.rhythm.beats import Found
from ecgstream.trigger import TriggerStage

# Longer than any method waits after an R wave.
FLUSH_S = 0.9
MIN_INTERVAL_S = 0.1
# Long enough to spread each call's overhead, short enough to bound the working memory.
ANALYZE_BLOCK_SAMPLES = 1 << 20

_beat = partial(tuple.__new__, Beat)  # three times as fast as Beat._make


class Pipeline:
    """Finds beats and rhythms in one lead of ECG, block by block.

    The input may have any gain, offset and polarity. NaN marks a missing sample. The result does
    not depend on how the input is cut into blocks. Use a pipeline from one thread at a time.

    Args:
        fs: Sampling rate in Hz, from 50 up.
        method: "adaptive", "threshold", "template", "spectrogram", "hilbert" or "peaks".
        mains: Hum to reject: "auto" for both 50 and 60 Hz, 50, 60 or "off".
        fm: Carrier frequency in Hz, if the ECG is frequency-modulated.
        fm_deviation: How far one millivolt moves that carrier, in Hz.
        limits: The rates in bpm below and above which bradycardia and tachycardia are raised.
        trigger: Also fire on each R wave itself, into ``Update.triggers``; see docs/trigger.md.
        **settings: The method's own settings; see docs/methods.md.

    Raises:
        EcgStreamError: For an unusable argument. It is a ``ValueError``.

    Example:
        >>> pipeline = Pipeline(fs=500)
        >>> for block in blocks:
        ...     for beat in pipeline.process(block).beats:
        ...         print(beat.time, beat.rate)
    """

    def __init__(
        self,
        fs: float,
        method: str = "adaptive",
        *,
        mains: str | int = "auto",
        fm: float | None = None,
        fm_deviation: float = DEFAULT_DEVIATION_HZ_PER_MV,
        limits: tuple[float, float] = Limits(),
        trigger: bool = False,
        **settings: float,
    ) -> None:
        self.fs = float(fs)
        self._front_end = FrontEnd(self.fs, str(mains))
        self._demodulator = None if fm is None else FmDemodulator(self.fs, fm, fm_deviation)
        input_delay_s = getattr(self._demodulator, "delay_s", 0)
        self._delay_s = self._front_end.delay_s + input_delay_s
        self._trigger = TriggerStage(self.fs, str(mains), input_delay_s) if trigger else None
        self._rhythm = RhythmAnalyser()
        self._inputs = self._waves = 0
        self._gap_ends: list[int] = []
        self._last_sample = -math.inf
        self._unlabelled: list[list[Any]] = [[] for _ in Beat._fields[:-1]]
        self._is_flushed = False
        self.set_limits(*limits)
        self.set_method(method, **settings)

    @property
    def filter_delay(self) -> float:
        """Seconds by which the filters hold an R wave back before the method can weigh it."""
        return self._delay_s + self._detector.feature_delay_s

    def set_method(self, method: str, **settings: float) -> None:
        """Change the method in mid-stream. The new one learns the signal afresh."""
        self._detector = make_detector(method, **settings)
        self._detector_start, self._features = self._waves, 0

    def set_limits(self, low_bpm: float, high_bpm: float) -> None:
        """Change the alarm limits in mid-stream."""
        self._rhythm.alarms.limits = Limits(low_bpm, high_bpm).checked()

    def process(self, block: ArrayLike) -> Update:
        """Take the next samples (one-dimensional, of any length) and return what they settle."""
        if self._is_flushed:
            raise EcgStreamError("this pipeline has been flushed; make a new one for more input")
        samples = _as_samples(block)
        self._inputs += len(samples)
        if self._demodulator:
            samples = self._demodulator.process(samples)
        conditioned = self._front_end.process(samples)
        self._gap_ends += self._front_end.gaps.resumed_at
        return self._advance(conditioned)

    def flush(self) -> Update:
        """End the input, and return the beats and labels that were waiting for more of it."""
        still_learning_s = max(0, LEARNING_S - (self._waves - self._detector_start) / RATE_HZ)
        padding = 0 if self._is_flushed else math.ceil((still_learning_s + FLUSH_S) * self.fs)
        self._is_flushed = True
        update = self._advance(self._front_end.process(np.full(padding, np.nan)))
        update.wave, update.feature, update.threshold = (
            trace._replace(values=trace.values[trace.times < self._inputs / self.fs])
            for trace in (update.wave, update.feature, update.threshold)
        )
        return update

    def _stages(self) -> dict[str, Trace]:
        """For the report only: the last block inside the method, in the input's time."""
        start_s = self._seconds(self._detector_start)
        stages = self._detector.stages()
        return {name: trace._replace(start=trace.start + start_s) for name, trace in stages.items()}

    def _advance(self, conditioned: Conditioned) -> Update:
        detector = self._detector
        detections = detector.process(conditioned.wave)
        fields, found = self._place(detections) if len(detections.positions) else ([], None)
        labels, changes = self._rhythm.process(conditioned, found, self._is_flushed)
        beats, labelled = self._make_beats(fields, labels)

        wave = Trace(self._seconds(self._waves), RATE_HZ, conditioned.wave)
        if self._front_end.gaps.missing is not None:  # a held line would look like a still heart
            wave = wave._replace(values=np.where(np.isnan(conditioned.raw), np.nan, wave.values))
        rate_hz = detector.feature_rate_hz
        start_s = self._seconds(self._detector_start) - detector.feature_delay_s
        start_s += self._features / rate_hz
        self._waves += len(conditioned.wave)
        self._features += len(detections.feature)
        fired = []
        if self._trigger and not self._is_flushed:
            r_waves, _, decided_at, *_ = fields or [[]] * 3
            fired = self._trigger.process(
                conditioned.bridged, *map(np.array, (r_waves, decided_at))
            )
        return Update(
            beats,
            labelled,
            [self._episode(change) for change in changes],
            self._rhythm.alarms.heart_rate,
            wave,
            Trace(start_s, rate_hz, detections.feature),
            Trace(start_s, rate_hz, detections.threshold),
            [Trigger(sample, sample / self.fs) for sample in fired],
        )

    def _place(self, detections: Detections) -> tuple[list[list[Any]], Found | None]:
        """Put detections into the input's own time; a list for each of a beat's fields."""
        positions = detections.positions + self._detector_start
        decided = detections.decided.astype(np.int64) + self._detector_start
        samples = np.rint((positions / RATE_HZ - self._delay_s) * self.fs).astype(np.int64)
        # The second bound only bites just after a change of method.
        earliest = max(0, self._last_sample + MIN_INTERVAL_S * self.fs)
        is_real = (samples >= earliest) & (samples < self._inputs)
        if not is_real.any():
            return [], None
        positions, decided, samples = positions[is_real], decided[is_real], samples[is_real]
        decided_at = self._front_end.resampler.last_input_needed(decided)

        with_last = np.concatenate(([self._last_sample], samples))
        rr_s = np.diff(with_last) / self.fs
        gaps_passed = np.searchsorted(self._gap_ends, with_last, "right")
        rr_s[np.isinf(rr_s) | (np.diff(gaps_passed) > 0)] = np.nan
        self._last_sample = samples[-1]
        del self._gap_ends[: gaps_passed[-1]]

        decided_at = np.minimum(decided_at, self._inputs - 1)
        fields = [f.tolist() for f in (samples, samples / self.fs, decided_at, rr_s, 60 / rr_s)]
        for unknown in np.isnan(rr_s).nonzero()[0]:
            fields[-2][unknown] = fields[-1][unknown] = None
        return fields, Found(positions, decided, rr_s)

    def _make_beats(
        self, fields: list[list[Any]], labels: list[Label]
    ) -> tuple[list[Beat], list[Beat]]:
        """The new beats, and the oldest waiting ones with their labels."""
        if not (fields or labels):
            return [], []
        for waiting, field in zip(self._unlabelled, fields, strict=False):
            waiting += field
        labelled = list(map(_beat, zip(*self._unlabelled, labels, strict=False)))
        self._unlabelled = [waiting[len(labels) :] for waiting in self._unlabelled]
        return self._new_beats(fields) if fields else [], labelled

    def _new_beats(self, fields: list[list[Any]]) -> list[Beat]:
        return list(map(_beat, zip(*fields, repeat(None))))

    def _episode(self, change: Change) -> Episode:
        start = max(0.0, self._seconds(change.start))
        end = None if change.end is None else change.end / RATE_HZ
        return Episode(change.kind, start, end, change.raised / RATE_HZ)

    def _seconds(self, wave_index: float) -> float:
        return wave_index / RATE_HZ - self._delay_s


class _LabelledOnly(Pipeline):
    """For `analyze`, which would throw the unlabelled beats away."""

    def _new_beats(self, fields: list[list[Any]]) -> list[Beat]:
        return []


def analyze(signal: ArrayLike, fs: float, method: str = "adaptive", **options: Any) -> Analysis:
    """Run a `Pipeline` over a whole recording; the arguments are the pipeline's.

    Example:
        >>> analysis = analyze(ecg, fs=360)
        >>> [beat.time for beat in analysis.beats if beat.label == "V"]
    """
    pipeline = _LabelledOnly(fs, method, **options)
    samples = _as_samples(signal)
    analysis = Analysis(pipeline.fs)
    for start in range(0, len(samples), ANALYZE_BLOCK_SAMPLES):
        analysis.add(pipeline.process(samples[start : start + ANALYZE_BLOCK_SAMPLES]))
    analysis.add(pipeline.flush())
    return analysis


def _as_samples(block: ArrayLike) -> Array:
    samples = np.asarray(block)
    if samples.ndim != 1:
        raise EcgStreamError(
            f"expected one lead as a 1-D array, not shape {samples.shape}; "
            "pick a channel, as in block[:, 0]"
        )
    if samples.dtype.kind not in "fiu":
        raise EcgStreamError(f"expected real numbers, not {samples.dtype}; convert them first")
    if isinstance(block, np.ma.MaskedArray):
        return np.ma.filled(block.astype(np.float64), np.nan)
    return samples.astype(np.float64, copy=False)
