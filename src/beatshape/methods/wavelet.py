"""The continuous wavelet transform of a periodic beat, with analytic Gaussian kernels."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from beatshape.methods import synthesis

__all__ = ["cwt"]


@lru_cache(maxsize=64)
def _kernels(
    samples: int, fs: float, scales: tuple[float, ...], order: int, derivative: int
) -> np.ndarray:
    omega = 2 * np.pi * fft.rfftfreq(samples, 1 / fs)
    a = np.array(scales)[:, None]
    gain = np.sqrt(2 * np.pi * a) * (a * omega) ** order * np.exp(-((a * omega) ** 2) / 2)
    gain[gain < 1e-20] = 0  # denormal numbers would slow every product
    return (gain * (-1j) ** order * (1j * omega) ** derivative).astype(np.complex64)


@lru_cache(maxsize=512)
def _bands(*settings: Any) -> list[tuple[int, np.ndarray]]:
    return synthesis.bands(_kernels.__wrapped__(*settings))


def spectrum(signal: np.ndarray) -> np.ndarray:
    """The single-precision FFT that :func:`cwt_of_spectrum` takes, (..., frequencies)."""
    return np.fft.rfft(signal - signal.mean(axis=-1, keepdims=True)).astype(np.complex64)


def cwt_of_spectrum(
    transformed: np.ndarray,
    samples: int,
    fs: float,
    scales: np.ndarray,
    order: int,
    derivative: int = 0,
) -> np.ndarray:
    """:func:`cwt`, or its ``derivative`` in b, so that one forward FFT serves several."""
    settings = samples, fs, tuple(np.asarray(scales).tolist()), order, derivative
    if samples % 4 or samples > synthesis.MAX_SAMPLES or not transformed.size:
        return fft.irfft(transformed[..., None, :] * _kernels(*settings), samples, overwrite_x=True)
    rows = np.ascontiguousarray(transformed, np.complex64).reshape(-1, transformed.shape[-1])
    surface = synthesis.filtered(rows, _bands(*settings), samples)
    return surface.reshape(*transformed.shape[:-1], -1, samples)


def cwt(signal: np.ndarray, fs: float, scales: np.ndarray, order: int = 1) -> np.ndarray:
    """W(a, b) = a^(-1/2) ∫ s(t) ψ((t − b)/a) dt (Romanetz et al. 2012, eq. 1).

    Parameters
    ----------
    signal : (..., samples)
        One period, in millivolts.
    fs : float
        Hertz.
    scales : (scales,)
        The Gaussian's standard deviation a, in seconds.
    order : int
        ψ is this derivative of exp(−t²/2), so 1 gives −t·exp(−t²/2).

    Returns
    -------
    (..., scales, samples), single precision, in mV·√s.
    """
    return cwt_of_spectrum(spectrum(signal), signal.shape[-1], fs, scales, order)
