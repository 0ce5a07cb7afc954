"""The one interface behind which every source stands."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

from ecgstream.dsp import Array
from ecgstream.readers.channel import Signal

POLL_S = 0.1


class Chunk(NamedTuple):
    samples: Array  # NaN stands in for what was lost, so that later samples keep their times
    arrived: float  # time.perf_counter() when the last sample came in
    restart_s: float | None = None  # set after a seek: where in the file these samples begin


class Source(ABC):
    """Read from one thread; close when done."""

    signal: Signal
    is_live = True
    duration_s: float | None = None
    lost_samples = 0
    speed = 1.0  # seconds of signal per second

    @abstractmethod
    def read(self) -> Chunk | None:
        """The next samples, or None at the end. Returns within ``POLL_S``, empty if need be."""

    def close(self) -> None:  # noqa: B027
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
