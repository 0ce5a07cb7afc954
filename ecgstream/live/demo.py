"""The recording that the monitor shows when it is given no input."""

from dataclasses import replace
from importlib.resources import files
from itertools import accumulate
from pathlib import Path

from ecgstream.errors import Notify
from ecgstream.live.opening import open_for_display
from ecgstream.live.setup import Setup
from ecgstream.simulation.heart import DEMO_CHAPTERS, parse_script
from ecgstream.sources import Source

DEMO = Path(str(files("ecgstream.recordings") / "demo.wav"))


def open_demo(setup: Setup, notify: Notify, loop: bool) -> Source:
    demo = open_for_display(DEMO, replace(setup, loop=loop), notify)
    starts_s = accumulate((stretch.duration_s for stretch in parse_script("demo")), initial=0.0)
    chapters = tuple(zip(starts_s, (title for _, title in DEMO_CHAPTERS), strict=False))
    demo.signal = replace(demo.signal, name="Demo (synthetic ECG)", chapters=chapters)
    return demo
