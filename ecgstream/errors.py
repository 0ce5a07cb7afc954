"""The one error that users are meant to see."""

import importlib
from collections.abc import Callable
from types import ModuleType

PACKAGES = {"serial": "pyserial"}  # where the name to install is not the name to import

# Receives what a user should know but need not act on.
Notify = Callable[[str], None]


class EcgStreamError(ValueError):
    """Bad input or a missing part. The message names the cause and the remedy in one line."""


class UnknownRateError(EcgStreamError):
    """A file that can be read once someone gives its sampling rate."""

    def __init__(self, message: str, is_unstated: bool = False) -> None:
        super().__init__(message)
        self.is_unstated = is_unstated  # rather than stated in ways that disagree


class NoEcgError(EcgStreamError):
    """An input that can be read once someone names a channel."""

    def __init__(self, message: str, choices: dict[int, str] | None = None) -> None:
        super().__init__(message)
        self.choices = choices or {}  # the channels' titles by number


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = PACKAGES.get(top := module.partition(".")[0], top)
        raise EcgStreamError(
            f"{purpose} needs the '{extra}' extra: run  pip install {package}  "
            f'(or  pip install ".[{extra}]"  in the ecgstream folder)'
        ) from error
