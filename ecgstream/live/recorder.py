"""Saves the raw input and its beats while they come in."""

import queue
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.pipeline import Pipeline
from ecgstream.sources import Chunk, Source
from ecgstream.writers.growing_wav import GrowingWav
from ecgstream.writers.lines import JsonLinesWriter
from ecgstream.writers.output import check_free

LIVE_QUEUED_BLOCKS = 30_000
FILE_QUEUED_BLOCKS = 16
WRITE_EVERY_S = 0.2
CLOSE_TIMEOUT_S = 10
SEEK_GAP_S = 0.1


def beats_path(recording: Path) -> Path:
    return recording.with_suffix(".beats.jsonl")


class Recorder:
    """Writes on a thread of its own, so that a slow or full disk only ever stops the recording.

    The beats come from a pipeline that starts with the recording, as a replay's will. They are
    therefore the same, even when recording begins in the middle of a run.
    """

    def __init__(
        self, path: Path, source: Source, options: dict[str, Any], notify: Notify, force: bool
    ) -> None:
        if path.suffix.lower() != ".wav":
            raise EcgStreamError(f"a recording is a WAV file; name it {path.stem}.wav")
        for target in (path, beats_path(path)):
            check_free(target, force, [source.signal.path])
        self.path, self.is_running = path, True
        self.has_failed = self._has_begun = False
        self._notify, self._source, self._is_live = notify, source, source.is_live
        self._options = {name: value for name, value in options.items() if value is not None}
        self._queue: queue.Queue[Array] = queue.Queue(
            LIVE_QUEUED_BLOCKS if source.is_live else FILE_QUEUED_BLOCKS
        )
        self._closing = threading.Event()
        try:
            with ExitStack() as files:
                self._audio = files.enter_context(path.open("wb"))
                self._beats = files.enter_context(beats_path(path).open("w", encoding="utf-8"))
                self._files = files.pop_all()
        except OSError as error:
            raise EcgStreamError(
                f"cannot record to {path}: {error.strerror}; choose another place"
            ) from error
        self._thread = threading.Thread(target=self._save, daemon=True)
        self._thread.start()

    def write(self, chunk: Chunk) -> None:
        samples = chunk.samples
        if chunk.restart_s is not None:  # a seek leaves a gap; its run-up was never played
            samples = np.full(round(SEEK_GAP_S * self._source.signal.fs) * self._has_begun, np.nan)
        self._has_begun |= bool(len(samples))
        while self.is_running and len(samples):
            try:
                return self._queue.put(samples, not self._is_live, WRITE_EVERY_S)
            except queue.Full:
                if self._is_live:
                    self._give_up("the disk is too slow")

    def close(self) -> None:
        self._closing.set()
        self._thread.join(CLOSE_TIMEOUT_S)

    def _save(self) -> None:
        while not (self._source.is_settled or self._closing.wait(WRITE_EVERY_S)):
            pass
        signal = self._source.signal
        pipeline, notes = (
            Pipeline(signal.fs, **self._options),
            {"unit": signal.unit, "options": self._options},
        )
        # A sound card's samples fit single precision exactly; numbers from text may not.
        dtype = "f4" if self._is_live and signal.full_scale else "f8"
        try:
            wav = GrowingWav(self._audio, signal.fs, dtype, notes)
            writer = JsonLinesWriter(self._beats, signal)
            is_last = False
            while not is_last:
                is_last = self._closing.wait(WRITE_EVERY_S if self._is_live else 0.01)
                if blocks := [self._queue.get() for _ in range(self._queue.qsize())]:
                    wav.write(samples := np.concatenate(blocks))
                    writer.write(pipeline.process(samples))
            writer.write(pipeline.flush())
            writer.finish()
        except OSError as error:
            self._give_up(error.strerror or str(error))
        finally:
            self.is_running = False
            with suppress(OSError):
                self._files.close()

    def _give_up(self, reason: str) -> None:
        self.is_running, self.has_failed = False, True
        self._closing.set()
        self._notify(f"recording stopped: {reason}; {self.path} keeps what came before")
