"""The small networks behind the detector, the trigger and the rhythm analysis, on numpy alone.

Their weights are the plain arrays beside this file; ``tools/train.py`` rebuilds them.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from ecgstream.dsp import Array
from ecgstream.learned.network import Features, Inputs, Network, inputs_of

__all__ = ["Ask", "Features", "ask"]

WEIGHTS_FOLDER = Path(__file__).parent

# Stages are handed `ask`, so that training can put itself in a network's place.
Ask = Callable[[str, Features], Array]


def ask(name: str, features: Features) -> Array:
    """The answers of the network of that name: a row of outputs for each example."""
    return load(name, inputs_of(features))(features)


@cache
def load(name: str, inputs: Inputs) -> Network:
    return Network.load(WEIGHTS_FOLDER / f"{name}.npz", inputs)
