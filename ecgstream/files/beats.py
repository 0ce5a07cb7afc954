"""Writes beats and episodes in the formats of docs/formats.md."""

import csv
import json
from bisect import bisect_right
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO

import numpy as np

from ecgstream.errors import import_extra
from ecgstream.events import Analysis, Beat, Episode, Trigger, Update
from ecgstream.files.recording import Signal
from ecgstream.rhythm.statistics import trusted_beats

FORMAT_NAME = "ecgstream-beats"
FORMAT_VERSION = 1
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
WFDB_RHYTHMS = {"af": "(AFIB", "vt": "(VT", "vf": "(VF", "asystole": "(ASYS"}


def beat_fields(beat: Beat) -> dict[str, Any]:
    rounded = {"rr": beat.rr and round(beat.rr, 6), "rate": beat.rate and round(beat.rate, 2)}
    return beat._asdict() | {"time": round(beat.time, 6)} | rounded


def trigger_fields(trigger: Trigger) -> dict[str, Any]:
    return {"sample": trigger.sample, "time": round(trigger.time, 6)}


def episode_fields(episode: Episode) -> dict[str, Any]:
    return {k: round(v, 3) if isinstance(v, float) else v for k, v in episode._asdict().items()}


def describe(episode: Episode) -> str:
    if episode.end is None:
        return f"{episode.kind} since {episode.start:.1f} s, raised at {episode.raised_at:.1f} s"
    return f"{episode.kind} over at {episode.end:.1f} s"


class BeatWriter:
    """Takes one input's updates.

    Args:
        is_live: Write each beat the moment it is decided, which is before it has a label.
        place: This input's number among several that share the stream; None if it is alone.
        has_triggers: Whether the trigger is on, for formats that then make room for it.
    """

    suffix = ".txt"
    shows_episodes = True

    def __init__(
        self,
        stream: TextIO,
        signal: Signal,
        is_live: bool = False,
        place: int | None = None,
        has_triggers: bool = False,
    ) -> None:
        self._stream, self._signal, self._is_live, self._place = stream, signal, is_live, place
        self._has_triggers = has_triggers

    def write(self, update: Update) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        self._stream.flush()


