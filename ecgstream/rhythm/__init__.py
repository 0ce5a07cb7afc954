"""Causal rhythm analysis: beat labels, heart rate, signal quality and episodes.

Indices here count samples of the front end's wave. Beats are labelled as they ripen; all else is
judged at fixed ticks, from what was known at each tick.
"""

import numpy as np

from ecgstream.dsp.frontend import RATE_HZ, Conditioned
from ecgstream.dsp.history import History
from ecgstream.events import Label
from ecgstream.rhythm.af import AfEvidence
from ecgstream.rhythm.alarms import Alarms
from ecgstream.rhythm.beats import BeatLog, BeatQueue, Found, Ripe
from ecgstream.rhythm.dead import NoiseFloor
from ecgstream.rhythm.episodes import Change
from ecgstream.rhythm.evidence import Evidence
from ecgstream.rhythm.labels import VentricularClassifier
from ecgstream.rhythm.sustained import RunFollower
from ecgstream.rhythm.waveform import TICK_SAMPLES, judge_waveform

HISTORY_SAMPLES = 6 * RATE_HZ


class RhythmAnalyser:
    """What was learned on people is not called on any other heart."""

    def __init__(self, is_human: bool = True) -> None:
        self.alarms = Alarms()
        self._is_human = is_human
        self._wave = History(HISTORY_SAMPLES, np.float32)
        self._raw = History(HISTORY_SAMPLES)
        self._queue = BeatQueue()
        self._log = BeatLog()
        self._classifier = VentricularClassifier()
        self._af = AfEvidence()
        self._runs = RunFollower()
        self._floor = NoiseFloor()
        self._next_tick = TICK_SAMPLES - 1

    def process(
        self, signal: Conditioned, found: Found | None, is_padding: bool
    ) -> tuple[list[Label], list[Change]]:
        """Return the labels of the oldest unlabelled beats, and the episodes that changed."""
        self._wave.extend(signal.wave)
        self._raw.extend(signal.raw)
        if found:
            self._queue.push(found)
            self._log.note_found(found)
        ripe = self._queue.pop_ripe(self._wave.end - 1, everything=is_padding)
        labels = self._judge_beats(ripe, is_padding) if ripe else None
        changes = self.alarms.finish() if is_padding else self._judge_ticks()
        if ripe is None or labels is None:
            return [], changes
        labels[self.alarms.was_unreadable(ripe.labelled)] = "Q"
        return labels.tolist(), changes

    def _judge_beats(self, ripe: Ripe, is_padding: bool) -> np.ndarray:
        judged = self._classifier.process(ripe, self._wave)
        run_starts = self._runs.process(ripe, judged)
        if not is_padding:  # no tick follows that could use the evidence
            self._log.note_judged(ripe, judged, *self._af.process(ripe, judged), run_starts)
        is_ventricular = judged.is_ventricular | ~np.isnan(run_starts)
        return np.where(is_ventricular & self._is_human, "V", "N")

    def _judge_ticks(self) -> list[Change]:
        if self._next_tick >= self._wave.end:
            return []
        ticks = np.arange(self._next_tick, self._wave.end, TICK_SAMPLES)
        self._next_tick += TICK_SAMPLES * len(ticks)
        beats = self._log.as_of(ticks)
        floor = self._floor.process(ticks, self._wave, beats)
        evidence = Evidence(
            ticks, beats, judge_waveform(ticks, self._wave, self._raw, beats, floor)
        )
        return self.alarms.process(evidence if self._is_human else evidence.for_an_animal())
