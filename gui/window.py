"""The monitor's window: it owns the session, and acts on what the user asks."""

import threading
import time
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QWheelEvent
from PySide6.QtWidgets import QFileDialog, QMainWindow, QSizePolicy

from ecgstream.errors import EcgStreamError
from ecgstream.live import wording
from ecgstream.live.run import Run
from ecgstream.live.session import Session
from ecgstream.live.setup import Setup
from ecgstream.live.terminal import Notes
from ecgstream.rhythm.alarms import Limits
from ecgstream.sources.replay import Replay
from ecgstream_gui import theme
from ecgstream_gui.controls import Controls
from ecgstream_gui.limits import LimitsDialog, remember_limits, remembered_limits
from ecgstream_gui.picker import SourcePicker
from ecgstream_gui.screen import SPEEDS_MM_PER_S, Screen
from ecgstream_gui.sound import PAUSE_S, Sounder
from ecgstream_gui.status import status_line

FRAME_MS = 33
STATUS_REFRESH_S = 0.25
NOTE_S = 10
SEEK_S = 5
SCROLL_SHARE = 0.25
ZOOM_RANGE = (1 / 16, 16)
SLIDER_STEPS_PER_S = 10
WHEEL_NOTCH = 120


class MonitorWindow(QMainWindow):
    ended = Signal()
    pulsed = Signal()  # from the worker, so that the heart symbol and tone wait for no frame

    def __init__(self, run: Run, setup: Setup, notes: Notes) -> None:
        super().__init__()
        self.setWindowTitle("ecgstream")
        self.setStyleSheet(theme.STYLE_SHEET)
        self.setAcceptDrops(True)
        self.resize(1280, 760)
        self.setMinimumSize(720, 480)
        self.display, self.sounder = Screen(), Sounder()
        self.setCentralWidget(self.display)
        self.status = theme.plain_label()
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.statusBar().addWidget(self.status, 1)
        self.picker = SourcePicker(self, setup, notes)
        self.controls = Controls(self)
        self.display.position.valueChanged.connect(self._slide)

        self._notes = notes
        self.limits = Limits(*setup.options.get("limits", remembered_limits()))
        self._note_expires_at = self._status_due_at = 0.0
        self._has_ended = False
        self.pulsed.connect(self._pulse)
        self._sender = run.sender
        self._begin(run)
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=FRAME_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    @property
    def replay(self) -> Replay | None:
        source = self.session.run.source
        return source if isinstance(source, Replay) else None

    def refresh(self) -> None:
        self.picker.deliver()
        now, has_ended, vitals = time.perf_counter(), self.session.has_ended, self.session.vitals()
        self.display.draw(self.session, vitals, self.limits, self._state(now))
        self._show_notes(now)

        is_still = bool(self.replay and (self.replay.paused or has_ended))
        alarms = [] if is_still else wording.alarms_on(vitals)
        self.sounder.alarm(alarms[0].priority if alarms else None, now)

        is_ending = has_ended and not self._has_ended
        if now >= self._status_due_at or is_ending:
            self._status_due_at = now + STATUS_REFRESH_S
            self.status.setText(status_line(self.session, self.display.latencies_s))
            self._sync_controls(now)
        if is_ending:
            self._has_ended = True
            if self.session.error:
                self.show_error(self.session.error)
            self.ended.emit()

    def show_error(self, message: str) -> None:
        self.display.show_message(message, is_error=True)
        self._note_expires_at = time.perf_counter() + 3 * NOTE_S

    # Sources

    def switch_to(self, run: Run) -> None:
        self.end_session()
        self.display.show_message("")
        self._begin(run)

    def end_session(self) -> None:
        recorder = self.session.run.recorder
        self.session.close()
        if recorder:
            self._notes(f"the recording in {recorder.path} ended with its source")

    def set_recording(self, is_on: bool) -> None:
        if not is_on:
            threading.Thread(target=self.session.run.stop_recording).start()  # the disk may be slow
            return
        suggestion = time.strftime("ecg-%Y%m%d-%H%M%S.wav")
        if name := QFileDialog.getSaveFileName(self, "Record to", suggestion, "WAV (*.wav)")[0]:
            try:
                # The dialog has asked about replacing the name that it returns, and no other.
                path = Path(name if name.lower().endswith(".wav") else name + ".wav")
                self.session.run.record(path, force=Path(name) == path and path.exists())
            except EcgStreamError as error:
                self.show_error(str(error))

    def set_paused(self, is_paused: bool) -> None:
        if self.replay:
            self.replay.paused = is_paused

    def seek(self, seconds: float) -> None:
        if replay := self.replay:
            replay.seek(seconds)
            if self.session.has_ended:
                run = self.session.run
                setup = Setup(options=run.options, trigger=run.has_trigger)
                self._begin(Run(replay, setup, self._notes))

    # View

    def set_frozen(self, is_frozen: bool) -> None:
        self.display.freeze_at(float("inf") if is_frozen else None)

    def step_time(self, steps: float) -> None:
        """Through the frozen trace; else through the file; else back from the live trace."""
        screen = self.display
        if screen.frozen_at_s is None and self.replay:
            self.seek(self.replay.position_s + steps * SEEK_S)
        elif screen.frozen_at_s is not None or steps < 0:
            end_s = screen.frozen_at_s or screen.history_s[1]
            screen.freeze_at(end_s + steps * SCROLL_SHARE * screen.span_s)

    def step_speed(self, steps: int) -> None:
        index = SPEEDS_MM_PER_S.index(self.display.mm_per_s) + steps
        self.display.mm_per_s = SPEEDS_MM_PER_S[min(max(index, 0), len(SPEEDS_MM_PER_S) - 1)]

    def zoom_by(self, factor: float) -> None:
        self.display.zoom = min(max(self.display.zoom * factor, ZOOM_RANGE[0]), ZOOM_RANGE[1])

    def set_full_screen(self, is_full: bool) -> None:
        self.menuBar().setVisible(not is_full)
        self.controls.full_screen.setChecked(is_full)
        (self.showFullScreen if is_full else self.showNormal)()

    # Analysis and alarms

    def set_method(self, method: str) -> None:
        self.session.set_method(method)

    def set_quiet(self, is_quiet: bool) -> None:
        self.sounder.paused_until = time.perf_counter() + PAUSE_S if is_quiet else 0.0

    def edit_limits(self) -> None:
        def apply() -> None:
            self.limits = dialog.limits
            self.session.set_limits(*self.limits)
            remember_limits(self.limits)

        dialog = LimitsDialog(self, self.limits)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(apply)
        dialog.open()

    # Qt's events

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        url = next(url for url in event.mimeData().urls() if url.isLocalFile())
        self.picker.open_file(Path(url.toLocalFile()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.display.frozen_at_s is None:
            self.set_frozen(event.angleDelta().y() > 0)
        if self.display.frozen_at_s is not None:
            self.step_time(-event.angleDelta().y() / WHEEL_NOTCH / 2)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.sounder.close()
        self.session.close()
        event.accept()

    def _begin(self, run: Run) -> None:
        run.sender = self._sender
        run.pipeline.set_limits(*self.limits)
        run.options["limits"] = tuple(self.limits)
        self.session, self._has_ended = Session(run, self.pulsed.emit), False
        self.controls.methods[self.session.method].setChecked(True)

    def _pulse(self) -> None:
        if self.session.vitals().kinds & {"vf", "noise"}:
            return
        now = time.perf_counter()
        self.display.light_heart(now)
        if self.controls.tone.isChecked():
            self.sounder.beat(now)

    def _state(self, now: float) -> str:
        quiet_s = self.sounder.paused_until - now
        recorder = self.session.run.recorder
        frozen = f"FROZEN {wording.clock_words(self.display.frozen_clock_s)}"
        states = {
            "● REC": recorder and recorder.is_running,
            frozen: self.display.frozen_at_s is not None,
            "PAUSED": self.replay and self.replay.paused,
            "ENDED": self.session.has_ended and not self.session.run.is_complete,
            f"SOUND OFF {wording.clock_words(quiet_s)}": quiet_s > 0,
        }
        return "   ".join(words for words, holds in states.items() if holds)

    def _show_notes(self, now: float) -> None:
        unread = self._notes.unread
        if unread:
            self.display.show_message("\n".join(unread.popleft() for _ in range(len(unread))))
            self._note_expires_at = now + NOTE_S
        elif advice := self.session.run.advice:
            self.display.message.setText(advice)
            self.display.message.show()
        elif now > self._note_expires_at:
            self.display.message.hide()

    def _sync_controls(self, now: float) -> None:
        """Some switches also flip by themselves, and the slider serves two masters."""
        controls, screen, recorder = self.controls, self.display, self.session.run.recorder
        controls.record.setChecked(bool(recorder and recorder.is_running))
        controls.record.setEnabled(not self.session.has_ended)
        controls.freeze.setChecked(screen.frozen_at_s is not None)
        controls.quiet.setChecked(now < self.sounder.paused_until)
        controls.pause.setEnabled(bool(self.replay))
        controls.pause.setChecked(bool(self.replay and self.replay.paused))

        first_s, last_s = 0.0, self.session.run.source.duration_s or 0
        at_s = self.session.position_s
        if screen.frozen_at_s is not None:
            (first_s, last_s), at_s = screen.history_s, screen.frozen_at_s
        slider = screen.position
        slider.setEnabled(last_s > first_s)
        if not slider.isSliderDown():
            slider.blockSignals(True)
            slider.setRange(int(first_s * SLIDER_STEPS_PER_S), int(last_s * SLIDER_STEPS_PER_S))
            slider.setPageStep(SEEK_S * SLIDER_STEPS_PER_S)
            slider.setValue(int(at_s * SLIDER_STEPS_PER_S))
            slider.blockSignals(False)

    def _slide(self, steps: int) -> None:
        move = self.seek if self.display.frozen_at_s is None else self.display.freeze_at
        move(steps / SLIDER_STEPS_PER_S)
