"""A temporary folder that lasts for as long as the channels that are read from it."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from ecgstream.dsp import Array
from ecgstream.readers.channel import Channel


class Scratch:
    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="ecgstream-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def kept_for(self, channels: list[Channel]) -> list[Channel]:
        return [replace(channel, blocks=partial(self._blocks, channel)) for channel in channels]

    def _blocks(self, channel: Channel, start: int) -> Iterator[Array]:
        yield from channel.blocks(start)