class LineWriter(BeatWriter):
    """A line for each beat, trigger and change of episode, in order of time."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._waiting: list[Episode | Trigger] = []
        self._previous_label: str | None = None
        self._has_begun = False

    def begin(self) -> None:
        pass

    def beat(self, beat: Beat) -> None:
        raise NotImplementedError

    def episode(self, episode: Episode) -> None:
        raise NotImplementedError

    def trigger(self, trigger: Trigger) -> None:
        raise NotImplementedError

    def label(self, beat: Beat) -> None:
        self._previous_label = beat.label

    def write(self, update: Update) -> None:
        if not self._has_begun:
            self._has_begun = True
            self.begin()
        self._waiting = sorted([*self._waiting, *update.episodes, *update.triggers], key=_due_s)
        # A label is always out by the time the next beat is, so it sorts just before that one.
        beats = update.beats + update.labelled if self._is_live else update.labelled
        for beat in sorted(beats, key=lambda beat: beat.sample):
            self._write_waiting(until=beat.time)
            (self.label if self._is_live and beat.label else self.beat)(beat)
        if self._is_live:
            self._write_waiting()
        self._stream.flush()

    def finish(self) -> None:
        self._write_waiting()
        super().finish()

    def _write_waiting(self, until: float = np.inf) -> None:
        due = bisect_right(self._waiting, until, key=_due_s)
        for event in self._waiting[:due]:
            if isinstance(event, Trigger):
                self.trigger(event)
            else:
                self.episode(event)
        del self._waiting[:due]


def _due_s(event: Episode | Trigger) -> float:
    return event.time if isinstance(event, Trigger) else event.end or event.raised_at


class TableWriter(LineWriter):
    def begin(self) -> None:
        if self._place is not None:
            print("\n" * bool(self._place) + f"{self._signal.name}:", file=self._stream)
        label = "previous label" if self._is_live else "label"
        print(f"  time (s)  R-R (ms)  rate (bpm)  delay (ms)  {label}", file=self._stream)

    def beat(self, beat: Beat) -> None:
        rr, rate = (f"{1000 * beat.rr:.0f}", f"{beat.rate:.1f}") if beat.rr else ("-", "-")
        delay_ms = 1000 * (beat.decided_at - beat.sample) / self._signal.fs
        label = beat.label or self._previous_label or "-"
        print(f"{beat.time:10.3f}{rr:>10}{rate:>12}{delay_ms:12.0f}  {label}", file=self._stream)

    def episode(self, episode: Episode) -> None:
        print(f"  -- {describe(episode)}", file=self._stream)

    def trigger(self, trigger: Trigger) -> None:
        print(f"{trigger.time:10.3f}  trigger", file=self._stream)


class CsvWriter(LineWriter):
    suffix = ".csv"
    shows_episodes = False  # one with no beats in it has no row

    def begin(self) -> None:
        self._active: set[str] = set()
        names = [*Beat._fields, "episodes", *["previous_label"] * self._is_live]
        names += ["file"] * (self._place is not None) + ["type"] * self._has_triggers
        self._rows = csv.DictWriter(self._stream, names, extrasaction="ignore", lineterminator="\n")
        if not self._place:
            self._rows.writeheader()

    def beat(self, beat: Beat) -> None:
        self._row("beat", beat_fields(beat) | {"previous_label": self._previous_label})

    def trigger(self, trigger: Trigger) -> None:
        self._row("trigger", trigger_fields(trigger))

    def episode(self, episode: Episode) -> None:
        self._active ^= {episode.kind}

    def _row(self, kind: str, fields: dict[str, Any]) -> None:
        name = self._signal.name
        context = {
            "episodes": " ".join(sorted(self._active)),
            "file": "'" * name.startswith(FORMULA_STARTS) + name,  # or a spreadsheet would run it
            "type": kind,
        }
        self._rows.writerow(fields | context)


class JsonLinesWriter(LineWriter):
    suffix = ".jsonl"

    def beat(self, beat: Beat) -> None:
        self._line("beat", beat_fields(beat) | {"fs": self._signal.fs})

    def label(self, beat: Beat) -> None:
        self._line("label", {"beat": beat.sample, "label": beat.label})

    def episode(self, episode: Episode) -> None:
        self._line("episode", episode_fields(episode))

    def trigger(self, trigger: Trigger) -> None:
        self._line("trigger", trigger_fields(trigger))

    def _line(self, kind: str, fields: dict[str, Any]) -> None:
        origin = {} if self._place is None else {"file": self._signal.name}
        line = {"type": kind, **fields, **origin, "version": FORMAT_VERSION}
        self._stream.write(json.dumps(line) + "\n")


class WholeWriter(BeatWriter):
    """A format that can only be written once the input has ended."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._analysis = Analysis(self._signal.fs)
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
            "file": self._signal.name,
            "fs": self._signal.fs,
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
        self._stream.writelines(f"{1000 * beat.rr:.1f}\n" for beat in beats if beat.rr)
        super().finish()


class WfdbWriter(WholeWriter):
    suffix = ".qrs"

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._wfdb = import_extra("wfdb", "wfdb", "writing WFDB annotations")

    def finish(self) -> None:
        marks = [(beat.sample, str(beat.label), "") for beat in self._analysis.beats]
        marks += [(trigger.sample, '"', "trigger") for trigger in self._analysis.triggers]
        for episode in self._analysis.episodes:
            # Rhythms that WFDB has a name for are rhythm changes; the others are comments.
            rhythm = WFDB_RHYTHMS.get(episode.kind)
            notes = (rhythm, "(N") if rhythm else (f"{episode.kind} on", f"{episode.kind} off")
            for time, note in zip((episode.start, episode.end), notes, strict=True):
                if time is not None:
                    marks.append((max(1, round(time * self._signal.fs)), '"+'[bool(rhythm)], note))
        content = bytes(2)  # an annotation file with nothing in it, which wfdb declines to write
        if marks:
            samples, symbols, notes = zip(*sorted(marks), strict=True)
            with TemporaryDirectory() as folder:
                self._wfdb.wrann(
                    "beats", "qrs", np.array(samples), list(symbols), aux_note=list(notes),
                    fs=self._signal.fs, write_dir=folder,
                )  # fmt: skip
                content = Path(folder, "beats.qrs").read_bytes()
        self._stream.buffer.write(content)
        super().finish()


WRITERS: dict[str, type[BeatWriter]] = {
    "table": TableWriter,
    "csv": CsvWriter,
    "json": JsonWriter,
    "jsonl": JsonLinesWriter,
    "wfdb": WfdbWriter,
    "audacity": AudacityWriter,
    "rr": RrWriter,
}
