import click


@click.command()
@click.option("--lsl", is_flag=True, help="Search the network for LSL streams instead.")
def devices(lsl: bool) -> None:
    """List the sound inputs and serial ports."""
    from ecgstream.display import inputs
    from ecgstream.display.console import check_output_is_open

    check_output_is_open()
    if lsl:
        return inputs.print_streams()
    try:
        inputs.print_sound_inputs()
    finally:  # a board is still of use where there is no sound
        inputs.print_ports()
