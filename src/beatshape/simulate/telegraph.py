"""The random telegraph signal that the KNMK paper adds to the ECG."""

import numpy as np


def telegraph(
    rate: float, duration: float, fs: float, amplitude: float = 1.0, count: int = 1, seed: int = 0
) -> np.ndarray:
    """Signals that start at +m and flip at Poisson times, ``rate`` a second: (count, samples)."""
    flips = np.random.default_rng(seed).poisson(rate / fs, (count, round(duration * fs)))
    flips[:, 0] = 0
    return amplitude * (1 - 2 * (flips.cumsum(1) % 2))
