"""Asks for a file or a sound input, and opens it while the trace goes on."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMenu

from ecgstream.dsp.frontend import MAX_INPUT_HZ, MIN_INPUT_HZ
from ecgstream.errors import EcgStreamError, Notify, UnknownRateError
from ecgstream.live.run import Run
from ecgstream.live.setup import LiveInput, Setup
from ecgstream.sources.portaudio import list_inputs
from ecgstream.sources.ports import list_ports

if TYPE_CHECKING:
    from ecgstream_gui.window import MonitorWindow

USUAL_RATE_HZ = 500

T = TypeVar("T")


class SourcePicker:
    def __init__(self, window: "MonitorWindow", first: Setup, notify: Notify) -> None:
        self._window, self._first, self._notify = window, first, notify
        self._finished: SimpleQueue[Callable[[], object]] = SimpleQueue()

    def deliver(self) -> None:
        """Act on what has finished opening. Call it from the window's thread."""
        while not self._finished.empty():
            self._finished.get()()

    def choose_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self._window, "Open a recording")[0]:
            self.open_file(Path(name))

    def open_file(self, path: Path, fs: float | None = None) -> None:
        setup = self._setup(fs, "mains")

        def opened() -> Run:
            try:
                return Run(setup.open_file(path, self._notify), setup, self._notify)
            except UnknownRateError:
                self._finished.put(partial(self._ask_rate, path))
                raise

        self._in_background(opened, self._window.switch_to)

    def choose_device(self) -> None:
        self._in_background(_live_inputs, self._offer)

    def open_device(self, live: LiveInput) -> None:
        if self._window.session.run.source.is_live:
            self._window.end_session()  # some cards cannot be opened twice
        setup = self._setup(None, "mains", "fm", "fm_deviation")
        self._in_background(
            lambda: Run(setup.open_live(live, self._notify), setup, self._notify),
            self._window.switch_to,
        )

    def _setup(self, fs: float | None, *kept: str) -> Setup:
        """Only the ``kept`` options carry over; the others described the first source."""
        options = {name: value for name, value in self._first.options.items() if name in kept}
        options["method"] = self._window.session.method
        return Setup(
            fs, options=options, speed=1.0, loop=self._first.loop, trigger=self._first.trigger
        )

    def _in_background(self, job: Callable[[], T], then: Callable[[T], object]) -> None:
        def work() -> None:
            try:
                self._finished.put(partial(then, job()))
            except EcgStreamError as error:
                self._finished.put(partial(self._window.show_error, str(error)))

        threading.Thread(target=work, daemon=True).start()

    def _ask_rate(self, path: Path) -> None:
        dialog = QInputDialog(self._window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setLabelText("Sampling rate of this file, in Hz:")
        dialog.setDoubleRange(MIN_INPUT_HZ, MAX_INPUT_HZ)
        dialog.setDoubleDecimals(3)
        dialog.setDoubleValue(USUAL_RATE_HZ)
        dialog.doubleValueSelected.connect(partial(self.open_file, path))
        dialog.open()

    def _offer(self, inputs: dict[str, LiveInput]) -> None:
        menu = QMenu(self._window)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for title, live in inputs.items():
            menu.addAction(title.replace("&", "&&"), partial(self.open_device, live))
        menu.popup(self._window.geometry().center())


def _live_inputs() -> dict[str, LiveInput]:
    inputs = {}
    with suppress(EcgStreamError):
        for device in list_inputs():
            title = f"Sound {device.number}: {device.name} ({device.host}, {device.fs:g} Hz)"
            inputs[title] = LiveInput("device", str(device.number))
    with suppress(EcgStreamError):
        for port in list_ports():
            inputs[f"Serial: {port.name} {port.description}"] = LiveInput("serial", port.name)
    if not inputs:
        raise EcgStreamError("no sound input or serial port was found; plug one in")
    return inputs
