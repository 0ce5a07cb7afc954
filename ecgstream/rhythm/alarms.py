"""Turns the evidence at each tick into episodes. Faults of the signal hold back rhythm calls."""

from typing import NamedTuple, Self

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History
from ecgstream.errors import EcgStreamError
from ecgstream.rhythm.beats import RecentBeats
from ecgstream.rhythm.latch import Latch, Latest
from ecgstream.rhythm.rate import ASYSTOLE_S, heart_rate
from ecgstream.rhythm.waveform import TICK_SAMPLES, WINDOW_SAMPLES, Waveform

HYSTERESIS_BPM = 3
MIN_ALARM_INTERVALS = 4
VT_BEATS = 5
VT_BPM = 100
VT_LAPSE_S = 2.0
# Log-odds at which an episode goes on, and off.
VF_ODDS = (0.0, -1.8)
NOISE_ODDS = (1.0, -1.0)
AF_ODDS = (0.3, -0.5)
# Below this RMS against the patient's QRS a beatless signal is silent; above the next, it is noise.
SILENT_LOUDNESS = 0.04
NOISY_LOUDNESS = 0.15
AF_ONSET_S = 10.0
# More than the front end's delay, so that two episodes of one kind never overlap.
EPISODE_SPACING_SAMPLES = 8
# A signal with no noise at all is also flat between its beats.
DEAD_AFTER_S = 1.5


