"""A pulse to a serial trigger box: byte 1, and then byte 0."""

import time
from contextlib import suppress

from ecgstream.outlets.base import Outlet
from ecgstream.sources.serial.ports import open_port

BAUD = 115_200
PULSE_S = 0.01
WRITE_TIMEOUT_S = 0.1


class SerialOutlet(Outlet):
    def __init__(self, name: str) -> None:
        self.title, self._name = name, name
        self._port = open_port(name, BAUD, write_timeout=WRITE_TIMEOUT_S)

    def send(self, marker: str, moment: float) -> None:
        self._port.write(b"\1")
        time.sleep(PULSE_S)
        self._port.write(b"\0")

    def reopen(self) -> None:
        with suppress(Exception):  # termios has an error of its own; old pulses must not go late
            self._port.reset_output_buffer()
        self.close()
        self._port = open_port(self._name, BAUD, write_timeout=WRITE_TIMEOUT_S)

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()
