"""Lines of numbers from a serial port, which may be silent, unplugged, or at any baud rate."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle
from typing import Any

from ecgstream.errors import EcgStreamError, Notify
from ecgstream.readers.channel import Signal
from ecgstream.sources.base import POLL_S, Chunk
from ecgstream.sources.clocked import RETRY_S
from ecgstream.sources.serial.line_reader import Arrival, LineReader
from ecgstream.sources.serial.lines import STALLED_S, LineSource
from ecgstream.sources.serial.ports import list_ports, open_port

# The likeliest first.
USUAL_BAUDS = (
    115200, 9600, 57600, 38400, 19200, 230400, 250000, 460800, 500000, 921600, 1000000, 2000000,
    74880, 14400, 28800, 4800,
)  # fmt: skip
GUESSED_HZ = 250.0
JUDGED_BYTES = 48
LONGEST_LINE_BYTES = 4096
RUBBISH = re.compile(rb"[^\t\n\r\x20-\x7e]")
UNIT_SIGNS = re.compile(rb"\xc2[\xb0\xb5]|\xce\xbc")  # ° and both kinds of µ, in UTF-8
RUBBISH_SHARE = 0.1
LINE_END = re.compile(rb"[\r\n]")


class SerialSource(LineSource):
    """Opens at once, whether or not the port has anything to say. It never ends."""

    def __init__(
        self,
        name: str,
        notify: Notify,
        fs: float | None = None,
        channel: str | None = None,
        baud: int | None = None,
    ) -> None:
        super().__init__(Signal(name, fs or GUESSED_HZ), notify, queued_blocks=0, is_device=True)
        self.is_settled = False
        self._name, self._is_baud_given = name, baud is not None
        self._baud = USUAL_BAUDS[0] if baud is None else baud
        self._port: Any = open_port(name, self._baud, timeout=POLL_S)
        self._serial_number = next((p.serial_number for p in list_ports() if p.name == name), None)
        self._heard_at = 0.0
        self._thread = self._in_background(lambda: self._read(fs, channel))

    def close(self) -> None:
        super().close()
        self._thread.join(4 * RETRY_S)

    def _idle(self, now: float) -> Chunk:
        """While the first lines are being studied they are not lost, and leave no gap."""
        is_studying = not self._count and now - self._heard_at < STALLED_S
        return super()._idle(self._accounted_until if is_studying else now)._replace(arrived=now)

    def _read(self, fs: float | None, channel: str | None) -> None:
        try:
            reader = LineReader(self._arrivals(), self._name, self._notify)
            column = reader.open(fs, channel)
            self._queue.put(self._named(column))
            self._pump(reader, column)
        finally:
            self._release()

    def _arrivals(self) -> Iterator[Arrival]:
        while not self._closed.is_set():
            with suppress(OSError):
                if self._port:
                    yield from self._whole_lines(self._first_text())
            self._release()
            if not self._closed.wait(RETRY_S):
                with suppress(EcgStreamError):
                    self._port = open_port(self._present_name(), self._baud, timeout=POLL_S)

    def _present_name(self) -> str:
        """A board that is plugged in again may get another name, but keeps its serial number."""
        if not self._serial_number:
            return self._name
        names = [port.name for port in list_ports() if port.serial_number == self._serial_number]
        if not names:
            raise EcgStreamError("it is not plugged in; wait for it")
        return self._name if self._name in names else names[0]

    def _release(self) -> None:
        port, self._port = self._port, None
        with suppress(OSError):
            if port:
                port.close()

    def _more(self) -> bytes:
        data = self._port.read(1)
        return data + self._port.read(self._port.in_waiting)

    def _first_text(self) -> bytes:
        """At a wrong baud rate, text turns into rubbish. Silence says nothing either way."""
        others, tries, heard = cycle([*USUAL_BAUDS[1:], USUAL_BAUDS[0]]), 0, b""
        while not self._closed.is_set():
            heard += self._more()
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
            if not self._is_baud_given:
                self._switch_to(next(others))
        if tries and heard and not self._is_baud_given:
            self._notify(f"{self._name} runs at {self._baud} baud")
        return self._without_torn_start(heard, is_torn=bool(tries or self._count))

    def _switch_to(self, baud: int) -> None:
        with suppress(ValueError):  # not every adapter can do every rate
            self._port.baudrate = self._baud = baud
        self._port.reset_input_buffer()

    def _without_torn_start(self, heard: bytes, is_torn: bool) -> bytes:
        plain = UNIT_SIGNS.sub(b"..", heard)
        rubbish = [found.end() for found in RUBBISH.finditer(plain)]
        if not (rubbish or is_torn):  # the reader sees for itself whether a first line is torn
            return heard
        return b"".join(LINE_END.split(heard[max(rubbish, default=0) :], maxsplit=1)[1:]).lstrip(
            b"\n"
        )

    def _whole_lines(self, unsent: bytes) -> Iterator[Arrival]:
        """A line that an unplugging tears is never passed on."""
        while not self._closed.is_set():
            if end := max(unsent.rfind(b"\n"), unsent.rfind(b"\r")) + 1:
                self._heard_at = time.perf_counter()
                yield unsent[:end], self._heard_at
            unsent = unsent[end:][-LONGEST_LINE_BYTES:] + self._more()
