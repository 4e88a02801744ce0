"""The random telegraph signal that the KNMK paper adds to the ECG."""

import numpy as np


def telegraph(
    rate: float, duration: float, fs: float, amplitude: float = 1.0, count: int = 1, seed: int = 0
) -> np.ndarray:
    """Simulate random telegraph signals, which start at +m and change sign at Poisson times.

    Parameters
    ----------
    rate
        The mean number of changes a second.
    duration, fs
        The length in seconds, and the sampling rate in hertz.
    amplitude
        m.
    count
        The number of signals.
    seed
        The seed of the random numbers.

    Returns
    -------
    (count, samples)
        The signals.
    """
    flips = np.random.default_rng(seed).poisson(rate / fs, (count, round(duration * fs)))
    flips[:, 0] = 0
    return amplitude * (1 - 2 * (flips.cumsum(1) % 2))
