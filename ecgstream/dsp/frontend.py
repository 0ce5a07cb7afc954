"""From any input to the one clean signal that detectors, rhythm analysis and display share."""

import math
from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.filters import IirFilter, butterworth, group_delay_s, notch
from ecgstream.dsp.gaps import GapBridge
from ecgstream.dsp.resample import QRS_CENTRE_HZ, Resampler
from ecgstream.errors import EcgStreamError

RATE_HZ = 125
MIN_INPUT_HZ = 50
MAX_INPUT_HZ = 768_000
BASELINE_HZ = 0.5
MAINS_HZ = {"auto": (50, 60), "50": (50,), "60": (60,), "off": ()}
# Wide enough for a grid that is 0.5 Hz off, and so quick to settle that it barely rings.
NOTCH_WIDTH_HZ = 14.0
# Hum that a slow input has folded to below this would take the QRS with it if notched.
LOWEST_NOTCH_HZ = 24.0
MIN_GAP_S = 0.01
# Against the input's own level, anything smaller is the filters' rounding error.
ROUNDING_SHARE = 1e-8


class Conditioned(NamedTuple):
    """A stretch of signal at ``RATE_HZ``."""

    wave: Array  # baseline and hum removed
    raw: Array  # input samples at the same instants, unfiltered; NaN where missing
    bridged: Array  # the whole input, at its own rate, with its gaps bridged


def check_rate(fs: float) -> None:
    if not MIN_INPUT_HZ <= fs <= MAX_INPUT_HZ:
        raise EcgStreamError(
            f"a sampling rate of {fs:g} Hz is outside {MIN_INPUT_HZ} Hz to "
            f"{MAX_INPUT_HZ // 1000} kHz; give the true rate with --fs"
        )


def folded_hz(frequency_hz: float, fs: float) -> float:
    """Where a tone appears when it is sampled at ``fs`` with no anti-aliasing filter."""
    return abs(frequency_hz - fs * round(frequency_hz / fs))


def hum_notches(mains: str, input_hz: float, rate_hz: float) -> list[Array]:
    """Sections, to run at ``rate_hz``, against the hum in a signal sampled at ``input_hz``."""
    hums_hz = {folded_hz(hum_hz, input_hz) for hum_hz in MAINS_HZ[mains]}
    return [notch(f, f / NOTCH_WIDTH_HZ, rate_hz) for f in hums_hz if f >= LOWEST_NOTCH_HZ]


def without_rounding_error(filtered: Array, unfiltered: Array) -> Array:
    """A level line stays exactly flat, where stages that adapt to any gain would see waves."""
    filtered[np.abs(filtered) < ROUNDING_SHARE * np.abs(unfiltered)] = 0
    return filtered


class FrontEnd:
    """Bridges gaps, resamples to ``RATE_HZ``, and removes baseline and hum."""

    def __init__(self, fs: float, mains: str = "auto") -> None:
        check_rate(fs)
        if mains not in MAINS_HZ:
            raise EcgStreamError(f"unknown mains {mains!r}; choose from {', '.join(MAINS_HZ)}")
        self.gaps = GapBridge(max(2, math.ceil(MIN_GAP_S * fs)))
        self.resampler = Resampler(fs, RATE_HZ)
        baseline = butterworth(2, BASELINE_HZ, "highpass", RATE_HZ)
        self._filter = IirFilter(np.concatenate((baseline, *hum_notches(mains, fs, RATE_HZ))))
        self.delay_s = self.resampler.delay_s + group_delay_s(
            self._filter.sos, QRS_CENTRE_HZ, RATE_HZ
        )

    def process(self, block: Array) -> Conditioned:
        bridged = self.gaps.process(block)
        resampled = self.resampler.process(bridged)
        wave = without_rounding_error(self._filter.process(resampled), resampled)
        raw = self.resampler.pick(block)
        if self.gaps.missing is not None:
            raw[self.resampler.pick(self.gaps.missing)] = np.nan
        return Conditioned(wave, raw, bridged)
