"""The same heart as another recorder, and another nurse, might have recorded it."""

from dataclasses import replace

import numpy as np
from scipy import signal


def _limbs(first, second):
    return [
        first,
        second,
        second - first,
        -(first + second) / 2,
        first - second / 2,
        second - first / 2,
    ]


def altered(record, rng):
    """With the axis turned, the chest electrodes moved, other gains, noise, a filter and a rate."""
    leads = record.signal
    left, down = leads[0], (2 * leads[1] - leads[0]) / np.sqrt(3)
    turn = np.radians(rng.normal(0, 5))
    first, second = (left * np.cos(a + turn) + down * np.sin(a + turn) for a in (0, np.pi / 3))
    places = np.arange(6) + rng.normal(0, 0.12, 6) + rng.normal(0, 0.15)
    chest = np.maximum(0, 1 - np.abs(places.clip(0, 5)[:, None] - np.arange(6))) @ leads[6:]
    eight = np.vstack([first, second, chest]) * rng.lognormal(0, 0.06)
    eight += rng.normal(0, rng.uniform(0, 0.015), eight.shape)
    if rng.random() < 0.5:
        hertz = np.exp(rng.uniform(np.log(0.05), np.log(0.5)))
        monitor = signal.butter(1, hertz, "highpass", fs=record.fs, output="sos")
        eight = signal.sosfilt(monitor, eight - eight[:, :1])
    if rng.random() < 0.3:
        eight = signal.sosfiltfilt(
            signal.butter(2, rng.uniform(30, 45), fs=record.fs, output="sos"), eight
        )
    twelve, factor = np.vstack([*_limbs(*eight[:2]), eight[2:]]), rng.choice([1, 2, 5])
    finer = signal.resample_poly(twelve, factor, 1, axis=1)
    return replace(record, signal=finer, fs=record.fs * factor)
