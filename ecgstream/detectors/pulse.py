"""Is a moment in step with the beats before it? A comb of trial periods finds out."""

from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.rows import columns, row_products
from ecgstream.learned import Features


class Comb(NamedTuple):
    name: str
    shares: Array  # the trial periods, as shares of the usual one
    memory_cycles: float


RECENT_PULSE = Comb("recent", np.exp(np.linspace(-0.3, 0.3, 13, dtype=np.float32)), 3)
TRUSTED_PULSE = Comb("trusted", np.exp(np.linspace(-0.24, 0.24, 25, dtype=np.float32)), 6)
BEATS_SHOWN = 4
FADED_OUT = 20  # in memories; beyond it, numbers get slow


def in_step(ago: Array, weights: Array, usual_period: Array, comb: Comb) -> Features:
    """Features for each row of earlier beats, given as samples ``ago`` and how much each counts.

    At each trial period the beats are summed as phases on a circle. The longest sum marks the
    pulse, and its angle says how far off that pulse the present moment is.
    """
    periods = usual_period[:, None] * comb.shares
    cycles = ago[:, None, :] / periods[:, :, None]
    fading = np.exp(-np.minimum(cycles / comb.memory_cycles, FADED_OUT)) * (cycles > 0.5)
    faded = weights[:, None, :] * fading
    along, across = (row_products(faded, part(2 * np.pi * cycles)) for part in (np.cos, np.sin))
    strength = np.hypot(along, across)
    best = np.arange(len(ago)), strength.argmax(axis=1)
    at_best = columns(along[best], across[best], strength[best])
    features = {
        "most_in_step": along.max(axis=1),
        "pulse": at_best,
        "pulse_per_beat": at_best / (faded[best].sum(axis=1, keepdims=True) + 0.1),
        "cycles_since_beats": np.log(cycles[best][:, -BEATS_SHOWN:]).clip(-1.5, 1.5),
    }
    return {f"{comb.name}_{name}": values for name, values in features.items()}
