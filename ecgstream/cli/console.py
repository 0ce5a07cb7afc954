"""Messages and progress bars, on standard error."""

import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

# Wide enough that a table sent to a file is never squeezed.
UNLIMITED_WIDTH = 240
KEPT_NOTES = 4


def printable(text: str) -> str:
    """One line, with nothing in it that a terminal would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def say(message: str) -> None:
    print(f"ecgstream: {printable(message)}", file=sys.stderr, flush=True)


def progress(wanted: bool = True) -> Progress:
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not (wanted and console.is_terminal),
    )


def print_table(title: str, heads: list[str], rows: list[list[object]], left: int = 1) -> None:
    """To standard output; the first ``left`` columns hold text, and the others numbers."""
    table = Table(title=title, title_justify="left", box=None, pad_edge=False)
    for number, head in enumerate(heads):
        table.add_column(head, justify="left" if number < left else "right")
    for row in rows:
        table.add_row(*("-" if cell is None else printable(str(cell)) for cell in row))
    Console(markup=False, emoji=False, highlight=False, width=UNLIMITED_WIDTH).print(table)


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
