"""The formats that are written once the input has ended."""

import json
from typing import Any

from ecgstream.events import Analysis, Update
from ecgstream.rhythm.statistics import trusted_beats
from ecgstream.writers.base import (
    FORMAT_NAME,
    FORMAT_VERSION,
    BeatWriter,
    beat_fields,
    episode_fields,
    trigger_fields,
)


class WholeWriter(BeatWriter):
    """A format that can only be written once the input has ended."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._analysis = Analysis(self.signal.fs)
        self._end_s = 0.0

    def write(self, update: Update) -> None:
        self._analysis.add(update)
        self._end_s = update.wave.start + len(update.wave.values) / update.wave.rate


class JsonWriter(WholeWriter):
    suffix = ".json"

    def finish(self) -> None:
        head = {
            "format": FORMAT_NAME,
            "version": FORMAT_VERSION,
            "file": self.signal.name,
            "fs": self.signal.fs,
            "episodes": [episode_fields(episode) for episode in self._analysis.episodes],
        }
        if self._has_triggers:
            head["triggers"] = [trigger_fields(trigger) for trigger in self._analysis.triggers]
        # Beat by beat, so that a day's worth is never held twice.
        self._stream.write(json.dumps(head)[:-1] + ', "beats": [')
        for number, beat in enumerate(self._analysis.beats):
            self._stream.write(", " * bool(number) + json.dumps(beat_fields(beat)))
        self._stream.write("]}\n")
        super().finish()


class AudacityWriter(WholeWriter):
    suffix = ".labels.txt"

    def finish(self) -> None:
        labels = [(beat.time, beat.time, str(beat.label)) for beat in self._analysis.beats]
        labels += [(t.time, t.time, "trigger") for t in self._analysis.triggers]
        labels += [(e.start, e.end or self._end_s, e.kind) for e in self._analysis.episodes]
        self._stream.writelines(f"{a:.6f}\t{b:.6f}\t{text}\n" for a, b, text in sorted(labels))
        super().finish()


class RrWriter(WholeWriter):
    suffix = ".rr.txt"
    shows_episodes = False

    def finish(self) -> None:
        beats = trusted_beats(self._analysis)
        self._stream.writelines(f"{1000 * beat.rr:.2f}\n" for beat in beats if beat.rr)
        super().finish()
