"""Lines of numbers from a serial port, which may be silent, unplugged, or at any baud rate."""

import time
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from typing import Any

from ecgstream.errors import Notify
from ecgstream.readers.channel import Signal
from ecgstream.sources.base import POLL_S, Samples
from ecgstream.sources.serial.baud import LONGEST_LINE_BYTES, BaudSearch
from ecgstream.sources.serial.line_reader import Arrival, LineReader
from ecgstream.sources.serial.lines import STALLED_S, LineSource
from ecgstream.sources.serial.ports import list_ports, open_port, read_some

GUESSED_HZ = 500.0  # until samples come; enough for any species


class SerialSource(LineSource):
    """Opens at once, whether or not the port has anything to say. It never ends."""

    close_timeout_s = 2.0

    def __init__(
        self, name: str, notify: Notify, fs: float | None, channel: str | None, baud: int | None
    ) -> None:
        super().__init__(Signal(name, fs or GUESSED_HZ), notify, queued_blocks=0, is_device=True)
        self.is_settled = False
        self._name, self._search = name, BaudSearch(name, baud, notify)
        port = self._open(name)
        self._serial_number = next((p.serial_number for p in list_ports() if p.name == name), None)
        self._heard_at = 0.0
        self._start_parsing(lambda: self._read(port, fs, channel))

    def _idle(self, now: float) -> Samples:
        """While the first lines are being studied they are not lost, and leave no gap."""
        is_studying = not self._count and now - self._heard_at < STALLED_S
        return super()._idle(self._accounted_until if is_studying else now)._replace(arrived=now)

    def _read(self, port: Any, fs: float | None, channel: str | None) -> None:
        with closing(self._arrivals(port)) as arrivals:
            reader = LineReader(arrivals, self._name, self._notify)
            column = reader.open(fs, channel)
            self._queue.put(self._named(column))
            self._pump(reader, column)

    def _arrivals(self, first: Any) -> Generator[Arrival, None, None]:
        for port in self._connections(first, self._find_again):
            with suppress(OSError), closing(port):
                yield from self._whole_lines(port)

    def _open(self, name: str) -> Any:
        return open_port(name, self._search.baud, timeout=POLL_S)

    def _find_again(self) -> Any:
        """A board that is plugged in again may get another name, but keeps its serial number."""
        names = [self._name]
        if self._serial_number:
            names = [p.name for p in list_ports() if p.serial_number == self._serial_number]
        return self._open(self._name if self._name in names else names[0]) if names else None

    def _whole_lines(self, port: Any) -> Iterator[Arrival]:
        """A line that an unplugging tears is never passed on."""
        unsent = self._search.first_text(port, self._closed, is_torn=bool(self._count))
        while not self._closed.is_set():
            if end := max(unsent.rfind(b"\n"), unsent.rfind(b"\r")) + 1:
                self._heard_at = time.perf_counter()
                yield unsent[:end], self._heard_at
            unsent = unsent[end:][-LONGEST_LINE_BYTES:] + read_some(port)
