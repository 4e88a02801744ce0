"""Zero-phase filtering and resampling in one FFT, and baseline removal that leaves ST alone."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from beatshape._utils.kernels import kernel
from beatshape.beats.sampling import cut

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


@lru_cache(maxsize=8)
def _seam(samples: int, extra: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The samples that mirror the start and the end, and the fade from the second to the first."""
    mirrored = np.pad(np.arange(samples), extra, mode="reflect")
    fade = np.sin(np.linspace(0, np.pi / 2, extra)) ** 2
    return mirrored[:extra], mirrored[-extra:], fade.astype(np.float32)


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
        before, after, fade = _seam(samples, extra)
        seam = signal[:, after] + fade * (signal[:, before] - signal[:, after])
        self._bins = fft.rfft(np.concatenate([signal, seam], axis=1), norm="forward")

    def band(self, low: float, high: float | None, rate: float) -> np.ndarray:
        """The signal between ``low`` and ``high`` hertz, sampled at ``rate``."""
        length = round(self._seconds * rate)
        bins = self._bins[:, : length // 2]
        passed = bins * _gain(bins.shape[1], self._seconds, low, high)
        return fft.irfft(passed, length, norm="forward")[:, : round(self._duration * rate)].copy()


@kernel(error_model="numpy")
def _bends(knots: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
    """The second derivatives of each lead's natural cubic spline, by Thomas's algorithm.

    ``out`` is zeros with one more row than ``levels``, for the algorithm's ratios.
    """
    for lead in range(len(levels)):
        level, bends, ratios = levels[lead], out[lead], out[-1]
        for k in range(1, len(knots) - 1):
            left, right = knots[k] - knots[k - 1], knots[k + 1] - knots[k]
            turn = (level[k + 1] - level[k]) / right - (level[k] - level[k - 1]) / left
            pivot = 2 * (left + right) - left * ratios[k - 1]
            ratios[k], bends[k] = right / pivot, (6 * turn - left * bends[k - 1]) / pivot
        for k in range(len(knots) - 2, 0, -1):
            bends[k] -= ratios[k] * bends[k + 1]


@kernel(error_model="numpy")
def _spline(knots: np.ndarray, levels: np.ndarray, bends: np.ndarray, out: np.ndarray) -> None:
    """Each lead's spline in the middle of every four samples, held beyond the knots."""
    for lead in range(len(levels)):
        level, bend, first = levels[lead], bends[lead], 0
        for k in range(len(knots) - 1):
            span = knots[k + 1] - knots[k]
            slope = (level[k + 1] - level[k]) / span - span * (2 * bend[k] + bend[k + 1]) / 6
            cubic = (bend[k + 1] - bend[k]) / (6 * span)
            last = (knots[k + 1] + 2) // 4 if k + 2 < len(knots) else out.shape[1]
            part, offset = out[lead, first:last], 4 * first + 1.5 - knots[k]
            for i in range(len(part)):
                t = min(max(4 * i + offset, 0.0), float(span))
                part[i] = level[k] + t * (slope + t * (bend[k] / 2 + t * cubic))
            first = last


def remove_baseline(signal: np.ndarray, knots: np.ndarray, half_width: int) -> np.ndarray:
    """Subtract a spline through the level around each of the ``knots``, samples in PR segments."""
    leads, samples = signal.shape
    knots = np.array(sorted(set(knots.clip(0, samples - 1).tolist())))
    levels = cut(signal, knots, half_width, half_width + 1).mean(-1).T
    if len(knots) < 2:
        return signal - levels
    levels, bends = np.ascontiguousarray(levels, np.float64), np.zeros((leads + 1, len(knots)))
    _bends(knots, levels, bends)
    # The baseline is slow, so every fourth sample is enough.
    baseline, level = np.empty((leads, (samples + 3) // 4), np.float32), np.empty_like(signal)
    _spline(knots, levels, bends, baseline)
    for first in range(4):
        part = signal[:, first::4]
        np.subtract(part, baseline[:, : part.shape[1]], out=level[:, first::4])
    return level
