"""A network that knows its inputs by name, and their scales from training."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from ecgstream import learned
from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError

# By name: one number, or one row of them, for each example. Any scale will do.
Features = Mapping[str, Array]
# Each feature's name, and how many numbers it has.
Inputs = tuple[tuple[str, int], ...]


def inputs_of(features: Features) -> Inputs:
    return tuple((name, 1 if f.ndim == 1 else f.shape[1]) for name, f in features.items())


@dataclass(frozen=True)
class NamedNetwork:
    inputs: Inputs
    centres: Array  # of each input column in training
    spreads: Array
    dense: learned.Network

    def __call__(self, features: Features) -> Array:
        table = learned.columns(*features.values())
        table -= self.centres
        table /= self.spreads
        return self.dense(table)

    def save(self, path: Path) -> None:
        names, widths = zip(*self.inputs, strict=True)
        arrays = {
            "names": names,
            "widths": widths,
            "centres": self.centres,
            "spreads": self.spreads,
        }
        for depth, (weights, biases) in enumerate(self.dense.layers):
            arrays |= {f"weights_{depth}": weights, f"biases_{depth}": biases}
        np.savez_compressed(path, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: Path, inputs: Inputs) -> Self:
        """Refuses weights that were trained on other inputs than these."""
        with np.load(path, allow_pickle=False) as stored:
            trained_on = tuple(
                zip(stored["names"].tolist(), stored["widths"].tolist(), strict=True)
            )
            if trained_on != inputs:
                odd = sorted({name for name, _ in set(trained_on) ^ set(inputs)}) or ["their order"]
                raise EcgStreamError(
                    f"{path.name} was trained on other inputs than the code gives it "
                    f"({', '.join(odd)}); run tools/train.py, or install ecgstream again"
                )
            depths = range(sum(key.startswith("weights_") for key in stored))
            layers = [(stored[f"weights_{d}"], stored[f"biases_{d}"]) for d in depths]
            return cls(inputs, stored["centres"], stored["spreads"], learned.Network(layers))


@cache
def load(name: str, inputs: Inputs) -> NamedNetwork:
    return NamedNetwork.load(learned.WEIGHTS_FOLDER / f"{name}.npz", inputs)


def ask(name: str, features: Features) -> Array:
    """The answers of the network of that name: a row of outputs for each example."""
    return load(name, inputs_of(features))(features)
