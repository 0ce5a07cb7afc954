"""What the last four seconds look like: fibrillation, noise, or nothing at all."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History
from ecgstream.learned import columns, network, row_products
from ecgstream.rhythm.beats import RecentBeats

TICK_SAMPLES = 100
WINDOW_TICKS = 5
WINDOW_SAMPLES = WINDOW_TICKS * TICK_SAMPLES
SLICES_PER_TICK = 10
SLICE_RANKS = [2, 7, 14, 22, 30, 37, 43, 47]
FFT_SAMPLES = 256  # of every second sample, so a bin is a quarter of a hertz wide
TAPER = signal.windows.tukey(WINDOW_SAMPLES // 2, 0.4).astype(np.float32)
BAND_EDGES = [1, 4, 7, 10, 13, 16, 20, 24, 28, 33, 39, 47, 57, 70, 90]

PLAIN_MISMATCH = 0.06
PLAIN_SHARE = 0.6
PLAIN_SILENCE_S = 1.3
PLAIN_MOST_BEATS = 10
PLAIN_ODDS = -8.0

# An input is dead when it sits at one value, or at its two rails, for this share of a tick.
STUCK_SHARE = 0.9
MISSING_SHARE = 0.9
# Hum alone: the clean wave holds next to none of the input's power.
HUM_POWER_SHARE = 0.004
PURE_HUM_POWER_SHARE = 1e-4
# Against the patient's QRS: the least hum that a loose cable picks up, and the least that any
# connected electrodes deliver.
LOOSE_HUM_SHARE = 0.05
LIVE_SHARE = 1e-4


class Waveform(NamedTuple):
    """One value per tick."""

    vf_odds: Array
    noise_odds: Array
    is_missing: Array
    is_dead: Array  # flat, railed or nothing but hum
    loudness: Array  # RMS against the patient's QRS height; NaN if unknown or beside the point


def judge_waveform(ticks: Array, wave: History, raw: History, beats: RecentBeats) -> Waveform:
    first, stop = ticks[0] + 1 - TICK_SAMPLES, ticks[-1] + 1
    inputs = raw.between(first, stop).reshape(-1, TICK_SAMPLES)
    is_missing = np.count_nonzero(np.isnan(inputs), axis=1) >= MISSING_SHARE * TICK_SAMPLES
    odds = np.full((len(ticks), 2), PLAIN_ODDS)
    is_dead, loudness = np.zeros(len(ticks), bool), np.full(len(ticks), np.nan)

    if len(doubtful := (~_is_plainly_beating(ticks, beats)).nonzero()[0]):
        ticks, beats = ticks[doubtful], RecentBeats(*(field[doubtful] for field in beats))
        samples = wave.windows(ticks, WINDOW_SAMPLES + 2)
        texture, power, slope_power = _texture(samples)
        loudness[doubtful] = np.sqrt(power / WINDOW_SAMPLES) / beats.usual_height
        features = columns(
            texture,
            _spectrum(samples[:, 3::2]),
            np.nan_to_num(np.log(np.clip(loudness[doubtful], 0.005, 5)) + 1.7),
            _beat_summary(ticks, beats),
        )
        odds[doubtful] = network("waveform")(features)
        is_dead[doubtful] = _is_dead(inputs[doubtful], slope_power, beats.usual_height)
    return Waveform(odds[:, 0], odds[:, 1], is_missing, is_dead, loudness)


def _is_plainly_beating(ticks: Array, beats: RecentBeats) -> Array:
    """Most of the time, beats of the usual shape come at a usual rate, and that settles it."""
    within = beats.judged_positions > (ticks - WINDOW_SAMPLES)[:, None]
    count, usual = within.sum(axis=1), (within & (beats.mismatch < PLAIN_MISMATCH)).sum(axis=1)
    is_fresh = ticks - beats.positions[:, -1] < PLAIN_SILENCE_S * RATE_HZ
    return is_fresh & (usual > PLAIN_SHARE * count) & (usual >= 2) & (count <= PLAIN_MOST_BEATS)


def _texture(samples: Array) -> tuple[Array, Array, Array]:
    """How each window's power is spread in time; that power; and its last tick's in the slope."""
    level, slope = samples[:, 2:], np.diff(samples)
    bend, slope = np.diff(slope), slope[:, 1:]
    slices = slope.reshape(len(slope), WINDOW_TICKS * SLICES_PER_TICK, -1)
    slice_power = row_products(slices, slices) + 1e-36
    slope_by_tick = slice_power.reshape(len(slope), WINDOW_TICKS, -1).sum(axis=2)
    by_tick = level.reshape(len(level), WINDOW_TICKS, -1)
    level_by_tick = row_products(by_tick, by_tick) + 1e-36
    power, slope_power = (
        part.sum(axis=1, keepdims=True) for part in (level_by_tick, slope_by_tick)
    )
    bend_power = row_products(bend, bend)[:, None]
    features = columns(
        0.5 * np.log(columns(level_by_tick / power, slope_by_tick / slope_power) + 1e-4) + 1,
        np.log(columns(slope_power / power, bend_power / slope_power) + 1e-4) + 1.5,
        8 * np.abs(level).sum(axis=1, keepdims=True) ** 2 / power / WINDOW_SAMPLES - 4,
        0.7 * np.log(np.sort(slice_power)[:, SLICE_RANKS] / slope_power + 1e-5) + 3.5,
    )
    return features, power[:, 0], slope_by_tick[:, -1]


def _spectrum(windows: Array) -> Array:
    """Each band's share of the power; then the strongest line's share and frequency."""
    spectrum = fft.rfft(windows * TAPER, FFT_SAMPLES)
    power = np.square(spectrum.real) + np.square(spectrum.imag) + 1e-36
    bands = np.add.reduceat(power, BAND_EDGES, axis=1)
    total = bands.sum(axis=1, keepdims=True)
    lines = power[:, 5:45] + power[:, 6:46] + power[:, 7:47]
    return columns(
        0.6 * np.log(bands / total + 1e-4) + 2,
        5 * lines.max(axis=1, keepdims=True) / total - 1.5,
        0.12 * lines.argmax(axis=1) - 1.5,
    )


def _beat_summary(ticks: Array, beats: RecentBeats) -> Array:
    """How many beats the window holds, how alike they are, and how evenly they come."""
    within = beats.judged_positions > (ticks - WINDOW_SAMPLES)[:, None]
    count = within.sum(axis=1)

    def mean(values: Array) -> Array:
        return np.where(within[:, -values.shape[1] :], values, 0).sum(axis=1) / (count + 0.01)

    intervals = np.diff(beats.judged_positions)
    unrest = np.fmin(np.abs(np.log(intervals[:, 1:] / intervals[:, :-1])), 0.7)
    silence_s = np.fmin((ticks - beats.positions[:, -1]) / RATE_HZ, 4)
    return columns(
        0.3 * count - 1.5,
        *(0.7 * mean(np.log(np.abs(d) + 0.005)) + 1.5 for d in (beats.mismatch, beats.change)),
        2 * mean(np.tanh(0.5 * beats.ventricular_odds)),
        6 * mean(unrest) - 1,
        silence_s - 1,
    )


def _is_dead(raw: Array, slope_power: Array, usual_height: Array) -> Array:
    top, bottom = np.fmax.reduce(raw, axis=1), np.fmin.reduce(raw, axis=1)
    at_rails = np.count_nonzero((raw == top[:, None]) | (raw == bottom[:, None]), axis=1)
    # A quiet, coarsely quantised signal also has only two values, but they are not far apart.
    is_wide = ~(top - bottom < usual_height)
    is_stuck = (top == bottom) | (is_wide & (at_rails >= STUCK_SHARE * TICK_SAMPLES))

    with np.errstate(all="ignore"):  # missing and corrupt samples compare as False below
        steps = raw[:, 1:] - raw[:, :-1]
        raw_power = row_products(steps, steps)
        share = slope_power / raw_power
        is_loud = ~(np.sqrt(raw_power / TICK_SAMPLES) < 2 * LOOSE_HUM_SHARE * usual_height)
    is_hum = (share < PURE_HUM_POWER_SHARE) | (is_loud & (share < HUM_POWER_SHARE))
    is_faint = top - bottom < LIVE_SHARE * usual_height
    return is_stuck | is_hum | is_faint
