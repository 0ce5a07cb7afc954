"""Options that several commands share, so that they are spelled the same everywhere."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from ecgstream.detectors import METHODS
from ecgstream.dsp.frontend import MAINS_HZ
from ecgstream.live.setup import STDIN, LiveInput, Setup

LARGEST_NUMBER = 1e9

Decorator = Callable[[Any], Any]


class Number(click.FloatRange):
    """A range that also keeps out NaN, and sizes that nothing has."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not (number := super().convert(value, param, ctx)) < LARGEST_NUMBER:
            self.fail(f"{value} is not a number below {LARGEST_NUMBER:g}.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return f"above {self.min}" if self.min_open else f"from {self.min}"


POSITIVE = Number(min=0, min_open=True)
NOT_NEGATIVE = Number(min=0)
PATH = click.Path(path_type=Path, allow_dash=True, readable=False)


def _together(*options: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


force = click.option("--force", is_flag=True, help="Replace output files that exist.")
channel = click.option("--channel", metavar="N|NAME", help="Channel or column, counted from 0.")
mains = click.option(
    "--mains", type=click.Choice(list(MAINS_HZ)), help="Hum to reject [auto: both]."
)
fm = _together(
    click.option("--fm", type=POSITIVE, metavar="HZ", help="The ECG rides on an FM carrier."),
    click.option("--fm-deviation", type=POSITIVE, metavar="HZ", help="Deviation per mV [200]."),
)
methods = click.option(
    "--method",
    "methods",
    type=click.Choice([*METHODS, "all"]),
    multiple=True,
    help="Detection method; give several, or all, to compare them.",
)
settings = _together(
    click.option("--share", type=POSITIVE, help="threshold: share of the running maximum."),
    click.option("--template-at", "template_s", type=NOT_NEGATIVE, metavar="S",
                 help="template: time of the QRS to use."),
    click.option("--window", "window_s", type=POSITIVE, metavar="S", help="spectrogram: window."),
    click.option("--hop", "hop_s", type=POSITIVE, metavar="S", help="spectrogram: hop."),
)  # fmt: skip
signal = _together(
    click.option("--fs", type=POSITIVE, metavar="HZ", help="Sampling rate, if missing or wrong."),
    channel,
    mains,
    fm,
    click.option("--method", type=click.Choice(list(METHODS)), help="Detection method [adaptive]."),
    settings,
    click.option("--limits", type=NOT_NEGATIVE, nargs=2, metavar="LOW HIGH",
                 help="Alarm limits in bpm [50 120]."),
)  # fmt: skip
stream = _together(
    click.option(
        "--device", metavar="NAME", help="Sound input: number, part of a name, or default."
    ),
    click.option("--serial", metavar="PORT", help="Serial port that sends lines of numbers."),
    click.option(
        "--baud",
        type=click.IntRange(50, 50_000_000),
        metavar="N",
        help="Of the serial port [found].",
    ),
    click.option("--lsl", metavar="NAME", help="Lab Streaming Layer stream."),
    click.option(
        "--send",
        multiple=True,
        metavar="lsl[:NAME]|serial:PORT|sound[:DEVICE]",
        help="Send triggers out; may be repeated.",
    ),
    click.option(
        "--send-delay",
        type=click.FloatRange(0, 10_000),
        metavar="MS",
        help="Send them this much later.",
    ),
    click.option("--duration", type=POSITIVE, metavar="S", help="Stop after this much signal."),
    click.option("--speed", type=POSITIVE, help="Replay a file at this multiple of real time."),
    click.option("--loop", is_flag=True, help="Replay a file over and over."),
    click.option("--record", type=PATH, metavar="WAV", help="Save the raw input and its beats."),
    force,
)


def make_setup(given: dict[str, Any]) -> Setup:
    """From the values of the shared options; those left out keep the pipeline's defaults."""
    given = {name: value for name, value in given.items() if value is not None}
    if "fm_deviation" in given and "fm" not in given:
        raise click.UsageError("--fm-deviation needs --fm")
    own = {field.name: given.pop(field.name) for field in fields(Setup) if field.name in given}
    return Setup(options=given, **own)


def take_live_input(given: dict[str, Any]) -> LiveInput | None:
    """Takes its options out of ``given``."""
    named = {kind: given.pop(kind) for kind in ("device", "serial", "lsl")}
    live = [LiveInput(kind, name) for kind, name in named.items() if name is not None]
    if len(live) > 1:
        raise click.UsageError("give only one of --device, --serial and --lsl")
    if given["baud"] and named["serial"] is None:
        raise click.UsageError("--baud needs --serial")
    return live[0] if live else None


def take_sending(given: dict[str, Any]) -> tuple[tuple[str, ...], float]:
    """Takes the outlets and their delay in seconds out of ``given``, and turns the trigger on."""
    specs, delay_ms = given.pop("send"), given.pop("send_delay")
    if delay_ms is not None and not (specs and delay_ms >= 0):
        raise click.UsageError("--send-delay needs --send, and a number of milliseconds")
    given["trigger"] |= bool(specs)
    return specs, (delay_ms or 0) / 1000


def check_not_paced(files: Iterable[Path | None], given: dict[str, Any]) -> None:
    """A device or a pipe comes at its own pace."""
    names = [str(file) for file in files if file]
    if (given["speed"] or given["loop"]) and (STDIN in names or not names):
        raise click.UsageError("--speed and --loop are for files; a live input sets its own pace")


def chosen_methods(given: tuple[str, ...], default: list[str]) -> list[str]:
    return list(METHODS) if "all" in given else list(dict.fromkeys(given)) or default
