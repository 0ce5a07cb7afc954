from typing import Any

import click


@click.command()
@click.option("--lsl", is_flag=True, help="Search the network for LSL streams instead.")
def devices(**given: Any) -> None:
    """List the sound inputs and serial ports."""
    from ecgstream.cli.work.devices import run

    run(**given)
