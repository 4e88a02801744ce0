"""Zero-phase filtering and resampling in one FFT, and baseline removal that leaves ST alone."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

_MAINS_HZ = (50.0, 60.0)
_NOTCH_HZ = 1.0
# Below the slowest heart rate, so that no harmonic of the beat, and so no part of ST, is lost.
DRIFT_HZ = 0.35
_PADDING_SECONDS = 2


@lru_cache(maxsize=8)
def _nuisance_basis(samples: int, fs: float) -> np.ndarray:
    """An orthonormal basis of an offset, a ramp and the mains, aliased if the rate is low."""
    angle = 2 * np.pi * np.arange(samples) / fs
    waves = [wave(hertz * angle) for hertz in _MAINS_HZ for wave in (np.sin, np.cos)]
    columns = np.array([np.ones(samples), np.linspace(-1, 1, samples), *waves]).T
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, sizes > 1e-6 * sizes[0]]


@lru_cache(maxsize=32)
def _gain(bins: int, seconds: int, low: float, high: float | None) -> np.ndarray:
    hertz = np.maximum(np.arange(bins) / seconds, 1e-3)
    gain = 1 / (1 + (low / hertz) ** 8)  # a fourth-order Butterworth, forwards and backwards
    if high is not None:
        gain /= 1 + (hertz / high) ** 8
    for mains in _MAINS_HZ:  # what a wandering mains frequency leaves after the fit
        gain *= 1 - np.exp(-(((hertz - mains) / _NOTCH_HZ) ** 4))
    return np.where(gain > 1e-12, gain, 0).astype(np.float32)


class Spectrum:
    """The FFT of (leads, samples) without hum, from which bands are taken at any rate."""

    def __init__(self, signal: np.ndarray, fs: float) -> None:
        samples = signal.shape[1]
        self._duration = samples / fs
        self._seconds = fft.next_fast_len(math.ceil(self._duration) + _PADDING_SECONDS, real=True)
        basis = _nuisance_basis(samples, fs)
        signal = (signal - (signal @ basis) @ basis.T).astype(np.float32)
        # The FFT joins the end to the start: fade from a mirror of one to a mirror of the other.
        extra = round(self._seconds * fs) - samples
        mirrored = np.pad(signal, ((0, 0), (extra, extra)), mode="reflect")
        fade = (np.sin(np.linspace(0, np.pi / 2, extra)) ** 2).astype(np.float32)
        mirrored[:, -extra:] += fade * (mirrored[:, :extra] - mirrored[:, -extra:])
        self._bins = fft.rfft(mirrored[:, extra:], norm="forward")

    def band(self, low: float, high: float | None, rate: float) -> np.ndarray:
        """The signal between ``low`` and ``high`` hertz, sampled at ``rate``."""
        length = round(self._seconds * rate)
        bins = self._bins[:, : length // 2]
        passed = bins * _gain(bins.shape[1], self._seconds, low, high)
        return fft.irfft(passed, length, norm="forward")[:, : round(self._duration * rate)]


def remove_baseline(signal: np.ndarray, knots: np.ndarray, half_width: int) -> np.ndarray:
    """Subtract a spline through the level around each of the ``knots``, samples in PR segments."""
    samples = signal.shape[1]
    knots = np.unique(np.clip(knots, 0, samples - 1))
    around = np.clip(knots[:, None] + np.arange(-half_width, half_width + 1), 0, samples - 1)
    levels = signal[:, around].mean(-1)
    if len(knots) < 2:
        return signal - levels
    # The baseline is slow, so every fourth sample is enough.
    grid = np.clip(np.arange(0, samples, 4) + 1.5, knots[0], knots[-1])
    baseline = CubicSpline(knots, levels, axis=1, bc_type="natural")(grid).astype(signal.dtype)
    return signal - baseline.repeat(4, axis=1)[:, :samples]
