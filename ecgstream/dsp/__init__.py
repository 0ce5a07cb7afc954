"""Causal signal-processing stages.

A stage owns its state and has ``process(block)``. Its output never depends on how the input was
cut into blocks, empty blocks included.
"""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
