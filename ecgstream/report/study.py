"""Runs the real pipeline over a file, and keeps what the pages show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgstream.detectors import METHODS, settings_for
from ecgstream.errors import EcgStreamError
from ecgstream.events import Analysis, Beat, Trace, Update
from ecgstream.pipeline import Pipeline
from ecgstream.readers.channel import Channel, Signal

# The other methods run from this long before the stretch, which is far more than they remember.
RUN_UP_S = 60.0
RUN_OUT_S = 2.0
MAX_STRETCH_SAMPLES = 30_000_000


class Tape:
    """Collects the part of a stream of traces that lies in the stretch."""

    def __init__(self, start_s: float, end_s: float) -> None:
        self._span = start_s, end_s
        self._parts: list[Trace] = []
        self._rate = 1.0

    def add(self, trace: Trace, offset_s: float = 0.0) -> None:
        self._rate, times = trace.rate, trace.times + offset_s
        first, stop = times.searchsorted(self._span)
        if stop > first:
            self._parts.append(Trace(times[first], trace.rate, trace.values[first:stop].copy()))

    @property
    def trace(self) -> Trace:
        if not self._parts:
            return Trace(self._span[0], self._rate, np.zeros(0))
        return self._parts[0]._replace(values=np.concatenate([p.values for p in self._parts]))


@dataclass
class MethodRun:
    beats: list[Beat]
    feature: Trace
    threshold: Trace
    stages: dict[str, Trace]  # what its detector shows of its inner steps


@dataclass
class Study:
    signal: Signal
    method: str
    is_fm: bool
    analysis: Analysis  # of the whole file
    duration_s: float
    start_s: float
    end_s: float
    raw: Trace
    wave: Trace
    methods: dict[str, MethodRun]

    @property
    def unit(self) -> str:
        """Of the signal after the front end."""
        return "mV" if self.is_fm else self.raw_unit

    @property
    def raw_unit(self) -> str:
        return self.signal.unit or ("full scale" if self.signal.full_scale else "input units")

    @property
    def beats(self) -> list[Beat]:
        return [beat for beat in self.analysis.beats if self.start_s <= beat.time < self.end_s]


def make_study(
    channel: Channel,
    options: dict[str, Any],
    start_s: float,
    length_s: float,
    advance: Callable[[float], object],
) -> Study:
    """``advance`` is told how many more seconds of the file have been read."""
    fs, method = channel.signal.fs, options.get("method", "adaptive")
    if length_s * fs > MAX_STRETCH_SAMPLES:
        raise EcgStreamError(
            f"the stretch is too long; give --duration {MAX_STRETCH_SAMPLES // fs:g} or less"
        )
    pipeline, analysis = Pipeline(fs, method, **settings_for(method, options)), Analysis(fs)
    raw, wave = (Tape(start_s, start_s + length_s) for _ in range(2))
    count = 0

    def take(update: Update) -> None:
        analysis.add(update)
        wave.add(update.wave)

    for block in channel.blocks(0):
        raw.add(Trace(count / fs, fs, block))
        take(pipeline.process(block))
        count += len(block)
        advance(len(block) / fs)
    take(pipeline.flush())
    if not len(raw.trace.values):
        raise EcgStreamError(
            f"{channel.signal.name} ends at {count / fs:g} s; give an earlier --start"
        )

    end_s = min(start_s + length_s, count / fs)
    runs = {name: _run_method(channel, name, options, start_s, end_s) for name in METHODS}
    return Study(
        channel.signal, method, "fm" in options, analysis, count / fs, start_s, end_s,
        raw.trace, wave.trace, runs,
    )  # fmt: skip


def _run_method(
    channel: Channel, method: str, options: dict[str, Any], start_s: float, end_s: float
) -> MethodRun:
    fs, settings = channel.signal.fs, settings_for(method, options)
    # A template given by its time must be passed on the way.
    first = int(
        max(0, min(start_s - RUN_UP_S, settings.get("template_s", np.inf) - RUN_OUT_S)) * fs
    )
    offset_s = first / fs
    if "template_s" in settings:
        settings["template_s"] -= offset_s
    pipeline = Pipeline(fs, method, **settings)
    beats: list[Beat] = []
    tapes: dict[str, Tape] = {}

    def take(update: Update) -> None:
        beats.extend(b._replace(time=b.time + offset_s) for b in update.beats)
        traces = {"feature": update.feature, "threshold": update.threshold, **pipeline._stages()}
        for name, trace in traces.items():
            tapes.setdefault(name, Tape(start_s, end_s)).add(trace, offset_s)

    left = round((end_s + RUN_OUT_S) * fs) - first
    for block in channel.blocks(first):
        take(pipeline.process(block[:left]))
        if (left := left - len(block)) <= 0:
            break
    take(pipeline.flush())
    stages = {name: tape.trace for name, tape in tapes.items()}
    within = [beat for beat in beats if start_s <= beat.time < end_s]
    return MethodRun(within, stages.pop("feature"), stages.pop("threshold"), stages)
