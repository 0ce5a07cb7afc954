import click

from ecgstream.cli.console import print_table
from ecgstream.sources.portaudio import list_inputs


@click.command()
def devices() -> None:
    """List the sound inputs."""
    rows: list[list[object]] = [
        [d.number, d.name, d.host, "default" * d.is_default_input, d.inputs, f"{d.fs:g}"]
        for d in list_inputs()
    ]
    print_table("", ["number", "name", "interface", "", "channels", "rate (Hz)"], rows, left=4)
