"""Finds a board's baud rate: at a wrong one, its text turns into rubbish."""

import re
import threading
from contextlib import suppress
from itertools import cycle
from typing import Any

from ecgstream.errors import Notify
from ecgstream.sources.serial.ports import read_some

# The likeliest first.
USUAL_BAUDS = (
    115200, 9600, 57600, 38400, 19200, 230400, 250000, 460800, 500000, 921600, 1000000, 2000000,
    74880, 14400, 28800, 4800,
)  # fmt: skip
JUDGED_BYTES = 48
LONGEST_LINE_BYTES = 4096
RUBBISH = re.compile(rb"[^\t\n\r\x20-\x7e]")
UNIT_SIGNS = re.compile(rb"\xc2[\xb0\xb5]|\xce\xbc")  # ° and both kinds of µ, in UTF-8
RUBBISH_SHARE = 0.1
LINE_END = re.compile(rb"[\r\n]")


class BaudSearch:
    """A rate that was ``given`` is never left."""

    def __init__(self, name: str, given: int | None, notify: Notify) -> None:
        self.baud = USUAL_BAUDS[0] if given is None else given
        self._name, self._is_given, self._notify = name, given is not None, notify

    def first_text(self, port: Any, closed: threading.Event, is_torn: bool) -> bytes:
        """Waits for it, since silence says nothing either way."""
        others, tries, heard = cycle([*USUAL_BAUDS[1:], USUAL_BAUDS[0]]), 0, b""
        while not closed.is_set():
            heard += read_some(port)
            if len(latest := heard[-JUDGED_BYTES:]) < JUDGED_BYTES:
                continue
            if len(RUBBISH.findall(latest)) <= RUBBISH_SHARE * JUDGED_BYTES:
                if LINE_END.search(heard):
                    break
                if len(heard) < LONGEST_LINE_BYTES:
                    continue
            tries, heard = tries + 1, b""
            if tries == len(USUAL_BAUDS):
                self._notify(
                    f"{self._name} sends no lines of text; check --baud and the board's code"
                )
            if not self._is_given:
                with suppress(ValueError):  # not every adapter can do every rate
                    port.baudrate = self.baud = next(others)
                port.reset_input_buffer()
        if tries and heard and not self._is_given:
            self._notify(f"{self._name} runs at {self.baud} baud")
        return _without_torn_start(heard, is_torn or bool(tries))


def _without_torn_start(heard: bytes, is_torn: bool) -> bytes:
    rubbish = [found.end() for found in RUBBISH.finditer(UNIT_SIGNS.sub(b"..", heard))]
    if not (rubbish or is_torn):  # the reader sees for itself whether a first line is torn
        return heard
    _, *rest = LINE_END.split(heard[max(rubbish, default=0) :], maxsplit=1)
    return b"".join(rest).lstrip(b"\n")
