"""Is a moment in step with the beats before it? A comb of trial periods finds out."""

from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.learned import columns, row_products


class Comb(NamedTuple):
    shares: Array  # the trial periods, as shares of the usual one
    memory_cycles: float


RECENT_PULSE = Comb(np.exp(np.linspace(-0.3, 0.3, 13, dtype=np.float32)), 3)
TRUSTED_PULSE = Comb(np.exp(np.linspace(-0.24, 0.24, 25, dtype=np.float32)), 6)
PERIODS_SHOWN = 13


def in_step(ago: Array, weights: Array, usual_period: Array, comb: Comb) -> Array:
    """Features for each row of earlier beats, given as samples ``ago`` and how much each counts.

    At each trial period the beats are summed as phases on a circle. The longest sum marks the
    pulse, and its angle says how far off that pulse the present moment is.
    """
    periods = usual_period * comb.shares
    cycles = ago[:, None, :] / periods[:, :, None]
    faded = (
        weights[:, None, :] * np.exp(np.maximum(-cycles / comb.memory_cycles, -20)) * (cycles > 0.5)
    )
    along, across = (row_products(faded, part(2 * np.pi * cycles)) for part in (np.cos, np.sin))
    strength = np.hypot(along, across)
    best = np.arange(len(ago)), strength.argmax(axis=1)
    at_best = columns(along[best], across[best], strength[best])
    return columns(
        along[:, :: len(comb.shares) // (PERIODS_SHOWN - 1)],
        along.max(axis=1),
        at_best,
        2.5 * at_best / (faded[best].sum(axis=1, keepdims=True) + 0.1),
        4 * np.log(comb.shares[best[1]]),
        2 * np.clip(np.log(np.maximum(ago[:, -4:], 1) / periods[best][:, None]), -1.5, 1.5),
    )
