from typing import Any

import click

from ecgstream.cli import options


@click.command()
@click.argument("file", type=options.PATH, required=False)
@options.stream
@click.option("--screenshot", type=options.PATH, metavar="PNG", help="Save the window at the end.")
@click.option(
    "--trigger/--no-trigger", default=True, help="Flash and sound on the R wave itself [on]."
)
@options.signal
def monitor(**given: Any) -> None:
    """Show a FILE, standard input (-) or a live input on a monitor; or else the demo."""
    options.check_stream([given["file"]], given, needs_input=False)
    from ecgstream.cli.work.monitor import run

    run(**given)
