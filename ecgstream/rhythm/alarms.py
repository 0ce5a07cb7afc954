"""Applies the rules in order of precedence, and reports the episodes that begin and end."""

from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.history import History
from ecgstream.events import Quality
from ecgstream.rhythm import rules
from ecgstream.rhythm.latch import Latch, Latest, Rule
from ecgstream.rhythm.rate import Limits, heart_rate
from ecgstream.rhythm.rules import Evidence
from ecgstream.rhythm.waveform import TICK_SAMPLES

# More than the front end's delay, so that two episodes of one kind never overlap.
EPISODE_SPACING_SAMPLES = 8


class Change(NamedTuple):
    """An episode in samples of the wave."""

    kind: str
    start: float
    raised: int
    end: int | None = None


class Alarms:
    def __init__(self) -> None:
        self.limits = Limits()
        self.heart_rate: float | None = None
        self.quality: Quality = "good"
        self._latches = {
            "no-signal": Latch(),
            "vf": Latch(on_ticks=3, off_ticks=2),
            "noise": Latch(on_ticks=2, off_ticks=2),
            "vt": Latch(),
            "asystole": Latch(),
            "pause": Latch(),
            "bradycardia": Latch(),
            "tachycardia": Latch(on_ticks=2),
            "af": Latch(),
            "bigeminy": Latch(),
        }
        self._ticks: Array = np.zeros(0)
        self._changes: list[Change] = []
        self._open: dict[str, Change] = {}
        self._ended = dict.fromkeys(self._latches, 0)
        self._last_heart, self._last_gone, self._last_vf = Latest(), Latest(0), Latest()
        self._last_hiding, self._last_unreadable, self._last_unclear = Latest(), Latest(), Latest()
        self._unreadable = History(4, bool)

    def process(self, now: Evidence) -> list[Change]:
        self._ticks, self._changes = now.ticks, []
        has_had_heart = self._last_heart.process(rules.shows_a_heart(now), now.ticks) > 0
        no_signal = self._judge("no-signal", rules.no_signal(now, has_had_heart))
        is_obscured = rules.is_obscured(
            now, self._last_hiding.process(rules.hides_beats(now), now.ticks)
        )
        unreadable, is_arrest, vt = self._judge_lethal(now, no_signal, is_obscured)
        self._unreadable.extend(unreadable | (now.waveform.vf_odds > rules.VF_ODDS.on))
        self._judge_others(now, unreadable, is_arrest, vt, is_obscured)
        self.quality = self._quality(now)
        return sorted(self._changes, key=lambda change: change.end or change.raised)

    def was_unreadable(self, indices: Array) -> Array:
        """Whether the last tick before each index found no rhythm to read."""
        ticks_passed = np.minimum((indices + 1) // TICK_SAMPLES, self._unreadable.end)
        return self._unreadable.at(ticks_passed - 1)

    def _judge_lethal(
        self, now: Evidence, no_signal: Array, is_obscured: Array
    ) -> tuple[Array, Array, Array]:
        """Each hands over to the next without a lull. Noise delays VT, but never ends it."""
        connected_from = self._last_gone.process(no_signal, now.ticks)
        last_vf = self._last_vf.process(now.waveform.vf_odds > rules.VF_ODDS.on, now.ticks)
        vf = self._judge("vf", rules.vf(now, last_vf), no_signal | now.is_silent)
        still = rules.asystole(now, connected_from, is_obscured)
        asystole = self._judge("asystole", still, no_signal | vf)

        noise = rules.noise(now, is_obscured)
        is_explained = no_signal | now.waveform.is_dead | vf | asystole
        is_noisy = self._latch("noise", noise, is_explained | (now.waveform.vf_odds > 0))
        vt = self._judge("vt", rules.vt(now, is_noisy), no_signal | vf | asystole)
        self._report("noise", is_noisy & ~vt, noise.since)
        return no_signal | vf | (is_noisy & ~vt), asystole, vt

    def _judge_others(
        self, now: Evidence, unreadable: Array, asystole: Array, vt: Array, is_obscured: Array
    ) -> None:
        held_back = unreadable | asystole
        is_unclear = held_back | is_obscured | now.waveform.is_dead
        self._judge("pause", rules.pause(now, self._last_unclear.process(is_unclear, now.ticks)))
        rate = heart_rate(
            now.ticks, now.beats, self._last_unreadable.process(unreadable, now.ticks)
        )
        self.heart_rate = None if np.isnan(rate.bpm[-1]) else float(rate.bpm[-1])
        self._judge("bradycardia", rules.bradycardia(rate, self.limits), held_back)
        self._judge("tachycardia", rules.tachycardia(now, rate, self.limits), held_back)
        self._judge("af", rules.af(now), held_back | vt)
        self._judge("bigeminy", rules.bigeminy(now), held_back | vt)

    def _quality(self, now: Evidence) -> Quality:
        if self._open.keys() & {"no-signal", "noise"}:
            return "poor"
        is_explained = self._open.keys() & {"vf", "vt", "asystole"}
        return "fair" if rules.is_shaky(now)[-1] and not is_explained else "good"

    def _judge(self, kind: str, rule: Rule, blocked: Array | None = None) -> Array:
        state = self._latch(kind, rule, np.zeros_like(rule.on) if blocked is None else blocked)
        self._report(kind, state, rule.since)
        return state

    def _latch(self, kind: str, rule: Rule, blocked: Array) -> Array:
        return self._latches[kind].process(self._ticks // TICK_SAMPLES, rule, blocked)

    def _report(self, kind: str, state: Array, since: Array) -> None:
        before = np.concatenate(([kind in self._open], state[:-1]))
        for index in (state != before).nonzero()[0]:
            tick = int(self._ticks[index])
            if state[index]:
                start = np.fmax(since[index], self._ended[kind])
                self._open[kind] = Change(kind, float(min(start, tick)), tick)
                self._changes.append(self._open[kind])
            else:
                self._changes.append(self._open.pop(kind)._replace(end=tick))
                self._ended[kind] = tick + EPISODE_SPACING_SAMPLES
