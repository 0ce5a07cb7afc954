"""A clip as the rhythm analysis meets it: the real detector's beats, and their truth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgstream import learned
from ecgstream.detectors.adaptive import AdaptiveDetector
from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ, FrontEnd
from ecgstream.dsp.history import History
from ecgstream.evaluation.matching import WINDOW_S, match
from ecgstream.rhythm import HISTORY_SAMPLES
from ecgstream.rhythm.beats import BeatQueue, Found, Judged, Ripe
from ecgstream.rhythm.labels import VentricularClassifier
from ecgstream.timeline import Timeline
from training.clips import Clip


@dataclass
class Heard:
    clip: Clip
    wave: History
    found: Found
    ripe: Ripe
    times: Array

    def judged(self, ask: learned.Ask = learned.ask) -> Judged:
        return VentricularClassifier(ask).process(self.ripe, self.wave)

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """Indices of the true beats that were found, and of the found beats that are true."""
        return match(self.clip.times, self.times, WINDOW_S)

    @property
    def symbols(self) -> Array:
        """Each found beat's annotation; empty for a false one."""
        symbols = np.full(len(self.times), "")
        symbols[self.pairs[1]] = self.clip.symbols[self.pairs[0]]
        return symbols


def hear(clip: Clip) -> Heard | None:
    """None if no beat is found."""
    front_end = FrontEnd(clip.fs)
    timeline, wave = Timeline(clip.fs, front_end, front_end.delay_s), History(HISTORY_SAMPLES, "f4")
    conditioned = front_end.process(clip.samples)
    wave.extend(conditioned.wave)
    timeline.advance(len(clip.samples))
    _, found = timeline.beats(AdaptiveDetector().process(conditioned.wave), 0, False, True)
    if not found:
        return None
    queue = BeatQueue()
    queue.push(found)
    ripe = queue.pop_ripe(wave.end - 1, everything=True)
    assert ripe
    return Heard(clip, wave, found, ripe, ripe.positions / RATE_HZ - front_end.delay_s)
