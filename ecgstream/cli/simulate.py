from typing import Any

import click

from ecgstream.cli import names, options

SIZE = options.NOT_NEGATIVE


@click.command(context_settings={"show_default": True})
@click.argument("file", type=options.PATH, required=False)
@click.option("-o", "--output", type=options.PATH, help="The same as FILE.")
@click.option(
    "--rhythm",
    default="sinus",
    metavar="SCRIPT",
    help=f"demo, {', '.join(names.RHYTHMS)}; or several, as in sinus:10:72,vf:8.",
)
@click.option("--duration", type=options.POSITIVE, default=60, metavar="S", help="Of each rhythm.")
@click.option("--bpm", type=options.POSITIVE, help="Heart rate.")
@click.option(
    "--fs",
    type=click.IntRange(*names.RATE_RANGE_HZ),
    metavar="HZ",
    help="[500, or 48000 with --fm]",
)
@click.option("--noise", "noise_mv", type=SIZE, default=0.008, metavar="MV", help="Muscle noise.")
@click.option("--wander", "wander_mv", type=SIZE, default=0.04, metavar="MV", help="Wander.")
@click.option("--hum", "hum_mv", type=SIZE, default=0, metavar="MV", help="Mains hum.")
@click.option(
    "--mains", "hum_hz", type=options.POSITIVE, default=50, metavar="HZ", help="Of the hum."
)
@click.option(
    "--high-pass", "high_pass_hz", type=SIZE, default=0, metavar="HZ", help="AC coupling."
)
@options.fm
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--beats", type=options.PATH, metavar="CSV", help="Also write the true beat times.")
@options.force
def simulate(**given: Any) -> None:
    """Write a synthetic ECG to a WAV or FLAC FILE."""
    if not (given["file"] or given["output"]):
        raise click.UsageError("name the file to write, as in  ecgstream simulate heart.wav")
    from ecgstream.cli.work.simulate import run

    run(**given)
