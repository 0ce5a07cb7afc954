"""Turns the values of the shared options into what the library takes."""

from dataclasses import fields
from typing import Any

from ecgstream.cli.options import LIVE_KINDS
from ecgstream.detectors import METHODS
from ecgstream.live.setup import LiveInput, Setup


def make_setup(given: dict[str, Any]) -> Setup:
    """Options that were left out keep the pipeline's defaults."""
    given = {name: value for name, value in given.items() if value is not None}
    own = {field.name: given.pop(field.name) for field in fields(Setup) if field.name in given}
    return Setup(options=given, **own)


def take_live_input(given: dict[str, Any]) -> LiveInput | None:
    """Takes its options out of ``given``."""
    named = {kind: given.pop(kind) for kind in LIVE_KINDS}
    return next((LiveInput(kind, name) for kind, name in named.items() if name is not None), None)


def take_sending(given: dict[str, Any]) -> tuple[tuple[str, ...], float]:
    """Takes the outlets and their delay in seconds out of ``given``, and turns the trigger on."""
    specs, delay_ms = given.pop("send"), given.pop("send_delay")
    given["trigger"] |= bool(specs)
    return specs, (delay_ms or 0) / 1000


def chosen_methods(given: tuple[str, ...], default: list[str]) -> list[str]:
    return list(METHODS) if "all" in given else list(dict.fromkeys(given)) or default
