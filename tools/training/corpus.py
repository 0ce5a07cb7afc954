"""The recordings that may be trained on, and no others."""

import csv
import os
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from ecgstream.dsp import Array
from ecgstream.evaluation.records import DS2
from ecgstream.evaluation.reference import Reference, read_reference

# nstdb is made of these two.
NOISE_TEST_RECORDS = ["118", "119"]
LAST_CUDB_RECORD = "cu18"
NOISE_SIGNAL = 1
NOISE_RATE_HZ = 360
FOLDS = 3


@dataclass(frozen=True)
class Record:
    database: str
    name: str
    fs: float
    signals: Array  # samples by leads
    reference: Reference | None
    verdict: dict[str, str]  # its row of labels.csv, in the challenge sets


def data_folder() -> Path:
    return Path(os.environ["ECGSTREAM_DATA"])


def may_train_on(database: str, name: str) -> bool:
    match database:
        case "mitdb":
            return name not in DS2 + NOISE_TEST_RECORDS
        case "cudb":
            return name <= LAST_CUDB_RECORD
        case "cinc2017":
            return int(name[1:]) % 2 == 1
    return database in ("svdb", "ludb", "cinc2015")


def read(database: str, name: str) -> Record:
    path = data_folder() / database / name
    record = wfdb.rdrecord(str(path))
    reference = None
    if path.with_suffix(".atr").exists():
        reference = read_reference(path, record.fs, record.sig_len / record.fs)
    verdict = _verdicts(database).get(name, {})
    return Record(database, name, record.fs, record.p_signal, reference, verdict)


def names(database: str) -> list[str]:
    return sorted(path.stem for path in (data_folder() / database).glob("*.hea"))


@cache
def _verdicts(database: str) -> dict[str, dict[str, str]]:
    path = data_folder() / database / "labels.csv"
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else ()
    return {row["record"]: row for row in rows}


@cache
def _trainable(database: str) -> list[Record]:
    return [read(database, name) for name in names(database) if may_train_on(database, name)]


@cache
def _noise(name: str) -> Array:
    return read("nstdb", name).signals[:, NOISE_SIGNAL]


@dataclass(frozen=True)
class Corpus:
    """All training patients; or, with a ``fold``, either side of a cross-validation split."""

    fold: int | None = None
    held_out: bool = False

    def records(self, database: str) -> list[Record]:
        return [
            record
            for record in _trainable(database)
            if (zlib.crc32(record.name.encode()) % FOLDS == self.fold) == self.held_out
        ]

    def noise(self, name: str) -> Array:
        """One of the noise records ``bw``, ``em`` and ``ma``; folds split it by time."""
        parts = np.array_split(_noise(name), FOLDS)
        return np.concatenate([p for i, p in enumerate(parts) if (i == self.fold) == self.held_out])
