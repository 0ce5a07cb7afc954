from typing import Any

import click

from ecgstream.cli import options


@click.command()
@click.argument("folder", type=options.PATH)
@click.option("--records", metavar="A,B,...|DS2", help="Only these records.")
@click.option("--annotator", default="atr", show_default=True, help="The annotation files' ending.")
@click.option("--ec57", is_flag=True, help="Skip each record's first five minutes, as EC57 does.")
@click.option("--annotated-only", is_flag=True, help="Score from the first label to the last.")
@click.option("--jobs", type=click.IntRange(1, 61), default=1, help="Records to score at once.")
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table")
@click.option("--trigger", is_flag=True, help="Also score the trigger, beside the first method.")
@options.channel
@options.mains
@options.species
@options.methods
@options.settings
def evaluate(**given: Any) -> None:
    """Score beats, labels and episodes against a FOLDER of annotated WFDB records."""
    from ecgstream.cli.work.evaluate import run

    run(**given)
