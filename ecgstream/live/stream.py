"""Live input for Python programs, through the run loop that the commands use."""

import os
import warnings
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from ecgstream.errors import EcgStreamError
from ecgstream.events import Update
from ecgstream.live.opening import open_source
from ecgstream.live.run import Run
from ecgstream.live.setup import Setup, live_inputs
from ecgstream.options import Options


class Stream(AbstractContextManager["Stream"]):
    """Yields an `Update` for each block of input; `stream` makes one. Use it from one thread.

    Leaving a ``for`` loop over it, in any way, closes it. So do `close` and a ``with`` block.
    """

    def __init__(self, run: Run, notes: SimpleQueue[str]) -> None:
        self._run, self._notes, self._steps = run, notes, iter(run)
        self._close = weakref.finalize(self, run.source.close)

    @property
    def fs(self) -> float:
        """The sampling rate in Hz. For a serial port it is a guess until samples have come."""
        return self._run.pipeline.fs

    def time_of(self, sample: float) -> float:
        """When a recent sample was taken, or a coming one will be, by ``time.perf_counter()``.

        For LSL it is the stream's own time stamp. For other inputs it is when the sample reached
        the computer, which leaves out the device's own delay. NaN before the first sample.
        """
        return self._run.times.time_of(sample)

    def close(self) -> None:
        """Release the input."""
        self._close()

    def __next__(self) -> Update:
        try:
            while self._close.alive:
                samples, update, *_ = next(self._steps)
                while not self._notes.empty():
                    warnings.warn(self._notes.get(), stacklevel=3)
                if len(samples.values) or update.beats or update.labelled:
                    return update
            raise StopIteration
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[Update]:
        with self:
            while (update := next(self, None)) is not None:
                yield update

    def __exit__(self, *_: object) -> None:
        self.close()


def stream(
    path: str | os.PathLike[str] | None = None,
    *,
    device: str | int | None = None,
    serial: str | None = None,
    lsl: str | None = None,
    speed: float | None = None,
    fs: float | None = None,
    channel: int | str | None = None,
    baud: int | None = None,
    trigger: bool = False,
    **options: Any,
) -> Stream:
    """Open one input, and run a `Pipeline` on it as it comes.

    Acquisition runs on a thread of its own. A slow loop loses nothing, but gets its updates late
    and in larger blocks. A live input never ends: while it is away, its samples are missing.

    Args:
        path: A file, as for `read`.
        device: A sound input: its number, part of its name, or "default".
        serial: A serial port that sends lines of numbers.
        lsl: The name of a Lab Streaming Layer stream.
        speed: Pace a file at this multiple of real time; by default it is read at full speed.
        fs: The sampling rate in Hz, if the input has none or a wrong one.
        channel: A number from 0, or a name. By default, the one that holds the ECG.
        baud: Of the serial port; by default it is found.
        trigger: Also fire on each R wave itself, into ``Update.triggers``.
        **options: The pipeline's, such as ``method`` or ``species``.

    Raises:
        EcgStreamError: If the input cannot be opened or read.

    Warns:
        UserWarning: For each choice that had to be made, and when input is lost.

    Example:
        >>> for update in stream(device="default", trigger=True):
        ...     for trigger in update.triggers:
        ...         print(trigger.time)
    """
    live = live_inputs(device=device, serial=serial, lsl=lsl)
    if len(live) + (path is not None) != 1:
        raise EcgStreamError("stream needs one input; give a path, device=, serial= or lsl=")
    if live and speed is not None:
        raise EcgStreamError("speed is for files, as a live input sets its own pace; leave it out")
    if baud is not None and serial is None:
        raise EcgStreamError("baud is for a serial port; leave it out, or give serial=")

    wanted, notes = None if channel is None else str(channel), SimpleQueue[str]()
    setup = Setup(fs, wanted, Options(**options), speed, trigger=trigger, baud=baud)
    source = open_source(live[0] if path is None else Path(path), setup, notes.put)
    return Stream(Run(source, setup, notes.put), notes)
