"""The menus, keys and soft keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar

from ecgstream.detectors import METHODS

if TYPE_CHECKING:
    from ecgstream_gui.window import MonitorWindow

ZOOM_STEP = 2**0.5


class Controls:
    def __init__(self, window: "MonitorWindow") -> None:
        self._window, screen = window, window.display
        self._soft_keys = QToolBar("Soft keys", movable=False)
        window.addToolBar(Qt.ToolBarArea.BottomToolBarArea, self._soft_keys)
        window.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        add, switch = self._add, partial(self._add, is_switch=True)

        self._menu = window.menuBar().addMenu("&Source")
        add("Open a file…", "O, Ctrl+O", window.picker.choose_file, "Open")
        add("Choose an input…", "I", window.picker.choose_device, "Input")
        self.record = switch("Record…", "R", window.set_recording, "Record")
        self.pause = switch("Pause the replay", "P", window.set_paused)
        add("Back", "Left", partial(window.step_time, -1))
        add("Forward", "Right", partial(window.step_time, 1))
        add("Quit", "Q, Ctrl+Q", window.close)

        self._menu = window.menuBar().addMenu("&View")
        self.freeze = switch("Freeze", "Space", window.set_frozen, "Freeze")
        add("Slower sweep", "[", partial(window.step_speed, -1), "Speed −")
        add("Faster sweep", "]", partial(window.step_speed, 1), "Speed +")
        add("Less gain", "-, Down", partial(window.zoom_by, 1 / ZOOM_STEP), "Gain −")
        add("More gain", "+, =, Up", partial(window.zoom_by, ZOOM_STEP), "Gain +")
        add("Automatic gain", "0", lambda: window.zoom_by(1 / screen.zoom))
        switch("Sweep with an erase bar", "S", partial(setattr, screen, "is_sweeping"), "Sweep")
        switch("Feature and threshold", "D", screen.detail.setVisible, "Detail")
        self.full_screen = switch("Full screen", "F, F11", window.set_full_screen, "Full screen")
        add("Leave full screen", "Escape", partial(window.set_full_screen, False))

        self._menu = window.menuBar().addMenu("&Method")
        group = QActionGroup(window)
        self.methods = {
            name: group.addAction(switch(name, str(number), partial(self._pick_method, name)))
            for number, name in enumerate(METHODS, 1)
        }

        self._menu = window.menuBar().addMenu("&Alarms")
        self.tone = switch("Beat tone", "T", lambda _: None, "Tone")
        self.quiet = switch("Pause sound for two minutes", "A", window.set_quiet, "Pause sound")
        add("Limits…", "L", window.edit_limits, "Limits")
        add("Earlier event", "E", partial(screen.events.step, 1))
        add("Later event", "Shift+E", partial(screen.events.step, -1))

    def _pick_method(self, name: str, _: bool) -> None:
        self._window.set_method(name)

    def _add(
        self,
        title: str,
        keys: str,
        act: Callable[..., object],
        soft_key: str = "",
        is_switch: bool = False,
    ) -> QAction:
        menu: QMenu = self._menu
        action = menu.addAction(title)
        action.setShortcuts([QKeySequence(key) for key in keys.split(", ")])
        action.setCheckable(is_switch)
        action.triggered.connect(lambda: act(action.isChecked()) if is_switch else act())
        self._window.addAction(action)  # so that its keys work while the menus are hidden
        if soft_key:
            action.setIconText(soft_key)
            action.setToolTip(f"{title} ({keys.split(', ')[0]})")
            self._soft_keys.addAction(action)
        return action
