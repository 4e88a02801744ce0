"""The small networks that judge a record. Scripts in ``training`` make them and their limits."""

from functools import cache
from importlib.resources import files

import numpy as np


@cache
def weights() -> dict[str, np.ndarray]:
    """Each network's layers as ``name0`` to ``name5``, and the limits."""
    with (files(__package__) / "plausibility.npz").open("rb") as stream, np.load(stream) as saved:
        return dict(saved)


def log_odds(name: str, inputs: np.ndarray) -> np.ndarray:
    """One network's outputs for (..., inputs)."""
    layers = weights()
    for layer in range(3):
        inputs = np.maximum(inputs, 0) if layer else inputs
        inputs = inputs @ layers[f"{name}{2 * layer}"] + layers[f"{name}{2 * layer + 1}"]
    return inputs


def limit(name: str, usable_leads: int) -> np.ndarray:
    """The limit for a record with eight leads or more, or that for one with fewer."""
    return weights()[f"{name}_limits"][0 if usable_leads >= 8 else 1]
