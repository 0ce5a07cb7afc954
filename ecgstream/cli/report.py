from pathlib import Path
from typing import Any

import click

from ecgstream.cli import options
from ecgstream.cli.console import progress
from ecgstream.errors import import_extra
from ecgstream.live.carrier import find_tone
from ecgstream.live.terminal import say
from ecgstream.report.study import make_study
from ecgstream.writers.output import check_free


@click.command(context_settings={"show_default": True})
@click.argument("file", type=options.PATH)
@click.option(
    "-o", "--output", type=options.PATH, required=True, help="OUT.pdf, or OUT.png for pages."
)
@click.option(
    "--start", type=options.NOT_NEGATIVE, default=0, metavar="S", help="Of the stretch shown."
)
@click.option(
    "--duration", type=options.POSITIVE, default=10, metavar="S", help="Of the stretch shown."
)
@options.force
@options.signal
def report(
    file: Path, output: Path, start: float, duration: float, force: bool, **given: Any
) -> None:
    """Write a report on FILE that shows every step from the raw signal to the beats."""
    import_extra("matplotlib", "report", "report")
    from ecgstream.report.document import files_for, write_report

    paths = files_for(output)
    for path in paths:
        check_free(path, force, [file])
    setup = options.make_setup(given)
    channel = setup.open_channel(file, say)
    with progress() as bar:
        task = bar.add_task(file.name, total=channel.length and channel.length / channel.signal.fs)
        study = make_study(
            channel,
            setup.options_for(channel.signal),
            start,
            duration,
            lambda s: bar.advance(task, s),
        )
    tone = None if study.is_fm else find_tone(study.raw.values, study.signal.fs)
    if tone and (tone.is_bare or not study.beats):
        say(tone.advice)
    write_report(study, output)
    say(f"wrote {paths[0]}" + f" to {paths[-1]}" * (len(paths) > 1))
