"""How to open an input and what to do with it, as the user asked."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ecgstream.detectors import settings_for
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.readers import open_channel
from ecgstream.readers.channel import Channel, Signal
from ecgstream.sources import Source
from ecgstream.sources.card.source import SoundCard
from ecgstream.sources.lsl import LslSource
from ecgstream.sources.replay import FileSource, Replay
from ecgstream.sources.serial.source import SerialSource
from ecgstream.sources.stdin import StdinSource
from ecgstream.species import HUMAN

STDIN = "-"
COUNTED_TEXT_BYTES = 1 << 23
TEXT_OPTIONS = ("method", "mains", "species")
NOT_STORED = ("fs", "trigger")


class LiveInput(NamedTuple):
    kind: str  # "device", "serial" or "lsl"
    name: str


@dataclass(frozen=True)
class Setup:
    fs: float | None = None
    channel: str | None = None
    options: dict[str, Any] = field(default_factory=dict)  # only the pipeline options given
    speed: float | None = None  # None reads a file as fast as it can
    loop: bool = False
    trigger: bool = False  # no pipeline option to be stored: it leaves the beats as they are
    baud: int | None = None
    start_s: float = 0.0

    def open_channel(self, path: Path, notify: Notify) -> Channel:
        # A file may be read several times, and its faults need only be told once.
        channel = open_channel(path, cache(notify), self.fs, self.channel, self.options.get("fm"))
        for flag, time_s in (
            ("--start", self.start_s),
            ("--template-at", self.options.get("template_s")),
        ):
            if time_s and not len(channel.read(round(time_s * channel.signal.fs), 1)):
                raise EcgStreamError(f"{path} ends before {time_s:g} s; give an earlier {flag}")
        return channel

    def open_file(self, path: Path, notify: Notify) -> Source:
        if str(path) == STDIN:
            return StdinSource(notify, self.fs, self.channel)
        if self.speed is None and not self.loop:
            return FileSource(self.open_channel(path, notify), self.start_s)
        return self._replay(self.open_channel(path, notify), self.start_s)

    def open_replay(self, path: Path, notify: Notify) -> Replay:
        """For a display, which gets to ``start_s`` by a seek so as to show what came before."""
        replay = self._replay(self.open_channel(path, notify), 0)
        if self.start_s:
            replay.seek(self.start_s)
        return replay

    def _replay(self, channel: Channel, start_s: float) -> Replay:
        path = channel.signal.path
        if channel.length is None and path and path.stat().st_size < COUNTED_TEXT_BYTES:
            channel = replace(channel, length=sum(map(len, channel.blocks(0))))  # for seeking
        return Replay(
            channel, 1.0 if self.speed is None else self.speed, self.loop, start_s=start_s
        )

    def open_live(self, live: LiveInput, notify: Notify) -> Source:
        match live.kind:
            case "serial":
                return SerialSource(live.name, notify, self.fs, self.channel, self.baud)
            case "lsl":
                return LslSource(live.name, notify, self.fs, self.channel)
        return SoundCard(live.name, notify, self.fs, self.channel, self.options.get("fm"))

    def options_for(self, signal: Signal) -> dict[str, Any]:
        """A recording replays with the options that it was made with, unless others are given."""
        stored = dict(signal.options)
        if "method" in self.options:
            stored = settings_for(self.options["method"], stored)
        if "species" in self.options and self.options["species"] != stored.get("species", HUMAN):
            stored.pop("limits", None)
        for name, value in stored.items():
            is_limits = name == "limits" and isinstance(value, list) and len(value) == 2
            numbers = value if is_limits else [value]
            kind = str if name in TEXT_OPTIONS else (int, float)
            if not all(isinstance(number, kind) for number in numbers) or name in NOT_STORED:
                raise EcgStreamError(f"{signal.name}: its stored {name} is damaged; save it again")
        return stored | self.options
