from typing import Any

import click

from ecgstream.cli import names, options


@click.command()
@click.argument("files", nargs=-1, type=options.PATH)
@options.stream
@click.option("--format", "form", type=click.Choice(names.FORMATS), help="[table, or as -o ends]")
@click.option(
    "-o", "--output", "output_name", metavar="PATH", help="File to write, or a folder for one each."
)
@click.option("--trigger", is_flag=True, help="Also print a trigger on each R wave itself.")
@options.signal
def detect(**given: Any) -> None:
    """Print the beats of FILES, of standard input (-), or of a live input as they happen."""
    options.check_stream(given["files"], given, needs_input=True)
    if len(given["files"]) > 1 and (given["record"] or given["loop"]):
        raise click.UsageError("--record and --loop take one input at a time")
    if given["form"] == "rr" and given["trigger"]:
        raise click.UsageError("a list of intervals holds no triggers; choose another --format")
    from ecgstream.cli.work.detect import run

    run(**given)
