"""The work of ``ecgstream simulate``."""

from pathlib import Path
from typing import Any

import soundfile

from ecgstream import simulation
from ecgstream.display.console import progress
from ecgstream.display.notes import say
from ecgstream.errors import EcgStreamError
from ecgstream.writers.growing_wav import RIFF_LIMIT_BYTES
from ecgstream.writers.output import check_distinct, check_free, replacing

AUDIO_HZ = 48_000
PLAIN_HZ = 500


def run(
    file: Path | None,
    output: Path | None,
    rhythm: str,
    duration: float,
    bpm: float | None,
    fs: int | None,
    seed: int,
    beats: Path | None,
    force: bool,
    **disturbances: Any,
) -> None:
    path = file or output
    assert path
    if path.suffix.lower() not in (".wav", ".flac"):
        raise EcgStreamError(f"cannot tell what to write from {path}; end it in .wav or .flac")
    check_distinct(path, beats)
    for target in filter(None, (path, beats)):
        check_free(target, force)
    rate = fs or (AUDIO_HZ if disturbances["fm"] else PLAIN_HZ)
    channel = simulation.Channel(rate, **{k: v for k, v in disturbances.items() if v is not None})
    script = simulation.parse_script(rhythm, duration, bpm)
    heart = simulation.simulate(script, seed)

    seconds = sum(stretch.duration_s for stretch in script)
    is_huge = path.suffix.lower() == ".wav" and 2 * seconds * rate > 0.99 * RIFF_LIMIT_BYTES
    try:
        with (
            replacing(path) as scratch,
            soundfile.SoundFile(
                scratch, "w", rate, 1, "PCM_16", format="RF64" if is_huge else None
            ) as sound,
            progress() as bar,
        ):
            task = bar.add_task(path.name, total=seconds * rate)
            for block in channel.blocks(heart, seed):
                sound.write(block)
                bar.advance(task, len(block))
    except soundfile.SoundFileError as error:
        raise EcgStreamError(f"cannot write {path}; check the folder and the disk") from error
    if beats:
        rows = zip(heart.beat_times, heart.beat_labels, strict=True)
        with replacing(beats) as scratch:
            scratch.write_text("time,label\n" + "".join(f"{t:.4f},{label}\n" for t, label in rows))
    say(f"wrote {path}: {seconds:g} s at {rate} Hz, {len(heart.beat_times)} beats")
