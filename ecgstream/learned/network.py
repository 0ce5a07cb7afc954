"""Dense layers with ReLU between them, which know their inputs by name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.rows import columns
from ecgstream.errors import EcgStreamError

# By name: one number, or one row of them, for each example. Training finds each one's scale.
Features = Mapping[str, Array]
# Each feature's name, and how many numbers it has.
Inputs = tuple[tuple[str, int], ...]

# Weights and activations are whole multiples of 1/STEPS. Their sums are then exact in float32, so
# an answer does not depend on the order in which BLAS adds, which changes with the block size.
STEPS = 128
INPUT_LIMIT_SPREADS = 8
BATCH_ROWS = 512  # a batch stays in the processor's cache


def inputs_of(features: Features) -> Inputs:
    return tuple([(name, 1 if f.ndim == 1 else f.shape[1]) for name, f in features.items()])


class Network:
    def __init__(
        self, inputs: Inputs, centres: Array, spreads: Array, layers: list[tuple[Array, Array]]
    ) -> None:
        """Takes each input column's mean and standard deviation, and the layers in steps."""
        self.inputs, self.centres, self.spreads, self.layers = inputs, centres, spreads, layers
        self._steps_per_unit = STEPS / spreads
        self._scaled = [(np.float32(1 / STEPS) * w, b.astype(np.float32)) for w, b in layers]

    def __call__(self, features: Features) -> Array:
        return self.answer(columns(*features.values()))

    def answer(self, table: Array) -> Array:
        """From the features side by side."""
        if len(table) > BATCH_ROWS:
            starts = range(0, len(table), BATCH_ROWS)
            return np.concatenate([self.answer(table[n : n + BATCH_ROWS]) for n in starts])
        values = (table - self.centres) * self._steps_per_unit
        lowest, highest = -INPUT_LIMIT_SPREADS * STEPS, float(INPUT_LIMIT_SPREADS * STEPS)
        for weights, biases in self._scaled:
            values = np.rint(values.clip(lowest, highest, out=values), out=values) @ weights
            values += biases
            lowest, highest = 0, np.inf  # ReLU
        return values / STEPS

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {"centres": self.centres, "spreads": self.spreads}
        arrays["names"], arrays["widths"] = zip(*self.inputs, strict=True)
        for depth, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{depth}": weights, f"biases_{depth}": biases}
        np.savez_compressed(path, **arrays)

    @classmethod
    def load(cls, path: Path, inputs: Inputs) -> Self:
        """Refuses weights that were trained on other inputs than these."""
        with np.load(path, allow_pickle=False) as file:
            stored = dict(file)
        names, widths = (stored.get(key, np.zeros(0)).tolist() for key in ("names", "widths"))
        if (trained_on := tuple(zip(names, widths, strict=True))) != inputs:
            odd = sorted({name for name, _ in set(trained_on) ^ set(inputs)}) or ["their order"]
            raise EcgStreamError(
                f"{path.name} was trained on other inputs than the code gives it "
                f"({', '.join(odd)}); run tools/train.py, or install ecgstream again"
            )
        depths = range(sum(key.startswith("weights_") for key in stored))
        layers = [(stored[f"weights_{depth}"], stored[f"biases_{depth}"]) for depth in depths]
        return cls(inputs, stored["centres"], stored["spreads"], layers)
