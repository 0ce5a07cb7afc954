"""The loop that every command and `stream` share: read a source, run the pipeline, send, record."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgstream.errors import Notify
from ecgstream.events import Update
from ecgstream.live.carrier import CarrierWatch
from ecgstream.live.lead_in import LeadIn
from ecgstream.live.recorder import Recorder
from ecgstream.live.sample_times import SampleTimes
from ecgstream.live.sending import Sender
from ecgstream.live.setup import Setup
from ecgstream.live.tempo_watch import TempoWatch
from ecgstream.pipeline import Pipeline
from ecgstream.readers.channel import BLOCK_SAMPLES
from ecgstream.sources import Chunk, Source
from ecgstream.sources.replay import Replay


class Step(NamedTuple):
    chunk: Chunk
    update: Update


class Run:
    """Iterate over it to get each step. After `stop`, it ends with the flush."""

    def __init__(
        self, source: Source, setup: Setup, notify: Notify, duration_s: float | None = None
    ) -> None:
        self.source, self._notify = source, notify
        self.options, self.has_trigger = setup.options_for(source.signal), setup.trigger
        self.recorder: Recorder | None = None
        self.sender: Sender | None = None
        self.times = SampleTimes()
        self.samples = 0
        self.is_complete = False  # did it run for as long as was asked?
        self._duration_s = math.inf if duration_s is None else duration_s
        self._is_stopped = False
        self._lead_in = LeadIn()
        self._start_pipeline()

    @property
    def advice(self) -> str | None:
        """What the user must mend before any result can be trusted."""
        return self.source.rate_warning or self.carrier.advice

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
            for block in self.source.lead_in():
                if not self._is_stopped:
                    self._lead_in.learn(self.pipeline.process(block), len(block))
            self.inputs += self._lead_in.samples
            while not self._is_stopped and self._room > 0:
                if (read := self.source.read()) is None:
                    break
                if self.source.signal.fs != self.pipeline.fs:
                    self._adopt_rate()
                chunk = self._cut_to_fit(read)
                yield self._process(chunk)
            self.is_complete = self._room <= 0
            yield Step(Chunk(np.zeros(0), chunk.arrived), self._sent(self.pipeline.flush(), chunk))
        finally:
            self.stop_recording()

    @property
    def _room(self) -> float:
        return np.rint(self._duration_s * self.pipeline.fs) - self.samples

    def _cut_to_fit(self, chunk: Chunk) -> Chunk:
        if chunk.restart_s is not None or (excess := len(chunk.samples) - self._room) <= 0:
            return chunk
        early_s = excess / self.pipeline.fs / self.source.speed
        taken = chunk.taken and chunk.taken - early_s
        return Chunk(chunk.samples[: -int(excess)], chunk.arrived - early_s, chunk.restart_s, taken)

    def _start_pipeline(self) -> None:
        self.pipeline = Pipeline(self.source.signal.fs, trigger=self.has_trigger, **self.options)
        is_paced = self.source.is_live or isinstance(self.source, Replay)
        self._tempo_watch = TempoWatch(self.pipeline.fs, self._notify, is_paced)
        self.carrier = CarrierWatch(self.pipeline.fs, self._notify)
        self.inputs = 0  # into this pipeline
        self.times.start_afresh()

    def _adopt_rate(self) -> None:
        """A port has spoken at last. The silence before counts the same at the true rate."""
        self.samples = round(self.samples / self.pipeline.fs * self.source.signal.fs)
        self._start_pipeline()
        while count := min(BLOCK_SAMPLES, self.samples - self.inputs):
            self.pipeline.process(np.full(count, np.nan))
            self.inputs += count

    def _process(self, chunk: Chunk) -> Step:
        if chunk.restart_s is not None:
            self._start_pipeline()
        if (recorder := self.recorder) and self.source.is_settled:
            recorder.write(chunk)
        samples = chunk.samples
        self.samples += len(samples) * (chunk.restart_s is None)
        self.inputs += len(samples)
        if len(samples):
            per_s = self.pipeline.fs * self.source.speed
            self.times.note(self.inputs - 1, chunk.taken or chunk.arrived, per_s)
        elif not self.source.is_live:  # paused
            self.times.start_afresh()
        if not self.options.get("fm"):
            samples = self.carrier.process(samples)
            if "species" not in self.options and self.source.is_settled:
                self._tempo_watch.hear(samples)
        update = self.pipeline.process(samples)
        self.carrier.has_beats = update.heart_rate is not None
        return Step(chunk, update if chunk.restart_s is not None else self._sent(update, chunk))

    def _sent(self, update: Update, chunk: Chunk) -> Update:
        update = self._lead_in.without_its_findings(update)
        if self.sender:
            travel_s = chunk.arrived - (chunk.taken or chunk.arrived)
            self.sender.send(update, self.pipeline.fs, self.times.time_of, travel_s)
        return update
