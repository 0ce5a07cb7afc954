"""The default method: a low running threshold proposes, and small networks decide.

The first network sees each envelope peak as soon as it is one, and settles nearly all of them.
A doubtful peak waits for a second and then a last look. These also see what followed it, and how
it fits the rhythm and shape of the beats before. A verdict then weighs the last look against the
pulse of those beats, which is what carries detection through heavy noise.
"""

from typing import NamedTuple

import numpy as np

from ecgstream.detectors.base import Detections, Detector, Refractory
from ecgstream.detectors.candidates import (
    HOLD_SAMPLES,
    LEARNING_SAMPLES,
    CandidateFinder,
    Candidates,
)
from ecgstream.detectors.context import SHAPE_SAMPLES, LikelyBeats
from ecgstream.detectors.silence import SilenceGuard
from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.peaks import refine_peak
from ecgstream.dsp.sliding import WeightedAverage
from ecgstream.learned import columns, network


class Look(NamedTuple):
    network: str
    ahead: int  # samples seen past the envelope's peak
    sure_noise: float  # log-odds; anything between these two waits for the next look
    sure_beat: float


SURE_NOISE = -3.5
LOOKS = (
    Look("first_look", HOLD_SAMPLES, SURE_NOISE, 2.5),
    Look("second_look", 8, SURE_NOISE, 1.5),
    Look("last_look", 30, -0.4, -0.4),
)
# Where most peaks are doubtful the signal is noisy, and an early look must be that much surer.
NOISY_DOUBT_SHARE = 0.55
DOUBT_MEMORY_PEAKS = 24
CAUTION = 3.0
VERDICT = "verdict"
LIKELY_BEAT = -0.8
ENDS_SILENCE = 4.0  # asked of a small beat after a long silence
REFRACTORY_S = 0.17
# The networks give the R wave as a correction to its usual place before the envelope's peak.
USUAL_LAG_SAMPLES = 5.5
LAG_SAMPLES_PER_OUTPUT = 4.0
APEX_SEARCH_SAMPLES = 1

_NOTHING = np.zeros(0)
# A peak on its way through the looks. Accepted ones go along, as context for those after them.
_PEAK = np.dtype(
    [
        ("index", np.intp),
        ("memory", float),
        ("first_odds", float),
        ("first_position", float),
        ("odds", float),
        ("position", float),
        ("caution", float),
        ("is_open", bool),
    ]
)


