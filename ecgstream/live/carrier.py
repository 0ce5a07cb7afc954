"""Notices an FM carrier that nobody asked to have demodulated."""

from collections import deque

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.fm import find_carrier
from ecgstream.dsp.frontend import FrontEnd
from ecgstream.errors import Notify

CHECK_EVERY_S = 2.0
# What a carrier leaks through the anti-aliasing filter can look like beats, but is this faint.
LEAK_POWER_SHARE = 1e-4


def fm_advice(samples: Array, fs: float, has_beats: bool) -> str | None:
    samples = samples[: round(CHECK_EVERY_S * fs)]
    if not (carrier_hz := find_carrier(samples, fs)):
        return None
    settled = np.array_split(np.diff(FrontEnd(fs).process(samples).wave), 4)[1:]
    if has_beats and np.concatenate(settled).var() > LEAK_POWER_SHARE * np.nanvar(samples):
        return None
    return (
        f"there is no ECG here but a strong tone near {carrier_hz:g} Hz; "
        f"if the ECG is frequency-modulated, add --fm {carrier_hz:g}"
    )


class CarrierWatch:
    """``advice`` is set for as long as the input is a bare carrier, and is said once."""

    def __init__(self, fs: float, notify: Notify) -> None:
        self.advice: str | None = None
        self._fs, self._notify = fs, notify
        self._blocks: deque[Array] = deque()
        self._count = 0
        self._has_spoken = False

    def hear(self, samples: Array, has_beats: bool) -> None:
        if len(samples):
            self._blocks.append(samples)
            self._count += len(samples)
        if self._count >= CHECK_EVERY_S * self._fs:
            self.advice = fm_advice(np.concatenate(self._blocks), self._fs, has_beats)
            self._blocks.clear()
            self._count = 0
        if self.advice and not self._has_spoken:
            self._has_spoken = True
            self._notify(self.advice)
