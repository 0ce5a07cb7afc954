"""What every file format is read into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ecgstream.dsp import Array

BLOCK_SAMPLES = 1 << 16
MAX_CHANNELS = 1024
MILLIVOLTS_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}


@dataclass(frozen=True)
class Signal:
    """One lead of input, from a file or a device."""

    name: str
    fs: float
    unit: str = ""
    full_scale: float | None = None  # where the converter clips, if that is known
    options: dict[str, Any] = field(default_factory=dict)  # pipeline options stored with it
    path: Path | None = None

    @property
    def millivolts_per_unit(self) -> float | None:
        return MILLIVOLTS_PER_UNIT.get(self.unit.lower())


@dataclass(frozen=True)
class Channel:
    """One channel of a file. ``blocks(start)`` streams it from a sample on, as often as asked."""

    number: int
    signal: Signal
    blocks: Callable[[int], Iterator[Array]]
    length: int | None = None  # in samples; None when only reading it all would tell

    def read(self, start: int, count: int) -> Array:
        parts, held = [np.zeros(0)], 0
        for block in self.blocks(start):
            parts.append(block)
            if (held := held + len(block)) >= count:
                break
        return np.concatenate(parts)[:count]
