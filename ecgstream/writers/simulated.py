"""Saves a simulated ECG, and its true beats."""

from collections.abc import Iterable
from pathlib import Path

import soundfile

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError
from ecgstream.simulation import Simulation
from ecgstream.writers.growing_wav import RIFF_LIMIT_BYTES
from ecgstream.writers.output import replacing

SAMPLE_BYTES = 2


def write_audio(path: Path, blocks: Iterable[Array], fs: int, seconds: float) -> None:
    is_huge = SAMPLE_BYTES * seconds * fs > 0.99 * RIFF_LIMIT_BYTES
    form = "RF64" if is_huge and path.suffix.lower() == ".wav" else None
    try:
        with (
            replacing(path) as scratch,
            soundfile.SoundFile(scratch, "w", fs, 1, "PCM_16", format=form) as sound,
        ):
            for block in blocks:
                sound.write(block)
    except soundfile.SoundFileError as error:
        raise EcgStreamError(f"cannot write {path}; check the folder and the disk") from error


def write_true_beats(path: Path, heart: Simulation) -> None:
    rows = zip(heart.beat_times, heart.beat_labels, strict=True)
    with replacing(path) as scratch:
        scratch.write_text("time,label\n" + "".join(f"{t:.4f},{label}\n" for t, label in rows))
