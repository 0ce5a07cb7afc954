"""WFDB annotations."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ecgstream.errors import import_extra
from ecgstream.writers.whole import WholeWriter

WFDB_RHYTHMS = {"af": "(AFIB", "vt": "(VT", "vf": "(VF", "asystole": "(ASYS"}


class WfdbWriter(WholeWriter):
    suffix = ".qrs"

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._wfdb = import_extra("wfdb", "wfdb", "writing WFDB annotations")

    def finish(self) -> None:
        marks = [(beat.sample, str(beat.label), "") for beat in self._analysis.beats]
        marks += [(trigger.sample, '"', "trigger") for trigger in self._analysis.triggers]
        for episode in self._analysis.episodes:
            # Rhythms that WFDB has a name for are rhythm changes; the others are comments.
            rhythm = WFDB_RHYTHMS.get(episode.kind)
            notes = (rhythm, "(N") if rhythm else (f"{episode.kind} on", f"{episode.kind} off")
            for time, note in zip((episode.start, episode.end), notes, strict=True):
                if time is not None:
                    marks.append((max(1, round(time * self.signal.fs)), '"+'[bool(rhythm)], note))
        content = bytes(2)  # an annotation file with nothing in it, which wfdb declines to write
        if marks:
            samples, symbols, notes = zip(*sorted(marks), strict=True)
            with TemporaryDirectory() as folder:
                self._wfdb.wrann(
                    "beats", "qrs", np.array(samples), list(symbols), aux_note=list(notes),
                    fs=self.signal.fs, write_dir=folder,
                )  # fmt: skip
                content = Path(folder, "beats.qrs").read_bytes()
        self._stream.buffer.write(content)
        super().finish()
