"""Listens to a stretch of a channel for real evidence of an ECG."""

import numpy as np
from scipy.signal import welch

from ecgstream.detectors.adaptive import AdaptiveDetector
from ecgstream.dsp import Array
from ecgstream.dsp.fm import DEFAULT_DEVIATION_HZ_PER_MV, FmDemodulator
from ecgstream.dsp.frontend import MAX_INPUT_HZ, MIN_INPUT_HZ, RATE_HZ, FrontEnd
from ecgstream.dsp.gaps import MAX_MAGNITUDE
from ecgstream.learned import unit_rows
from ecgstream.pipeline import analyze

CONVINCING = 0.6
MIN_BEATS = 2
SLOWEST_BPM = 18
SHAPE_SAMPLES = np.arange(-25, 35)
QRS_SAMPLES = np.s_[12:38]
ALIKE = 0.7
# A pulse wave or a step is steep one way only, and a breath or a blink is slow. A QRS falls about
# as steeply as it rises; the sharper it is, the less it must.
QRS_SHAPES = (
    (5.5, 0.5),
    (11.0, 0.25),
)  # least frequency in Hz, and least share of the steeper slope
FIBRILLATION_HZ = (2.0, 10.0)
FIBRILLATION_SHARE = 0.5
# Crosstalk is as like an ECG as its source, but fainter.
AS_GOOD = 0.03


def clearest(stretches: list[Array], scores: list[float]) -> int | None:
    """The index of the stretch that is most clearly an ECG, if any is."""
    if max(scores, default=0) <= CONVINCING:
        return None
    finalists = [n for n, score in enumerate(scores) if score > max(scores) - AS_GOOD]
    return max(finalists, key=lambda n: loudness(stretches[n]))


def loudness(samples: Array) -> float:
    samples = samples[np.abs(samples) < MAX_MAGNITUDE]
    return float(samples.std()) if len(samples) else 0.0


def qrs_evidence(samples: Array, fs: float, fm: float | None = None) -> float:
    """From 0 to 1: how closely each beat is matched by another, if they are shaped like a QRS."""
    if not MIN_INPUT_HZ <= fs <= MAX_INPUT_HZ:
        return 0.0
    if fm:
        samples = FmDemodulator(fs, fm, DEFAULT_DEVIATION_HZ_PER_MV).process(samples)
    if is_digital(samples, fs):
        return 0.0
    wave = FrontEnd(fs).process(np.append(samples, np.full(round(fs), np.nan))).wave
    beats = np.rint(AdaptiveDetector().process(wave).positions).astype(int)
    if len(beats) < MIN_BEATS:
        return 0.0
    slopes = unit_rows(np.diff(wave.take(beats[:, None] + SHAPE_SAMPLES, mode="clip")))
    alike = slopes @ slopes.T
    typical = slopes[alike[alike.sum(axis=1).argmax()] > ALIKE].sum(axis=0)
    if not _is_shaped_like_a_qrs(typical[QRS_SAMPLES]):
        return 0.0
    coverage = min(1.0, len(beats) / (SLOWEST_BPM / 60 * len(samples) / fs))
    return float(np.median((alike - 2 * np.eye(len(beats))).max(axis=1))) * coverage


def is_fibrillating(samples: Array, fs: float, fm: float | None = None) -> bool:
    """Filters make waves of anything, so the unfiltered signal must be mostly fibrillation too."""
    if not MIN_INPUT_HZ <= fs <= MAX_INPUT_HZ or len(samples) < 4 * fs:
        return False
    if fm:
        samples = FmDemodulator(fs, fm, DEFAULT_DEVIATION_HZ_PER_MV).process(samples)
    known = samples[np.abs(samples) < MAX_MAGNITUDE]
    if len(known) < 4 * fs or is_digital(known, fs):
        return False
    hertz, power = welch(known, fs, nperseg=round(4 * fs), detrend="linear")
    is_within = (hertz > FIBRILLATION_HZ[0]) & (hertz < FIBRILLATION_HZ[1])
    if power[is_within].sum() <= FIBRILLATION_SHARE * power[hertz < 45].sum():
        return False
    return any(episode.kind in ("vf", "vt") for episode in analyze(samples, fs).episodes)


def is_digital(samples: Array, fs: float) -> bool:
    """A flat line, a marker, a switch, or a counter that wraps."""
    if len(np.unique(samples[:: max(1, int(fs / RATE_HZ))])) <= 2:
        return True
    return bool(np.mean(samples[1:] == samples[:-1] + 1) > 0.8)


def _is_shaped_like_a_qrs(slope: Array) -> bool:
    rise, fall = slope.max(), -slope.min()
    if min(rise, fall) <= 0:
        return False
    frequency_hz = np.linalg.norm(np.diff(slope)) / np.linalg.norm(slope) * RATE_HZ / (2 * np.pi)
    balance = min(rise, fall) / max(rise, fall)
    return any(frequency_hz > hertz and balance > share for hertz, share in QRS_SHAPES)
