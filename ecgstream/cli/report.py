from typing import Any

import click

from ecgstream.cli import options


@click.command(context_settings={"show_default": True})
@click.argument("file", type=options.PATH)
@click.option(
    "-o", "--output", type=options.PATH, required=True, help="OUT.pdf, or OUT.png for pages."
)
@click.option(
    "--start", type=options.Moment(), default=0, metavar="S|M:S", help="Of the stretch shown."
)
@click.option(
    "--duration", type=options.POSITIVE, default=10, metavar="S", help="Of the stretch shown."
)
@options.force
@options.signal
def report(**given: Any) -> None:
    """Write a report on FILE that shows every step from the raw signal to the beats."""
    options.check_options(given)
    from ecgstream.cli.work.report import run

    run(**given)
