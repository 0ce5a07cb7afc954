"""The loop that every command shares: read a source, run the pipeline, record."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecgstream.detectors import settings_for
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.events import Update
from ecgstream.live.carrier import CarrierWatch
from ecgstream.live.recorder import Recorder
from ecgstream.pipeline import Pipeline
from ecgstream.readers import open_channel
from ecgstream.readers.channel import Signal
from ecgstream.sources import Chunk, Source
from ecgstream.sources.replay import FileSource, Replay
from ecgstream.sources.soundcard import SoundCard
from ecgstream.sources.stdin import StdinSource

STDIN = "-"
COUNTED_TEXT_BYTES = 1 << 23
TEXT_OPTIONS = ("method", "mains")
NOT_STORED = ("fs", "trigger")


@dataclass(frozen=True)
class Setup:
    """How to open an input and what to do with it, as the user asked."""

    fs: float | None = None
    channel: str | None = None
    options: dict[str, Any] = field(default_factory=dict)  # only the pipeline options given
    speed: float | None = None  # None reads a file as fast as it can
    loop: bool = False
    trigger: bool = False  # no pipeline option to be stored: it leaves the beats as they are

    def open_file(self, path: Path, notify: Notify) -> Source:
        if str(path) == STDIN:
            return StdinSource(notify, self.fs, self.channel)
        # A file may be read several times, and its faults need only be told once.
        channel = open_channel(path, cache(notify), self.fs, self.channel, self.options.get("fm"))
        if self.speed is None and not self.loop:
            return FileSource(channel)
        if channel.length is None and path.stat().st_size < COUNTED_TEXT_BYTES:
            channel = replace(channel, length=sum(map(len, channel.blocks(0))))  # for seeking
        return Replay(channel, 1.0 if self.speed is None else self.speed, self.loop)

    def open_device(self, name: str, notify: Notify) -> Source:
        return SoundCard(name, notify, self.fs, self.channel)

    def options_for(self, signal: Signal) -> dict[str, Any]:
        """A recording replays with the options that it was made with, unless others are given."""
        stored = dict(signal.options)
        if "method" in self.options:
            stored = settings_for(self.options["method"], stored)
        for name, value in stored.items():
            is_limits = name == "limits" and isinstance(value, list) and len(value) == 2
            numbers = value if is_limits else [value]
            kind = str if name in TEXT_OPTIONS else (int, float)
            if not all(isinstance(number, kind) for number in numbers) or name in NOT_STORED:
                raise EcgStreamError(f"{signal.name}: its stored {name} is damaged; save it again")
        return stored | self.options


class Step(NamedTuple):
    chunk: Chunk
    update: Update


class Run:
    """Iterate over it to get each step. After `stop`, it ends with the flush."""

    def __init__(
        self, source: Source, setup: Setup, notify: Notify, duration_s: float | None = None
    ) -> None:
        self.source, self._notify = source, notify
        self.options = setup.options_for(source.signal)
        self.has_trigger = setup.trigger
        self.pipeline = self._new_pipeline()
        self.recorder: Recorder | None = None
        self.samples = 0
        self._limit = math.inf if duration_s is None else round(duration_s * source.signal.fs)
        self.carrier = CarrierWatch(source.signal.fs, notify)
        self.is_complete = False  # did it run for as long as was asked?
        self._is_stopped = False

    def record(self, path: Path, force: bool = False) -> None:
        self.recorder = Recorder(path, self.source, self.options, self._notify, force)

    def stop_recording(self) -> None:
        recorder, self.recorder = self.recorder, None
        if recorder:
            recorder.close()

    def stop(self) -> None:
        self._is_stopped = True

    def __iter__(self) -> Iterator[Step]:
        chunk = Chunk(np.zeros(0), 0.0)
        try:
            while not self._is_stopped and self.samples < self._limit:
                if (read := self.source.read()) is None:
                    break
                room = int(min(len(read.samples), self._limit - self.samples))
                chunk = read._replace(samples=read.samples[:room])
                yield self._process(chunk)
            self.is_complete = self.samples >= self._limit
            yield Step(Chunk(np.zeros(0), chunk.arrived), self.pipeline.flush())
        finally:
            self.stop_recording()

    def _new_pipeline(self) -> Pipeline:
        return Pipeline(self.source.signal.fs, trigger=self.has_trigger, **self.options)

    def _process(self, chunk: Chunk) -> Step:
        if chunk.restart_s is not None:
            self.pipeline = self._new_pipeline()
        if recorder := self.recorder:
            recorder.write(chunk)
        self.samples += len(chunk.samples)
        update = self.pipeline.process(chunk.samples)
        if "fm" not in self.options:
            self.carrier.hear(chunk.samples, update.heart_rate is not None)
        return Step(chunk, update)
