"""The work of ``ecgstream detect``."""

import os
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import click

from ecgstream.cli.work.given import make_setup, take_live_input, take_sending
from ecgstream.display.console import check_output_is_open, progress
from ecgstream.display.notes import on_interrupt, say
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.live.recorder import beats_path
from ecgstream.live.run import Run
from ecgstream.live.sending import Sender
from ecgstream.live.setup import STDIN, Setup
from ecgstream.sources import Source
from ecgstream.writers import WRITERS
from ecgstream.writers.base import describe
from ecgstream.writers.output import check_distinct, check_free, replacing

FORMAT_BY_SUFFIX = {
    ".csv": "csv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".qrs": "wfdb",
    ".atr": "wfdb",
}


def run(
    files: tuple[Path, ...],
    duration: float | None,
    record: Path | None,
    force: bool,
    form: str | None,
    output_name: str | None,
    **given: Any,
) -> None:
    live = take_live_input(given)
    output = Path(output_name) if output_name and output_name != STDIN else None
    if not output:
        check_output_is_open()
    if output and str(output_name).endswith(("/", os.sep)):
        output.mkdir(exist_ok=True)
    form = form or FORMAT_BY_SUFFIX.get(output.suffix.lower() if output else "", "table")
    is_folder = bool(output and output.is_dir())
    if len(files) > 1 and not is_folder and (output or form in ("audacity", "rr")):
        raise click.UsageError("several inputs need -o with a folder, as in  -o results/")
    if form == "wfdb" and not output:
        raise click.UsageError("WFDB annotations are binary; add -o RECORD.qrs")

    outlets, delay_s = take_sending(given)
    if outlets:  # nobody could use a file's triggers all at once
        given["speed"] = given["speed"] or 1.0
    setup = make_setup(given)
    with Sender(outlets, delay_s, say) as sender:
        job = _Job(setup, sender, form, duration, record, force, files, output)
        if live:
            job.run(setup.open_live(live, say), say, "live")
        for file in files:
            job.run_file(file)
    sys.exit(job.has_failed)


@dataclass
class _Job:
    setup: Setup
    sender: Sender
    form: str
    duration_s: float | None
    record: Path | None
    force: bool
    files: tuple[Path, ...]
    output: Path | None
    has_failed: bool = False

    def __post_init__(self) -> None:
        self._done = 0
        self._written: list[Path] = []

    def run_file(self, file: Path) -> None:
        def notify(message: str) -> None:
            say(f"{file}: {message}")

        try:
            stem = "live" if str(file) == STDIN else file.stem
            self.run(self.setup.open_file(file, notify), notify, stem)
        except EcgStreamError as error:  # one bad file does not stop the others
            say(f"error: {error}")
            self.has_failed = True

    def run(self, source: Source, notify: Notify, stem: str) -> None:
        is_paced = source.is_live or self.setup.speed is not None or self.setup.loop
        with source:
            run = Run(source, self.setup, notify, self.duration_s)
            run.sender, target = self.sender, self._target(stem)
            if self.record:
                run.record(self.record, self.force)
            recorder = run.recorder
            with self._opened(target, is_paced) as stream, on_interrupt(run.stop) as interrupts:
                self._pump(run, stream, notify, is_paced)
                if interrupts and not is_paced:
                    raise KeyboardInterrupt
        self.has_failed |= bool(recorder and recorder.has_failed)

    def _pump(self, run: Run, stream: TextIO, notify: Notify, is_paced: bool) -> None:
        signal = run.source.signal
        place = self._done if len(self.files) > 1 and not self.output else None
        writer = WRITERS[self.form](stream, signal, is_paced, place, run.has_trigger)
        self._done += 1
        labels: Counter[str | None] = Counter()
        is_out_of_sight = not stream.isatty() or self.form == "json"
        with progress(not is_paced and is_out_of_sight) as bar:
            task = bar.add_task(signal.name, total=run.source.duration_s)
            for _, update in run:
                writer.signal = signal = run.source.signal
                writer.write(update)
                labels.update(beat.label for beat in update.labelled)
                for episode in [] if writer.shows_episodes else update.episodes:
                    notify(describe(episode))
                bar.update(task, completed=run.inputs / signal.fs)
        writer.finish()
        self.has_failed |= bool(run.carrier.advice and not labels and not is_paced)
        if self.form == "table" or self.output:
            seconds = run.samples / signal.fs
            beats = f"{labels.total()} beat" + "s" * (labels.total() != 1)
            notify(f"{beats} in {seconds:.1f} s, {labels['V']} ventricular")

    def _target(self, stem: str) -> Path | None:
        if not (target := self.output):
            return None
        if target.is_dir():
            target /= stem + WRITERS[self.form].suffix
        recorded = [self.record, beats_path(self.record)] if self.record else []
        check_distinct(target, *self._written, *recorded)
        check_free(target, self.force, self.files)
        self._written.append(target)
        return target

    @contextmanager
    def _opened(self, target: Path | None, is_paced: bool) -> Iterator[TextIO]:
        if not target:
            yield sys.stdout
            return
        # A live run's lines must be on disk as they come; they could not be made again.
        with (
            nullcontext(target) if is_paced else replacing(target) as path,
            path.open("w", encoding="utf-8", errors="replace") as stream,
        ):
            yield stream
