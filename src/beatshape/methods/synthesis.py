"""Inverse Fourier transforms of narrow bands, as matrix products.

A wavelet at a coarse scale passes few harmonics, so summing those beats an FFT of them all. The
sums are taken over a quarter of the period, from which the symmetries of cos and sin give the rest.
"""

from functools import lru_cache

import numpy as np

from beatshape._utils.kernels import kernel

MAX_SAMPLES = 1024
"""Beyond this the tables outgrow the processor's cache, and an FFT is quicker."""

_NEGLIGIBLE = 1e-9  # of a kernel's largest gain
_GROUP = 8  # kernels that share a number of harmonics


@lru_cache(maxsize=64)
def _waves(samples: int) -> np.ndarray:
    """(4, harmonics / 2, samples / 4 + 1): cos and −sin of the even, then of the odd harmonics."""
    harmonics = np.arange(samples // 2 + 2)[:, None]
    weights = np.r_[1, np.full(samples // 2 - 1, 2), 1, 0][:, None] / samples
    turn = np.exp(-2j * np.pi * np.arange(samples) / samples)
    waves = weights * turn[harmonics * np.arange(samples // 4 + 1) % samples]
    parts = [part[parity::2] for parity in (0, 1) for part in (waves.real, waves.imag)]
    return np.array(parts, np.float32)


def bands(kernels: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """(kernels, harmonics) in groups: each first row, and the (4, rows, pairs) that matter."""
    passed = np.abs(kernels) > _NEGLIGIBLE * np.abs(kernels).max(1, keepdims=True)
    needed = (passed * np.arange(kernels.shape[1])).max(1) // 2 + 1
    return [
        (first, _split(kernels[first : first + _GROUP], needed[first : first + _GROUP].max()))
        for first in range(0, len(kernels), _GROUP)
    ]


def _split(spectra: np.ndarray, pairs: int) -> np.ndarray:
    """(rows, harmonics) as (4, rows, pairs): real and imaginary of the even, then of the odd."""
    parts = np.zeros((4, len(spectra), pairs), np.float32)
    for parity in (0, 1):
        some = spectra[:, parity : 2 * pairs : 2]
        parts[2 * parity : 2 * parity + 2, :, : some.shape[1]] = some.real, some.imag
    return parts


@kernel(fastmath=True)
def _products(spectra: np.ndarray, kernels: np.ndarray, out: np.ndarray) -> None:
    """Every spectrum times every kernel, all split: (4, spectra × kernels, pairs)."""
    _, count, pairs = kernels.shape
    for real in range(0, 4, 2):
        for lead in range(spectra.shape[1]):
            for row in range(count):
                for k in range(pairs):
                    a, b = spectra[real, lead, k], spectra[real + 1, lead, k]
                    c, d = kernels[real, row, k], kernels[real + 1, row, k]
                    out[real, lead * count + row, k] = a * c - b * d
                    out[real + 1, lead * count + row, k] = a * d + b * c


@kernel(fastmath=True)
def _unfold(sums: np.ndarray, first: int, out: np.ndarray) -> None:
    """Fill ``out[:, first:…]``, (spectra, kernels, samples), from the four quarter sums."""
    quarter, count = out.shape[2] // 4, sums.shape[1] // len(out)
    for index in range(sums.shape[1]):
        row = out[index // count, first + index % count]
        a, b, c, d = sums[0, index], sums[1, index], sums[2, index], sums[3, index]
        second, third, fourth = row[quarter:], row[2 * quarter :], row[3 * quarter :]
        for t in range(quarter):
            row[t] = a[t] + b[t] + (c[t] + d[t])
            third[t] = a[t] + b[t] - (c[t] + d[t])
        for t in range(quarter):
            back = np.uint64(quarter - t)
            second[t] = a[back] - b[back] - (c[back] - d[back])
            fourth[t] = a[back] - b[back] + (c[back] - d[back])


def filtered(spectra: np.ndarray, groups: list[tuple[int, np.ndarray]], samples: int) -> np.ndarray:
    """``irfft(spectra[:, None] * kernels)`` for the :func:`bands` of the kernels.

    ``samples`` must be a multiple of 4. The result is (spectra, kernels, samples).
    """
    waves, (last, kernels) = _waves(samples), groups[-1]
    out = np.empty((len(spectra), last + kernels.shape[1], samples), np.float32)
    split = _split(spectra, waves.shape[1])
    for first, kernels in groups:
        _, count, pairs = kernels.shape
        products = np.empty((4, len(spectra) * count, pairs), np.float32)
        _products(split, kernels, products)
        _unfold(products @ waves[:, :pairs], first, out)
    return out
