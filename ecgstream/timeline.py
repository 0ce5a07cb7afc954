"""Puts what the stages found, counted in samples of their wave, into the input's own time."""

import math

import numpy as np

from ecgstream.detectors.base import Detections
from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ, FrontEnd
from ecgstream.events import Beat, Episode, Label, Trace
from ecgstream.rhythm.alarms import Change
from ecgstream.rhythm.beats import Found

MIN_INTERVAL_S = 0.1
# Any wave looks sudden where the input cuts it off, so a doubtful beat needs room for its QRS.
START_ROOM_S, START_DOUBT = 0.06, 0.5
END_ROOM_S, END_DOUBT = 0.08, 0.12  # there the later looks see only padding
TURNING_S = 0.03  # even a sure one must be seen to turn back


class Timeline:
    """``delay_s`` is how far the wave lags the input, in the wave's own, slowed-down seconds."""

    def __init__(self, fs: float, front_end: FrontEnd, delay_s: float) -> None:
        self._fs, self._front_end, self._delay_s = fs, front_end, delay_s
        self._tempo = fs / front_end.slowed_fs
        self.inputs = 0
        self._gap_ends: list[int] = []
        self._last_sample = -math.inf
        self._unlabelled: list[Beat] = []

    def advance(self, inputs: int) -> None:
        """Take note of the block that the front end has just had."""
        self.inputs += inputs
        self._gap_ends += self._front_end.gaps.resumed_at

    def seconds(self, wave_index: float) -> float:
        return (wave_index / RATE_HZ - self._delay_s) / self._tempo

    def trace(self, wave_index: float, rate_hz: float, values: Array) -> Trace:
        return Trace(self.seconds(wave_index), rate_hz * self._tempo, values)

    def episode(self, change: Change) -> Episode:
        rate_hz = RATE_HZ * self._tempo
        end = None if change.end is None else change.end / rate_hz
        return Episode(
            change.kind, max(0.0, self.seconds(change.start)), end, change.raised / rate_hz
        )

    def beats(
        self, detections: Detections, first_wave: int, is_padding: bool = False
    ) -> tuple[list[Beat], Found | None]:
        """The new beats: as they are reported, and as the rhythm analysis takes them."""
        if not len(detections.positions):
            return [], None
        positions = detections.positions + first_wave
        slowed_fs = self._front_end.slowed_fs
        samples = np.rint((positions / RATE_HZ - self._delay_s) * slowed_fs).astype(np.int64)
        # This only bites just after a change of method.
        earliest = self._last_sample + MIN_INTERVAL_S * slowed_fs
        doubt = np.zeros(len(samples)) if detections.doubt is None else detections.doubt
        is_real = self._are_whole(samples, doubt, is_padding) & (samples >= earliest)
        if not is_real.any():
            return [], None
        samples, decided = (
            samples[is_real],
            detections.decided[is_real].astype(np.int64) + first_wave,
        )
        decided_at = np.minimum(
            self._front_end.resampler.last_input_needed(decided), self.inputs - 1
        )
        rr_s = self._intervals_s(samples)

        fields = [f.tolist() for f in (samples, samples / self._fs, decided_at, rr_s, 60 / rr_s)]
        beats = list(map(Beat._make, zip(*fields, [None] * len(samples), strict=True)))
        for index in np.isnan(rr_s).nonzero()[0]:
            beats[index] = beats[index]._replace(rr=None, rate=None)
        self._unlabelled += beats
        return beats, Found(positions[is_real], decided, rr_s * self._tempo, doubt[is_real])

    def labelled(self, labels: list[Label]) -> list[Beat]:
        """The oldest waiting beats once more, with these labels."""
        beats, self._unlabelled = self._unlabelled[: len(labels)], self._unlabelled[len(labels) :]
        return [Beat._make((*beat[:-1], label)) for beat, label in zip(beats, labels, strict=True)]

    def _are_whole(self, samples: Array, doubt: Array, is_padding: bool) -> Array:
        """Which beats lie far enough from both ends of the input."""
        before_s = START_ROOM_S * (doubt > START_DOUBT)
        after_s = np.where(doubt > END_DOUBT, END_ROOM_S, TURNING_S) * is_padding
        slowed_fs = self._front_end.slowed_fs
        return (samples >= before_s * slowed_fs) & (samples < self.inputs - after_s * slowed_fs)

    def _intervals_s(self, samples: Array) -> Array:
        """NaN for the first, and across a gap."""
        with_last = np.concatenate(([self._last_sample], samples))
        rr_s = np.diff(with_last) / self._fs
        gaps_passed = np.searchsorted(self._gap_ends, with_last, "right")
        rr_s[np.isinf(rr_s) | (np.diff(gaps_passed) > 0)] = np.nan
        self._last_sample = samples[-1]
        del self._gap_ends[: gaps_passed[-1]]
        return rr_s