class Limits(NamedTuple):
    low_bpm: float = 50
    high_bpm: float = 120

    def checked(self) -> Self:
        if not 0 <= self.low_bpm < self.high_bpm:
            raise EcgStreamError(
                f"alarm limits of {self.low_bpm:g} and {self.high_bpm:g} bpm make no sense; "
                "give the lower one first"
            )
        return self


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
        self._latches = {
            "no-signal": Latch(),
            "vf": Latch(on_ticks=3, off_ticks=3),
            "noise": Latch(on_ticks=2, off_ticks=2),
            "asystole": Latch(),
            "vt": Latch(),
            "bradycardia": Latch(),
            "tachycardia": Latch(on_ticks=2),
            "af": Latch(),
        }
        self._open: dict[str, Change] = {}
        self._ended = dict.fromkeys(self._latches, 0)
        self._last_unreadable, self._last_gone = Latest(), Latest(0)
        self._unreadable = History(4, bool)

    def process(self, ticks: Array, beats: RecentBeats, waveform: Waveform) -> list[Change]:
        changes: list[Change] = []
        numbers, never = ticks // TICK_SAMPLES, np.zeros(len(ticks), bool)

        def judge(kind: str, on: Array, off: Array, blocked: Array, since: Array) -> Array:
            state = self._latches[kind].process(numbers, on, off, blocked)
            changes.extend(self._changes(kind, state, ticks, since))
            return state

        last_beat = np.fmax(beats.positions[:, -1], 0)
        silence_s = (ticks - last_beat) / RATE_HZ
        is_beatless = silence_s >= ASYSTOLE_S
        window_start = ticks - WINDOW_SAMPLES
        # With no beat ever seen, there is nothing to say that a patient is connected.
        is_vacant = is_beatless & np.isnan(beats.positions[:, -1]) & (waveform.vf_odds < VF_ODDS[1])
        patience_s = np.fmin(1.3 * np.fmax(beats.rr_s[:, -1], DEAD_AFTER_S), ASYSTOLE_S)
        patience_s[np.isnan(beats.rr_s[:, -1])] = ASYSTOLE_S - 0.9
        is_gone = waveform.is_missing | is_vacant | (waveform.is_dead & (silence_s > patience_s))
        gone_since = np.where(waveform.is_missing, ticks - TICK_SAMPLES, last_beat + 0.4 * RATE_HZ)
        no_signal = judge("no-signal", is_gone, ~is_gone & ~waveform.is_dead, never, gone_since)
        connected_from = self._last_gone.process(no_signal, ticks)

        is_silent = is_beatless & (waveform.loudness < SILENT_LOUDNESS)
        on, off = _crossings(waveform.vf_odds, VF_ODDS)
        vf = judge("vf", on, off, no_signal | is_silent, window_start)

        on, off = _crossings(waveform.noise_odds, NOISE_ODDS)
        is_drowned = is_beatless & (waveform.loudness > NOISY_LOUDNESS)
        is_not_noise = no_signal | waveform.is_dead | is_silent | vf
        is_not_noise |= waveform.vf_odds > VF_ODDS[0]
        noise = judge("noise", on | is_drowned, off & ~is_drowned, is_not_noise, window_start)

        unreadable = no_signal | vf | noise
        self._unreadable.extend(unreadable)
        has_waited = ticks - connected_from >= ASYSTOLE_S * RATE_HZ
        is_still = is_beatless & has_waited & ~is_drowned & (is_silent | (waveform.vf_odds < 0))
        asystole = judge("asystole", is_still, ~is_beatless, unreadable, last_beat)

        held_back = unreadable | asystole
        run_start, is_over = _ventricular_runs(ticks, beats)
        vt = judge("vt", ~np.isnan(run_start), is_over & np.isnan(run_start), held_back, run_start)

        rate, count = heart_rate(ticks, beats, self._last_unreadable.process(unreadable, ticks))
        self.heart_rate = None if np.isnan(rate[-1]) else float(rate[-1])
        since = beats.positions[np.arange(len(ticks)), -1 - count]
        low, high = self.limits
        shown, is_settled = np.rint(rate), count >= MIN_ALARM_INTERVALS
        is_slow = (shown < low) & (is_settled | (shown < 0.7 * low))
        judge("bradycardia", is_slow, ~(shown < low + HYSTERESIS_BPM), held_back, since)
        is_fast = (shown > high) & is_settled
        judge("tachycardia", is_fast, ~(shown > high - HYSTERESIS_BPM), held_back, since)

        on, off = _crossings(beats.af_odds, AF_ODDS)
        judge("af", on, off, held_back | vt, ticks - AF_ONSET_S * RATE_HZ)
        return sorted(changes, key=lambda change: change.end or change.raised)

    def was_unreadable(self, indices: Array) -> Array:
        """Whether the last tick before each index found no rhythm to read."""
        ticks_passed = np.minimum((indices + 1) // TICK_SAMPLES, self._unreadable.end)
        return self._unreadable.at(ticks_passed - 1)

    def _changes(self, kind: str, state: Array, ticks: Array, since: Array) -> list[Change]:
        changes = []
        before = np.concatenate(([kind in self._open], state[:-1]))
        for index in (state != before).nonzero()[0]:
            now = int(ticks[index])
            if state[index]:
                self._open[kind] = Change(kind, float(max(since[index], self._ended[kind])), now)
                changes.append(self._open[kind])
            else:
                changes.append(self._open.pop(kind)._replace(end=now))
                self._ended[kind] = now + EPISODE_SPACING_SAMPLES
        return changes


def _crossings(odds: Array, levels: tuple[float, float]) -> tuple[Array, Array]:
    return odds > levels[0], odds < levels[1]


def _ventricular_runs(ticks: Array, beats: RecentBeats) -> tuple[Array, Array]:
    """Where a fast run of ventricular beats began, if one has just been seen; and is it over?"""
    is_ventricular, positions = beats.ventricular_odds > 0, beats.judged_positions
    first, last = positions[:, : 1 - VT_BEATS], positions[:, VT_BEATS - 1 :]
    is_run = (last - first < (VT_BEATS - 1) * RATE_HZ * 60 / VT_BPM) & (
        last > (ticks - VT_LAPSE_S * RATE_HZ)[:, None]
    )
    for offset in range(VT_BEATS):
        is_run &= is_ventricular[:, offset : offset + is_run.shape[1]]
    is_fast = positions[:, -1] - positions[:, -3] < 2 * RATE_HZ * 60 / VT_BPM
    is_fresh = ticks - positions[:, -1] < VT_LAPSE_S * RATE_HZ
    goes_on = is_ventricular[:, -3:].any(axis=1) & is_fast & is_fresh
    return np.fmin.reduce(np.where(is_run, first, np.nan), axis=1), ~goes_on
