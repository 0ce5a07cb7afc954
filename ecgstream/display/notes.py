"""Talks to the terminal that a run was started from, whether or not it has a window."""

import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

KEPT_NOTES = 4


def printable(text: str) -> str:
    """One line, with nothing in it that a terminal would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def say(message: str) -> None:
    print(f"ecgstream: {printable(message)}", file=sys.stderr, flush=True)


@contextmanager
def on_interrupt(stop: Callable[[], object]) -> Iterator[list[int]]:
    """Let Ctrl-C or a kill ask for an orderly end. Yields the signals that came."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        received.append(number)
        if len(received) > 2:  # the orderly way is stuck
            raise KeyboardInterrupt
        stop()

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class Notes:
    """Says each message, and keeps the latest for a window to show. Safe from any thread."""

    def __init__(self) -> None:
        self.unread: deque[str] = deque(maxlen=KEPT_NOTES)

    def __call__(self, message: str) -> None:
        self.unread.append(message)
        say(message)