class AdaptiveDetector(Detector):
    feature_name = "envelope"
    feature_rate_hz: float = RATE_HZ
    feature_delay_s = USUAL_LAG_SAMPLES / RATE_HZ

    def __init__(self) -> None:
        self._finder = CandidateFinder()
        self._likely = LikelyBeats()  # by the first look
        self._settled = LikelyBeats()  # by the last look that each one had
        self._waiting = {look: np.zeros(0, _PEAK) for look in LOOKS[1:]}
        self._accepted: list[tuple[Array, Array, Array]] = []
        self._doubts = WeightedAverage(1, DOUBT_MEMORY_PEAKS)
        self._guard = SilenceGuard()
        self._refractory = Refractory(REFRACTORY_S * RATE_HZ)

    def process(self, wave: Array) -> Detections:
        if candidates := self._finder.process(wave):
            self._first_look(candidates)
        for look, peaks in self._waiting.items():
            newest_ripe = self._finder.wave.end - 1 - look.ahead
            if len(peaks) and peaks["index"][0] <= newest_ripe:
                count = peaks["index"].searchsorted(newest_ripe, "right")
                self._waiting[look] = peaks[count:]
                self._look_again(look, peaks[:count])

        positions, decided = self._beats() if self._accepted else (_NOTHING, _NOTHING)
        return Detections(positions, decided, self._finder.envelope, self._finder.threshold)

    def _beats(self) -> tuple[Array, Array]:
        """What the looks accepted, in order of decision, less what cannot be a beat."""
        peaks, positions, decided = map(np.concatenate, zip(*self._accepted, strict=True))
        self._accepted.clear()
        decided = np.maximum(decided, LEARNING_SAMPLES)
        order = np.lexsort((positions, decided))
        peaks, positions, decided = peaks[order], positions[order], decided[order]
        heights = self._finder.log_envelope.at(peaks)
        kept = self._guard.admit(
            decided, heights, lambda i, share: self._convinces(peaks[i], share)
        )
        beats = kept.nonzero()[0][self._refractory.admit(positions[kept])]
        return positions[beats], decided[beats]

    def _convinces(self, peak: int, above_memory: float) -> bool:
        look, peaks = LOOKS[0], np.array([peak])
        memory = _memory_feature(np.array([above_memory]))
        features = columns(*self._finder.describe(peaks, look.ahead), memory)
        return bool(network(look.network)(features)[0, 0] >= ENDS_SILENCE)

    def _first_look(self, candidates: Candidates) -> None:
        look, memory = LOOKS[0], _memory_feature(candidates.above_memory)
        features = columns(*self._finder.describe(candidates.peaks, look.ahead), memory)
        odds, positions = self._ask(look.network, features, candidates.peaks)
        kept = (odds > look.sure_noise).nonzero()[0]
        if not len(kept):
            return
        peaks = np.ones(len(kept), _PEAK)
        peaks["index"], peaks["memory"] = candidates.peaks[kept], memory[kept]
        peaks["odds"] = peaks["first_odds"] = odds[kept]
        peaks["position"] = peaks["first_position"] = positions[kept]
        is_doubt = odds[kept, None] < look.sure_beat
        doubts, weight = self._doubts.process(is_doubt, np.ones(len(kept)))
        peaks["caution"] = CAUTION * (doubts[:, 0] * weight > NOISY_DOUBT_SHARE)
        self._remember(self._likely, peaks)
        self._settle(look, peaks)

    def _look_again(self, look: Look, peaks: Array) -> None:
        if len(rows := peaks["is_open"].nonzero()[0]):
            doubts = peaks[rows]
            indices = doubts["index"]
            features = columns(
                *self._finder.describe(indices, look.ahead),
                doubts["memory"],
                0.5 * doubts["first_odds"],
                self._likely.describe(
                    indices, doubts["first_position"], *self._height_and_shape(indices)
                ),
                self._likely.rivals(indices, look.ahead - HOLD_SAMPLES),
            )
            peaks["odds"][rows], peaks["position"][rows] = self._ask(
                look.network, features, indices
            )
        if look is LOOKS[-1]:
            self._give_verdict(peaks)
        self._settle(look, peaks)

    def _give_verdict(self, peaks: Array) -> None:
        """Weigh what is still open against the rhythm, as the last look found it."""
        self._remember(self._settled, peaks)
        if len(rows := (peaks["is_open"] & (peaks["odds"] > SURE_NOISE)).nonzero()[0]):
            doubts = peaks[rows]
            indices, positions = doubts["index"], doubts["position"]
            features = columns(
                0.5 * doubts["odds"],
                0.5 * doubts["first_odds"],
                doubts["memory"],
                self._likely.rivals(indices, LOOKS[-1].ahead - HOLD_SAMPLES),
                self._settled.describe(indices, positions, *self._height_and_shape(indices)),
                self._settled.pulse(indices, positions),
            )
            peaks["odds"][rows], _ = self._ask(VERDICT, features, indices)

    def _remember(self, beats: LikelyBeats, peaks: Array) -> None:
        if len(likely := peaks[peaks["odds"] > LIKELY_BEAT]):
            looks_like = self._height_and_shape(likely["index"])
            beats.extend(likely["index"], likely["position"], likely["odds"], *looks_like)

    def _settle(self, look: Look, peaks: Array) -> None:
        caution = 0 if look is LOOKS[-1] else peaks["caution"]
        sure = peaks["is_open"] & (peaks["odds"] >= look.sure_beat + caution)
        if len(indices := peaks["index"][sure]):
            now = indices + look.ahead
            self._accepted.append((indices, self._apex(peaks["position"][sure], now), now))
        if look is not LOOKS[-1] and len(peaks):
            peaks["is_open"] &= ~sure
            later, kept = LOOKS[LOOKS.index(look) + 1], peaks[peaks["odds"] > look.sure_noise]
            self._waiting[later] = np.concatenate((self._waiting[later], kept), dtype=_PEAK)

    def _ask(self, name: str, features: Array, peaks: Array) -> tuple[Array, Array]:
        """A network's log-odds that each peak is a beat, and where it would put the R wave."""
        odds, correction = network(name)(features).T
        lag = np.clip(USUAL_LAG_SAMPLES + LAG_SAMPLES_PER_OUTPUT * correction, -1, 20)
        return odds, peaks - lag

    def _height_and_shape(self, peaks: Array) -> tuple[Array, Array]:
        shapes = self._finder.band.windows(peaks + HOLD_SAMPLES, SHAPE_SAMPLES)
        return self._finder.log_envelope.at(peaks), shapes

    def _apex(self, positions: Array, now: Array) -> Array:
        """Move each estimate onto the wave's sharpest turn close by, if it has one."""
        reach = APEX_SEARCH_SAMPLES + 1
        last = np.minimum(np.rint(positions).astype(np.intp) + reach, now)
        wave = self._finder.wave.windows(last, 2 * reach + 1)
        rise, fall = wave[:, 1:-1] - wave[:, :-2], wave[:, 1:-1] - wave[:, 2:]
        sharpness = np.where((rise > 0) == (fall > 0), np.abs(rise + fall), 0)
        turn = np.arange(len(wave)), sharpness.argmax(axis=1)
        apex = last - 2 * reach + 1 + turn[1] + refine_peak(rise[turn], fall[turn])
        return np.where(sharpness[turn] > 0, apex, positions)


def _memory_feature(above_memory: Array) -> Array:
    return np.maximum(above_memory, -5) + 1
