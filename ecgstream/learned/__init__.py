"""The small networks behind the detector and the rhythm analysis, run on numpy alone.

Their weights are the plain arrays beside this file; ``tools/train.py`` rebuilds them.
"""

from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from ecgstream.dsp import Array

WEIGHTS_FOLDER = Path(__file__).parent
# Weights and activations are whole multiples of 1/STEPS. Their sums are then exact in float32, so
# an answer does not depend on the order in which BLAS adds, which changes with the block size.
STEPS = 128
INPUT_LIMIT = 8
BATCH_ROWS = 768  # a batch stays in the processor's cache


class Network:
    """Dense layers with ReLU between them. Rows of features in, rows of outputs out."""

    def __init__(self, layers: list[tuple[Array, Array]]) -> None:
        """``layers`` holds each layer's weights and biases as integers, in units of 1/STEPS."""
        self.layers = layers
        self._scaled = [(np.float32(1 / STEPS) * w, b.astype(np.float32)) for w, b in layers]

    def __call__(self, features: Array) -> Array:
        if len(features) > BATCH_ROWS:
            starts = range(0, len(features), BATCH_ROWS)
            return np.concatenate([self(features[first : first + BATCH_ROWS]) for first in starts])
        values = np.multiply(features, STEPS, dtype=np.float32)
        values.clip(-INPUT_LIMIT * STEPS, INPUT_LIMIT * STEPS, out=values)
        for depth, (weights, biases) in enumerate(self._scaled):
            if depth:
                values.clip(0, np.inf, out=values)  # four times as fast as np.maximum
            values = np.rint(values, out=values) @ weights
            values += biases
        return values / STEPS

    def save(self, path: Path) -> None:
        np.savez_compressed(path, *(array for layer in self.layers for array in layer))

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path, allow_pickle=False) as stored:
            return cls(list(pairwise(stored.values()))[::2])


@cache
def network(name: str) -> Network:
    return Network.load(WEIGHTS_FOLDER / f"{name}.npz")


def columns(*parts: Array) -> Array:
    """Features side by side: each part is one column, or a row of them, per example."""
    flat = [part[:, None] if part.ndim == 1 else part for part in parts]
    return np.concatenate(flat, axis=1, dtype=np.float32)


def unit_rows(rows: Array) -> Array:
    """Rows scaled to length 1, so that their products are correlations."""
    return rows / (np.sqrt(row_products(rows, rows))[..., None] + 1e-18)


def row_products(left: Array, right: Array) -> Array:
    return np.einsum("...i,...i->...", left, right)
