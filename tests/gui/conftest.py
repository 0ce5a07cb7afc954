import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QSettings, Qt

from ecgstream.display.notes import Notes
from ecgstream.live.run import Run
from ecgstream.live.setup import Setup
from ecgstream_gui import theme
from ecgstream_gui.sound import Sounder
from ecgstream_gui.window import MonitorWindow
from helpers import heart

PATIENCE_MS = 30_000


@pytest.fixture(autouse=True)
def played(monkeypatch, tmp_path):
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    tones = []
    monkeypatch.setattr(Sounder, "play", lambda _, tone: tones.append(tone))
    return tones


@pytest.fixture
def show(qtbot, tmp_path):
    """Opens a window on a simulated file; or, with no script, on a file that is already there."""

    def show(script="sinus:12", speed=500.0, name="ecg.wav", gain=0.25, until_end=True, **given):
        if script:
            samples, show.truth = heart(script, 250)
        if script and name.endswith(".wav"):
            soundfile.write(tmp_path / name, np.clip(gain * samples, -1, 1), 250)
        elif script:
            np.savetxt(tmp_path / name, samples, header="fs=250\nECG (mV)")
        setup, notes = Setup(speed=speed, trigger=True, **given), Notes()
        run = Run(setup.open_replay(tmp_path / name, notes), setup, notes)
        window = MonitorWindow(run, setup, notes, tmp_path / name)
        window.resize(theme.USUAL_SIZE)
        qtbot.addWidget(window)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        until(lambda: window.session.survey.duration_s)
        if until_end:
            until(lambda: window.session.has_ended)
        window.refresh()
        return window

    def until(condition):
        qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def press(window, key):
        (qtbot.keyClick if isinstance(key, Qt.Key) else qtbot.keyClicks)(window, key)
        qtbot.wait(1)
        window.refresh()

    show.until, show.press = until, press
    return show
