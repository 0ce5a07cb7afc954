"""When each kind of episode goes on and off. Every array here holds one value per tick."""

from typing import NamedTuple, Self

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.rows import known
from ecgstream.rhythm.beats import RecentBeats
from ecgstream.rhythm.latch import Rule
from ecgstream.rhythm.rate import ASYSTOLE_S, Limits, Rate
from ecgstream.rhythm.runs import RUN_BEATS
from ecgstream.rhythm.waveform import PLAIN_ODDS, TICK_SAMPLES, WINDOW_SAMPLES, Waveform


class Levels(NamedTuple):
    """Log-odds above which an episode goes on, and below which it goes off."""

    on: float
    off: float


VF_ODDS = Levels(0.0, -1.8)
NOISE_ODDS = Levels(1.0, -1.0)
AF_ODDS = Levels(0.6, -2.0)
VT_ODDS = 0.5
HIDDEN_ODDS = 2.0  # in doubt, a silence is an asystole
# Below this RMS against the patient's QRS a beatless signal is silent; above the next, it is noise.
SILENT_LOUDNESS = 0.04
NOISY_LOUDNESS = 0.15
# An amplifier that has been overdriven shows no beats while it swings back, by more than a QRS.
RECOVERY_SWING = 0.9
# A signal with no noise at all is also flat between its beats.
DEAD_AFTER_S = 1.5
QUIET_AFTER_S = 1.7
ALIKE = 0.25  # as a mismatch
PAUSE_S = 2.5
NEWS_S = 2.0  # how long a run or a pause that has just been seen keeps its episode on
VT_HOLD_S = 6.0  # longer than fibrillation or asystole takes to be raised
VF_HOLD_S = 10.0
HYSTERESIS_BPM = 3
MIN_ALARM_INTERVALS = 4
FAIR_DOUBT = 0.12
FAIR_NOISE_ODDS = -1.5
EVEN_SPREAD = 1.3
AF_ONSET_S = 10.0
BIGEMINY_BEATS = 6


class Evidence(NamedTuple):
    ticks: Array
    beats: RecentBeats
    waveform: Waveform
    is_human: bool = True

    def for_an_animal(self) -> Self:
        """Without the answers of networks that only know people."""
        no = np.full(self.beats.af_odds.shape, PLAIN_ODDS)
        return self._replace(
            beats=self.beats._replace(ventricular_odds=no, af_odds=no, vt_odds=no),
            waveform=self.waveform._replace(vf_odds=no[:, 0], noise_odds=no[:, 0]),
            is_human=False,
        )

    @property
    def last_beat(self) -> Array:
        return np.fmax(self.beats.positions[:, -1], 0)

    @property
    def silence_s(self) -> Array:
        return (self.ticks - self.last_beat) / RATE_HZ

    @property
    def is_beatless(self) -> Array:
        return self.silence_s >= ASYSTOLE_S

    @property
    def is_silent(self) -> Array:
        return self.is_beatless & (self.waveform.loudness < SILENT_LOUDNESS)

    @property
    def beats_are_normal(self) -> Array:
        """The last two, that is."""
        is_normal = (self.beats.ventricular_odds < 0) & (self.beats.mismatch < ALIKE)
        return is_normal[:, -1] & is_normal[:, -2]

    def seconds_since(self, positions: Array) -> Array:
        return (self.ticks[:, None] - positions) / RATE_HZ


def shows_a_heart(now: Evidence) -> Array:
    """Three beats alike, or fibrillation. A swing at switch-on is neither."""
    return (now.beats.change[:, -2:] < ALIKE).all(axis=1) | (now.waveform.vf_odds > 2)


def hides_beats(now: Evidence) -> Array:
    """A silence that is the lead's fault and not the heart's."""
    is_faint, is_recovering = (
        now.waveform.hidden_odds > HIDDEN_ODDS,
        now.waveform.swing > RECOVERY_SWING,
    )
    return (now.silence_s > QUIET_AFTER_S) & (is_faint | is_recovering)


def is_obscured(now: Evidence, last_hiding: Array) -> Array:
    return last_hiding > np.maximum(now.last_beat, now.ticks - WINDOW_SAMPLES)


def is_shaky(now: Evidence) -> Array:
    """Readable, but with a beat in doubt here and there."""
    is_doubtful = known(now.beats.doubt[:, -8:]).mean(axis=1) > FAIR_DOUBT
    return is_doubtful | (now.waveform.noise_odds > FAIR_NOISE_ODDS)


def no_signal(now: Evidence, has_had_heart: Array) -> Rule:
    waveform, last_rr_s = now.waveform, now.beats.rr_s[:, -1]
    is_vacant = now.is_beatless & ~has_had_heart & (waveform.vf_odds < VF_ODDS.on)
    patience_s = np.minimum(1.3 * np.maximum(last_rr_s, DEAD_AFTER_S), ASYSTOLE_S)
    patience_s[np.isnan(last_rr_s)] = ASYSTOLE_S - 0.9
    is_gone = waveform.is_missing | is_vacant | (waveform.is_dead & (now.silence_s > patience_s))
    since = np.where(waveform.is_missing, now.ticks - TICK_SAMPLES, now.last_beat + 0.4 * RATE_HZ)
    return Rule(is_gone, ~is_gone & ~waveform.is_dead, since)


