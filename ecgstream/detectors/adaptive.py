"""The default method: a low running threshold proposes, and small networks decide.

The first network sees each envelope peak as soon as it is one, and settles nearly all of them.
A doubtful peak waits for a second and then a last look. These also see what followed it, and how
it fits the rhythm and shape of the beats before.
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
from ecgstream.learned import columns, network


class Look(NamedTuple):
    network: str
    ahead: int  # samples seen past the envelope's peak
    sure_noise: float  # log-odds; anything between these two waits for the next look
    sure_beat: float


LOOKS = (
    Look("first_look", HOLD_SAMPLES, -3.5, 2.5),
    Look("second_look", 8, -3.5, 1.5),
    Look("last_look", 30, -0.4, -0.4),
)
LIKELY_BEAT = -0.8
ENDS_SILENCE = 4.0  # asked of a small beat after a long silence
REFRACTORY_S = 0.17
# The networks give the R wave as a correction to its usual place before the envelope's peak.
USUAL_LAG_SAMPLES = 5.5
LAG_SAMPLES_PER_OUTPUT = 4.0
APEX_SEARCH_SAMPLES = 1

_NOTHING = np.zeros(0)
_DOUBT = np.dtype([("peak", np.intp), ("position", float), ("odds", float), ("memory", float)])


class AdaptiveDetector(Detector):
    feature_name = "envelope"
    feature_rate_hz: float = RATE_HZ
    feature_delay_s = USUAL_LAG_SAMPLES / RATE_HZ

    def __init__(self) -> None:
        self._finder = CandidateFinder()
        self._likely = LikelyBeats()
        self._waiting = {look: np.zeros(0, _DOUBT) for look in LOOKS[1:]}
        self._accepted: list[tuple[Array, Array, Array]] = []
        self._guard = SilenceGuard()
        self._refractory = Refractory(REFRACTORY_S * RATE_HZ)

    def process(self, wave: Array) -> Detections:
        if candidates := self._finder.process(wave):
            self._first_look(candidates)
        for look, doubts in self._waiting.items():
            newest_ripe = self._finder.wave.end - 1 - look.ahead
            if len(doubts) and doubts["peak"][0] <= newest_ripe:
                count = doubts["peak"].searchsorted(newest_ripe, "right")
                self._waiting[look] = doubts[count:]
                self._look_again(look, doubts[:count])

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
        look, peaks = LOOKS[0], candidates.peaks
        doubts = np.zeros(len(peaks), _DOUBT)
        doubts["peak"], doubts["memory"] = peaks, _memory_feature(candidates.above_memory)
        features = columns(*self._finder.describe(peaks, look.ahead), doubts["memory"])
        odds, positions = self._ask(look.network, features, peaks)
        doubts["odds"], doubts["position"] = odds, positions

        likely = odds > LIKELY_BEAT
        if likely.any():
            looks_like = self._height_and_shape(peaks[likely])
            self._likely.extend(peaks[likely], positions[likely], odds[likely], *looks_like)
        self._settle(look, doubts, odds, positions)

    def _look_again(self, look: Look, doubts: Array) -> None:
        peaks = doubts["peak"]
        features = columns(
            *self._finder.describe(peaks, look.ahead),
            doubts["memory"],
            0.5 * doubts["odds"],
            self._likely.describe(peaks, doubts["position"], *self._height_and_shape(peaks)),
            self._likely.rivals(peaks, look.ahead - HOLD_SAMPLES),
        )
        self._settle(look, doubts, *self._ask(look.network, features, peaks))

    def _settle(self, look: Look, doubts: Array, odds: Array, positions: Array) -> None:
        sure = odds >= look.sure_beat
        if sure.any():
            peaks = doubts["peak"][sure]
            now = peaks + look.ahead
            self._accepted.append((peaks, self._apex(positions[sure], now), now))
        doubtful = ~sure & (odds > look.sure_noise)
        if doubtful.any():
            later = LOOKS[LOOKS.index(look) + 1]
            self._waiting[later] = np.concatenate((self._waiting[later], doubts[doubtful]))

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
