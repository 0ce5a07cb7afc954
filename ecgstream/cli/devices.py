import click

from ecgstream.cli.console import print_table
from ecgstream.sources.portaudio import find_device, list_devices


@click.command()
def devices() -> None:
    """List the sound inputs."""
    inputs = [device for device in list_devices() if device.inputs]
    if not inputs:
        find_device("default", inputs)  # raises the usual advice
    rows: list[list[object]] = [
        [d.number, d.name, d.host, "default" * d.is_default_input, d.inputs, f"{d.fs:g}"]
        for d in inputs
    ]
    print_table("", ["number", "name", "interface", "", "channels", "rate (Hz)"], rows, left=4)
