from typing import Any

import click

from ecgstream.cli import options

BLOCKS_MS = (5.0, 10.0, 20.0, 50.0)
SECONDS = click.FloatRange(5, 600)


@click.command(context_settings={"show_default": True})
@options.methods
@click.option(
    "--block",
    "blocks_ms",
    type=click.FloatRange(0.1, 2000),
    multiple=True,
    default=BLOCKS_MS,
    metavar="MS",
    help="Block length; give several to compare them.",
)
@click.option("--fs", type=options.POSITIVE, default=48_000, metavar="HZ", help="Sampling rate.")
@click.option("--duration", type=SECONDS, default=30, metavar="S", help="ECG for each measurement.")
@click.option("--window/--no-window", default=True, help="Also time the window, in real time.")
@click.option(
    "--loopback", is_flag=True, help="Also time a sound card's output joined to its input."
)
@click.option("--lsl", is_flag=True, help="Also time an LSL stream in to a marker out.")
@click.option("--device", default="default", metavar="NAME", help="The input, for --loopback.")
@click.option("--output-device", default="default", metavar="NAME", help="The output, likewise.")
@click.option("--plot", type=options.PATH, metavar="PNG", help="Plot the parts, and accuracy.")
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table")
@options.force
def bench(**given: Any) -> None:
    """Measure the time from an R wave to its trigger and its beat, on simulated ECG."""
    from ecgstream.cli.work.bench import run

    run(**given)
