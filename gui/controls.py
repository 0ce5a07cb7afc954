"""The menus, keys and soft keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar

from ecgstream.detectors import METHODS
from ecgstream_gui.help import show_help

if TYPE_CHECKING:
    from ecgstream_gui.window import MonitorWindow

ZOOM_STEP = 2**0.5
# From the left. A narrow window folds the last ones away, so the alarm keys come first.
SOFT_KEYS = (
    "Acknowledge", "Pause sound", "Limits", "Play", "Restart", "Replay −", "Replay +", "Freeze",
    "Open", "Input", "Record", "Sweep −", "Sweep +", "Gain −", "Gain +", "Detail", "Tone", "Help",
)  # fmt: skip


class Controls:
    def __init__(self, window: "MonitorWindow") -> None:
        self._window = window
        self._by_soft_key: dict[str, QAction] = {}
        self._switch = partial(self._add, is_switch=True)
        for title, fill in (
            ("&Source", self._source_menu),
            ("&Replay", self._replay_menu),
            ("&View", self._view_menu),
            ("&Method", self._method_menu),
            ("&Alarms", self._alarms_menu),
            ("&Help", self._help_menu),
        ):
            self._menu: QMenu = window.menuBar().addMenu(title)
            fill()
        self.soft_keys = QToolBar("Soft keys", movable=False)
        self.soft_keys.addActions([self._by_soft_key[name] for name in SOFT_KEYS])
        window.addToolBar(Qt.ToolBarArea.BottomToolBarArea, self.soft_keys)
        window.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)

    def sync(self, is_quiet: bool) -> None:
        """Some switches also flip by themselves, and not all apply to every source."""
        window, session = self._window, self._window.session
        self.record.setChecked(bool(session.recording))
        self.record.setEnabled(not session.has_ended)
        self.freeze.setChecked(window.display.frozen_at_s is not None)
        self.quiet.setChecked(is_quiet)
        self.play.setChecked(bool(session.replay) and window.transport.is_playing)
        self.acknowledge.setEnabled(bool(window.latched.waiting))
        for action in self._of_a_replay:
            action.setEnabled(bool(session.replay))
        can_reopen = window.picker.origin is not None
        for action in self._reopening:
            action.setEnabled(can_reopen)
        self.channel.setEnabled(can_reopen and len(session.run.source.choices) > 1)

    def _source_menu(self) -> None:
        window, picker, add = self._window, self._window.picker, self._add
        add("Open a file…", "O, Ctrl+O", picker.choose_file, "Open")
        add("Choose an input…", "I", picker.choose_input, "Input")
        self.channel = add("Channel…", "C", picker.choose_channel)
        self._reopening = [
            add("Sampling rate…", "", picker.choose_rate),
            add("FM carrier…", "", picker.choose_carrier),
            add("Species…", "", picker.choose_species),
        ]
        self.record = self._switch("Record…", "R", window.set_recording, "Record")
        add("Save the strip…", "Ctrl+S", window.save_strip)
        add("Quit", "Q, Ctrl+Q", window.close)

    def _replay_menu(self) -> None:
        transport, add = self._window.transport, self._add
        self.play = self._switch("Play or pause", "P", lambda _: transport.toggle_playing(), "Play")
        self._of_a_replay = [
            self.play,
            add("Restart", "Home", transport.restart, "Restart"),
            add("Slower replay", "<", partial(transport.step_speed, -1), "Replay −"),
            add("Faster replay", ">", partial(transport.step_speed, 1), "Replay +"),
        ]
        self.freeze = self._switch("Freeze the trace", "Space", transport.set_frozen, "Freeze")
        add("Back", "Left", partial(transport.step, -1))
        add("Forward", "Right", partial(transport.step, 1))
        add("Earlier event", "E", partial(transport.step_event, -1))
        add("Later event", "Shift+E", partial(transport.step_event, 1))

    def _view_menu(self) -> None:
        window, look, add, switch = self._window, self._window.display.look, self._add, self._switch
        add("Slower sweep", "[", partial(window.step_sweep, -1), "Sweep −")
        add("Faster sweep", "]", partial(window.step_sweep, 1), "Sweep +")
        add("Less gain", "-, Down", partial(window.zoom_by, 1 / ZOOM_STEP), "Gain −")
        add("More gain", "+, =, Up", partial(window.zoom_by, ZOOM_STEP), "Gain +")
        add("Usual gain", "0", partial(setattr, look, "zoom", 1.0))
        switch("Fixed gain", "G", partial(setattr, look, "has_fixed_gain"))
        switch("Raw signal", "W", partial(setattr, look, "is_raw"))
        switch("Invert", "V", partial(setattr, look, "is_inverted"))
        switch("Sweep with an erase bar", "S", partial(setattr, look, "is_sweeping"))
        switch("Feature, threshold and trigger", "D", window.display.detail.setVisible, "Detail")
        self.full_screen = switch("Full screen", "F, F11", window.set_full_screen)
        add("Leave full screen", "Escape", partial(window.set_full_screen, False))

    def _method_menu(self) -> None:
        group, self.methods = QActionGroup(self._window), dict[str, QAction]()
        for key, name in enumerate(METHODS, 1):
            action = self._add(name, str(key), partial(self._window.set_method, name))
            action.setCheckable(True)
            self.methods[name] = group.addAction(action)

    def _alarms_menu(self) -> None:
        window, latched, add, switch = self._window, self._window.latched, self._add, self._switch
        self.acknowledge = add("Acknowledge", "Return, Enter", latched.acknowledge, "Acknowledge")
        self.acknowledge.setAutoRepeat(False)  # a key that is held must not clear them all
        self.quiet = switch("Pause sound for two minutes", "A", window.set_quiet, "Pause sound")
        add("Limits…", "L", window.edit_limits, "Limits")
        self.tone = switch("Beat tone", "T", lambda _: None, "Tone")

    def _help_menu(self) -> None:
        window = self._window
        self._add("Keys and labels", "H, F1", lambda: show_help(window, window.actions()), "Help")

    def _add(
        self,
        title: str,
        keys: str,
        act: Callable[..., object],
        soft_key: str = "",
        is_switch: bool = False,
    ) -> QAction:
        action = self._menu.addAction(title)
        action.setShortcuts([QKeySequence(key) for key in keys.split(", ") if key])
        action.setCheckable(is_switch)
        action.triggered.connect(lambda: act(action.isChecked()) if is_switch else act())
        self._window.addAction(action)  # so that its keys work while the menus are hidden
        if soft_key:
            action.setIconText(soft_key)
            action.setToolTip(f"{title} ({keys.split(', ')[0]})")
            self._by_soft_key[soft_key] = action
        return action
