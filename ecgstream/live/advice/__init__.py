"""Notices input that needs an option which was not given, and says which."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import Notify
from ecgstream.live.advice.carrier import CarrierWatch
from ecgstream.live.advice.tempo import TempoWatch
from ecgstream.live.listener import Listener, Step
from ecgstream.options import Options


class Adviser(Listener):
    def __init__(self, fs: float, options: Options, notify: Notify, is_paced: bool) -> None:
        self._carrier, self._tempo = CarrierWatch(fs, notify), TempoWatch(fs, notify, is_paced)
        self._options, self._has_beats = options, False

    @property
    def advice(self) -> str | None:
        return self._carrier.advice

    def screen(self, values: Array) -> Array:
        """Ahead of the pipeline: a bare carrier counts as missing, as its beats would be false."""
        if not self._options.fm:
            self._carrier.hear(values, self._has_beats)
        return self._without_carrier(values)

    def hear(self, step: Step) -> None:
        self._has_beats = step.update.heart_rate is not None
        if not (self._options.fm or self._options.has_chosen("species")):
            self._tempo.hear(self._without_carrier(step.samples.values))

    def jump(self, start_s: float, run_up: Step) -> None:
        self.hear(run_up)

    def _without_carrier(self, values: Array) -> Array:
        return np.full(len(values), np.nan) if self._carrier.is_bare else values
