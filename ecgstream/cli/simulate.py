from pathlib import Path
from typing import Any

import click
import soundfile

from ecgstream import simulation
from ecgstream.cli import options
from ecgstream.cli.console import progress
from ecgstream.dsp.frontend import MAX_INPUT_HZ, MIN_INPUT_HZ
from ecgstream.errors import EcgStreamError
from ecgstream.live.terminal import say
from ecgstream.writers.growing_wav import RIFF_LIMIT_BYTES
from ecgstream.writers.output import check_distinct, check_free, replacing

AUDIO_HZ = 48_000
PLAIN_HZ = 500
RATE = click.IntRange(MIN_INPUT_HZ, MAX_INPUT_HZ)
SIZE = options.NOT_NEGATIVE


@click.command(context_settings={"show_default": True})
@click.argument("file", type=options.PATH, required=False)
@click.option("-o", "--output", type=options.PATH, help="The same as FILE.")
@click.option(
    "--rhythm",
    default="sinus",
    metavar="SCRIPT",
    help=f"demo, {', '.join(simulation.RHYTHMS)}; or several, as in sinus:10:72,vf:8.",
)
@click.option("--duration", type=options.POSITIVE, default=60, metavar="S", help="Of each rhythm.")
@click.option("--bpm", type=options.POSITIVE, help="Heart rate.")
@click.option(
    "--fs",
    type=click.IntRange(MIN_INPUT_HZ, MAX_INPUT_HZ),
    metavar="HZ",
    help="[500, or 48000 with --fm]",
)
@click.option("--noise", "noise_mv", type=SIZE, default=0.008, metavar="MV", help="Muscle noise.")
@click.option("--wander", "wander_mv", type=SIZE, default=0.04, metavar="MV", help="Wander.")
@click.option("--hum", "hum_mv", type=SIZE, default=0, metavar="MV", help="Mains hum.")
@click.option(
    "--mains", "hum_hz", type=options.POSITIVE, default=50, metavar="HZ", help="Of the hum."
)
@click.option(
    "--high-pass", "high_pass_hz", type=SIZE, default=0, metavar="HZ", help="AC coupling."
)
@options.fm
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--beats", type=options.PATH, metavar="CSV", help="Also write the true beat times.")
@options.force
def simulate(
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
) -> None:  # fmt: skip
    """Write a synthetic ECG to a WAV or FLAC FILE."""
    if not (path := file or output):
        raise click.UsageError("name the file to write, as in  ecgstream simulate heart.wav")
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
