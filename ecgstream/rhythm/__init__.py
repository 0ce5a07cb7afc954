"""Causal rhythm analysis: beat labels, heart rate, and episodes.

Indices here count samples of the front end's wave. Beats are labelled as they ripen; all else is
judged at fixed ticks, from what was known at each tick.
"""

import numpy as np

from ecgstream.dsp.frontend import RATE_HZ, Conditioned
from ecgstream.dsp.history import History
from ecgstream.events import Label
from ecgstream.rhythm.af import AfEvidence
from ecgstream.rhythm.alarms import Alarms, Change
from ecgstream.rhythm.beats import BeatLog, BeatQueue, Found
from ecgstream.rhythm.labels import VentricularClassifier
from ecgstream.rhythm.waveform import TICK_SAMPLES, judge_waveform

HISTORY_SAMPLES = 6 * RATE_HZ


class RhythmAnalyser:
    def __init__(self) -> None:
        self.alarms = Alarms()
        self._wave = History(HISTORY_SAMPLES, np.float32)
        self._raw = History(HISTORY_SAMPLES)
        self._queue = BeatQueue()
        self._log = BeatLog()
        self._classifier = VentricularClassifier()
        self._af = AfEvidence()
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
        if ripe:
            judged = self._classifier.process(ripe, self._wave)
            self._log.note_judged(ripe, judged, self._af.process(ripe, judged))

        changes = []
        if self._next_tick < self._wave.end and not is_padding:
            ticks = np.arange(self._next_tick, self._wave.end, TICK_SAMPLES)
            self._next_tick += TICK_SAMPLES * len(ticks)
            beats = self._log.as_of(ticks)
            waveform = judge_waveform(ticks, self._wave, self._raw, beats)
            changes = self.alarms.process(ticks, beats, waveform)

        if not ripe:
            return [], changes
        labels = np.where(judged.is_ventricular, "V", "N")
        labels[self.alarms.was_unreadable(ripe.labelled)] = "Q"
        return labels.tolist(), changes
