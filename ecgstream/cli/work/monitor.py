"""The work of ``ecgstream monitor``."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from importlib.resources import files
from itertools import accumulate
from pathlib import Path
from typing import Any

from ecgstream.cli.work.given import make_setup, take_live_input, take_sending
from ecgstream.display import wording
from ecgstream.display.notes import Notes, on_interrupt, say
from ecgstream.display.session import Session
from ecgstream.errors import EcgStreamError
from ecgstream.live.run import Run
from ecgstream.live.sending import Sender
from ecgstream.live.setup import STDIN, LiveInput, Setup
from ecgstream.simulation.heart import DEMO_CHAPTERS, parse_script
from ecgstream.sources import Source
from ecgstream.writers.output import check_free

DEMO = Path(str(files("ecgstream.recordings") / "demo.wav"))
TERMINAL_POLL_S = 0.02
QT_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"
QT_PROBE_TIMEOUT_S = 30
QT_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libdbus-1-3 libxkbcommon0 libfontconfig1 fonts-dejavu-core "
    "libxkbcommon-x11-0 libx11-xcb1 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-image0 "
    "libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xkb1"
)


def run(
    file: Path | None,
    duration: float | None,
    record: Path | None,
    force: bool,
    screenshot: Path | None,
    **given: Any,
) -> None:
    live, (outlets, delay_s) = take_live_input(given), take_sending(given)
    if screenshot:
        check_free(screenshot, force, [file])
    setup = make_setup(given | {"speed": given["speed"] or 1.0})
    obstacle = window_obstacle(may_hide=bool(screenshot))
    if obstacle and screenshot:
        raise EcgStreamError(obstacle)

    notes = Notes()
    is_endless = setup.loop or bool(duration) or not screenshot
    with (
        Sender(outlets, delay_s, notes) as sender,
        _open(file, live, setup, notes, is_endless) as source,
    ):
        run = Run(source, setup, notes, duration)
        run.sender = sender
        if record:
            run.record(record, force)
        if obstacle:
            say(f"{obstacle}; showing the beats here instead")
            _watch_in_terminal(Session(run), setup.start_s)
        else:
            from ecgstream_gui.app import show_monitor

            origin = live or (None if str(file) == STDIN else file)
            show_monitor(
                run, setup, notes, origin, screenshot, closes_at_end=bool(duration or screenshot)
            )


def _open(
    file: Path | None, live: LiveInput | None, setup: Setup, notes: Notes, is_endless: bool
) -> Source:
    if live:
        return setup.open_live(live, notes)
    if str(file) == STDIN:
        return setup.open_file(Path(STDIN), notes)
    if file:
        return setup.open_replay(file, notes)
    demo = replace(setup, loop=is_endless).open_replay(DEMO, notes)
    starts_s = accumulate((stretch.duration_s for stretch in parse_script("demo")), initial=0.0)
    chapters = tuple(zip(starts_s, (title for _, title in DEMO_CHAPTERS), strict=False))
    demo.signal = replace(demo.signal, name="Demo (synthetic ECG)", chapters=chapters)
    return demo


def window_obstacle(may_hide: bool) -> str | None:
    """Why no window can open, if so. With ``may_hide``, one that is drawn off screen will do."""
    if sys.platform in ("win32", "darwin"):
        return None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        if not may_hide:
            return "there is no display"
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    # Qt aborts the whole process when it cannot start, so another process tries first.
    try:
        command = [sys.executable, "-c", QT_PROBE]
        subprocess.run(
            command, input=b"", capture_output=True, check=True, timeout=QT_PROBE_TIMEOUT_S
        )
    except subprocess.SubprocessError:
        return f"no window opens; check DISPLAY, or run  sudo apt install {QT_PACKAGES}"
    return None


def _watch_in_terminal(session: Session, start_s: float) -> None:
    shown_s, kinds, has_ended = start_s - 0.001, frozenset[str](), False
    try:
        with on_interrupt(session.run.stop):
            while not has_ended:
                time.sleep(TERMINAL_POLL_S)
                has_ended, vitals = session.has_ended, session.vitals()
                beats = session.beats_between(shown_s + 1e-6, float("inf"))
                status = f"HR {wording.rate_words(vitals):>3} bpm"
                status += f"   PVC {vitals.pvcs_per_minute}/min   {wording.rhythm_words(vitals)}"
                for beat in beats:
                    rr = f"{1000 * beat.rr:4.0f} ms" if beat.rr else "   - ms"
                    print(f"{beat.time:9.2f} s   beat   R-R {rr}   {status}", flush=True)
                    shown_s = beat.time
                for kind in sorted(vitals.kinds - kinds):
                    print(f"{'':12}  ALARM  {wording.ALARMS[kind].title}", flush=True)
                kinds = vitals.kinds
    finally:
        session.close()
    if session.error:
        raise EcgStreamError(session.error)
