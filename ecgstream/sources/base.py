"""The one interface behind which every source stands."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple, Self

from ecgstream.dsp import Array
from ecgstream.readers.channel import Signal

POLL_S = 0.1


class Chunk(NamedTuple):
    """Times are those of ``time.perf_counter()``."""

    samples: Array  # NaN stands in for what was lost, so that later samples keep their times
    arrived: float  # when the last sample came in
    restart_s: float | None = None  # set after a seek: where in the file these samples begin
    taken: float | None = None  # when the last sample was taken, if the source stamps them


class Source(ABC):
    """Read from one thread; close when done."""

    signal: Signal
    is_live = True
    # A silent port has no rate yet. Until it has, ``signal`` is a guess and all samples are NaN.
    is_settled = True
    duration_s: float | None = None
    lost_samples = 0
    speed = 1.0  # seconds of signal per second
    rate_warning: str | None = None  # set while samples arrive at another rate than the signal's
    choices: Mapping[int, str] = MappingProxyType({})  # the titles of the channels on offer

    def lead_in(self) -> Iterator[Array]:
        """What lies before the first sample that `read` gives, for the pipeline to learn from."""
        return iter(())

    @abstractmethod
    def read(self) -> Chunk | None:
        """The next samples, or None at the end. Returns within ``POLL_S``, empty if need be."""

    def close(self) -> None:  # noqa: B027
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