def vf(now: Evidence, last_seen: Array) -> Rule:
    """It stays on while the waves die away: until normal beats are back, or asystole takes over."""
    is_stale = now.ticks - last_seen > VF_HOLD_S * RATE_HZ
    is_followed = now.is_beatless | (
        (now.beats_are_normal | is_stale) & (now.silence_s < QUIET_AFTER_S)
    )
    odds = now.waveform.vf_odds
    return Rule(odds > VF_ODDS.on, (odds < VF_ODDS.off) & is_followed, now.ticks - WINDOW_SAMPLES)


def noise(now: Evidence, is_obscured: Array) -> Rule:
    """``is_obscured`` says that the present silence is the lead's fault."""
    is_drowned = now.is_beatless & (now.waveform.loudness > NOISY_LOUDNESS)
    is_lost = is_drowned | (is_obscured & (now.silence_s > PAUSE_S))
    odds = np.where(now.is_silent, PLAIN_ODDS, now.waveform.noise_odds)
    since = np.where(is_lost, now.last_beat + 0.4 * RATE_HZ, now.ticks - WINDOW_SAMPLES)
    return Rule((odds > NOISE_ODDS.on) | is_lost, (odds < NOISE_ODDS.off) & ~is_lost, since)


def asystole(now: Evidence, connected_from: Array, is_obscured: Array) -> Rule:
    has_waited = now.ticks - connected_from >= ASYSTOLE_S * RATE_HZ
    is_calm = (now.waveform.vf_odds < VF_ODDS.on) & ~(now.waveform.loudness > NOISY_LOUDNESS)
    is_still = now.is_beatless & has_waited & (now.is_silent | is_calm) & ~is_obscured
    return Rule(is_still, ~now.is_beatless, now.last_beat)


def vt(now: Evidence, is_noisy: Array) -> Rule:
    """Only normal beats or time end it, so that it cannot lapse on its way into something worse."""
    beats = now.beats
    age_s, ends_run = now.seconds_since(beats.judged_positions), beats.vt_odds > VT_ODDS
    is_new = (ends_run & (age_s < NEWS_S))[:, RUN_BEATS - 1 :]
    start = np.fmin.reduce(
        np.where(is_new, beats.judged_positions[:, : 1 - RUN_BEATS], np.nan), axis=1
    )
    is_stale = ~(ends_run & (age_s < VT_HOLD_S)).any(axis=1)
    is_over = (now.beats_are_normal | is_stale) & (now.waveform.vf_odds < VF_ODDS.on)
    return Rule(is_new.any(axis=1) & ~is_noisy, is_over & ~is_new.any(axis=1), start)


def pause(now: Evidence, clear_from: Array) -> Rule:
    """Raised by the beat that ends it. ``clear_from`` is when a silence was last in doubt."""
    began, rr_s = now.beats.positions[:, :-1], now.beats.rr_s[:, 1:]
    is_pause = (rr_s > PAUSE_S) & (rr_s < ASYSTOLE_S + TICK_SAMPLES / RATE_HZ) & now.is_human
    is_new = is_pause & (began > clear_from[:, None])
    is_new &= now.seconds_since(now.beats.positions[:, 1:]) < NEWS_S
    start = np.fmin.reduce(np.where(is_new, began, np.nan), axis=1)
    return Rule(~np.isnan(start), np.isnan(start), start)


def bradycardia(rate: Rate, limits: Limits) -> Rule:
    shown = np.rint(rate.bpm)
    is_sure = (rate.intervals >= MIN_ALARM_INTERVALS) | (shown < 0.7 * limits.low_bpm)
    is_over = ~(shown < limits.low_bpm + HYSTERESIS_BPM)
    return Rule((shown < limits.low_bpm) & is_sure, is_over, rate.since)


def tachycardia(now: Evidence, rate: Rate, limits: Limits) -> Rule:
    # False beats raise the rate too, but they are doubtful and come unevenly.
    rr_s = np.sort(now.beats.rr_s[:, -8:])
    is_real = ~is_shaky(now) | (rr_s[:, -2] < EVEN_SPREAD * rr_s[:, 1])
    shown = np.rint(rate.bpm)
    is_fast = (shown > limits.high_bpm) & (rate.intervals >= MIN_ALARM_INTERVALS)
    return Rule(is_fast & is_real, ~(shown > limits.high_bpm - HYSTERESIS_BPM), rate.since)


def af(now: Evidence) -> Rule:
    odds = now.beats.af_odds[:, -1]
    return Rule(odds > AF_ODDS.on, odds < AF_ODDS.off, now.ticks - AF_ONSET_S * RATE_HZ)


def bigeminy(now: Evidence) -> Rule:
    odds = now.beats.ventricular_odds[:, -BIGEMINY_BEATS:]
    turns = (odds[:, 1:] * odds[:, :-1] < 0).sum(axis=1)
    is_alternating = (turns == BIGEMINY_BEATS - 1) & ~(now.waveform.noise_odds > FAIR_NOISE_ODDS)
    return Rule(is_alternating, turns < 3, now.beats.judged_positions[:, -BIGEMINY_BEATS])
