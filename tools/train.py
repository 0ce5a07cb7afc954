"""Rebuild the networks in ecgstream/learned from the training recordings.

    pip install torch ".[wfdb]"
    python tools/train.py DATA_FOLDER

With --fold, a third of the training patients is left out and then scored. That is how settings are
chosen; the test sets are never read here. See docs/training.md.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the workers are processes; must precede numpy

import shutil
from pathlib import Path

import click

from ecgstream import learned
from training import detector, rhythm, trigger, validation
from training.corpus import FOLDS, Corpus

# In order of training, each with its own seed.
STAGES = {
    "detector": (detector.train, 0),
    "verdict": (detector.train_verdict, 5),
    "trigger": (trigger.train, 7),
    "labels": (rhythm.train_labels, 10),
    "af": (rhythm.train_af, 20),
    "waveform": (rhythm.train_waveform, 30),
}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False))
@click.option("--stage", "stages", multiple=True, type=click.Choice([*STAGES, "none"]))
@click.option(
    "--fold", type=click.IntRange(0, FOLDS - 1), help="Leave this fold out, and score it."
)
@click.option("--effort", default=1.0, help="Share of the usual number of examples.")
@click.option("--seed", default=0)
@click.option("--out", type=click.Path(path_type=Path), help="Folder for the weights.")
def main(
    data: str, stages: tuple[str, ...], fold: int | None, effort: float, seed: int, out: Path | None
) -> None:
    if fold is not None and not out:
        raise click.UsageError("--fold needs --out, so that the shipped weights stay whole")
    os.environ["ECGSTREAM_DATA"] = data
    if out:
        if not out.exists():
            shutil.copytree(learned.WEIGHTS_FOLDER, out, ignore=shutil.ignore_patterns("_*"))
        learned.WEIGHTS_FOLDER = out
    for stage, (train, own_seed) in STAGES.items():
        if stage in stages or not stages:
            train(Corpus(fold), effort, seed + own_seed)
    if fold is not None:
        validation.report(Corpus(fold, held_out=True))


if __name__ == "__main__":
    main()
