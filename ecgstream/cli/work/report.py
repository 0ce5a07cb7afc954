"""The work of ``ecgstream report``."""

from pathlib import Path
from typing import Any

from ecgstream.cli.work.given import make_setup
from ecgstream.display.console import progress
from ecgstream.display.notes import say
from ecgstream.errors import import_extra
from ecgstream.live.carrier import find_tone
from ecgstream.live.tempo_watch import LISTENING_S, species_advice
from ecgstream.report.study import make_study
from ecgstream.writers.output import check_free


def run(file: Path, output: Path, start: float, duration: float, force: bool, **given: Any) -> None:
    import_extra("matplotlib", "report", "report")
    from ecgstream.report.document import files_for, write_report

    for path in files_for(output):
        check_free(path, force, [file])
    setup = make_setup(given)
    channel = setup.open_channel(file, say)
    options, fs = setup.options_for(channel.signal), channel.signal.fs
    with progress() as bar:
        task = bar.add_task(file.name, total=channel.length and channel.length / fs)
        study = make_study(channel, options, start, duration, lambda s: bar.advance(task, s))
    tone = None if study.is_fm else find_tone(study.raw.values, fs)
    if tone and (tone.is_bare or not study.beats):
        say(tone.advice)
    if not study.is_fm and "species" not in options:
        opening = channel.read(round(start * fs), round(LISTENING_S * fs))
        if advice := species_advice(opening, fs):
            say(advice)
    paths = write_report(study, output)
    say(f"wrote {paths[0]}" + f" to {paths[-1]}" * (len(paths) > 1))
