"""KNMK, the normalised inter-spectral correlation (Shchapov et al. 2018)."""

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.methods.wavelet import cwt_of_spectrum, spectrum

__all__ = [
    "cycles",
    "harmonic_correlation",
    "knmk",
    "mahalanobis",
    "paper_scales",
    "sign_change",
    "spread_ratio",
    "telegraph_spectrum",
]


def paper_scales(count: int = 32, max_scale: float = 0.0566) -> np.ndarray:
    """The paper's scales: PyWavelets' 0.2 to 80 at 1000 Hz, which are widths of scale/√2 ms.

    Parameters
    ----------
    count
        The number of scales.
    max_scale
        The largest width, in seconds.

    Returns
    -------
    (count,)
        Gaussian widths in seconds.
    """
    return np.linspace(max_scale / 400, max_scale, count)


def knmk(
    beat: np.ndarray, fs: float, scales: np.ndarray | None = None, order: int = 8
) -> np.ndarray:
    """R(b): the correlation, across scales, of the spectra of a beat and its derivative (eq. 3).

    Parameters
    ----------
    beat : (..., samples)
        One period.
    fs
        The sampling rate in hertz.
    scales
        The wavelet's widths in seconds; by default :func:`paper_scales`.
    order
        The order of the Gaussian wavelet.

    Returns
    -------
    (..., samples)
        The series, between −1 and 1.
    """
    scales = paper_scales() if scales is None else scales
    transformed, samples = spectrum(beat), beat.shape[-1]
    first, second = (cwt_of_spectrum(transformed, samples, fs, scales, order, d) for d in (0, 1))
    first, second = (part.reshape(-1, len(scales), samples) for part in (first, second))
    sums, series = np.zeros((len(first), 5, samples), np.float32), np.empty((len(first), samples))
    _correlation(first, second, sums, series)
    return series.reshape(beat.shape)


@kernel(error_model="numpy")
def _correlation(first: np.ndarray, second: np.ndarray, zeros: np.ndarray, out: np.ndarray) -> None:
    """Pearson's r across the scales of two (leads, scales, samples); 0 where one is constant."""
    leads, scales, samples = first.shape
    for lead in range(leads):
        sums = zeros[lead]
        mean_a, mean_b, aa, ab, bb = sums[0], sums[1], sums[2], sums[3], sums[4]
        for scale in range(scales):
            for t in range(samples):
                mean_a[t] += first[lead, scale, t] / np.float32(scales)
                mean_b[t] += second[lead, scale, t] / np.float32(scales)
        for scale in range(scales):
            for t in range(samples):
                a, b = first[lead, scale, t] - mean_a[t], second[lead, scale, t] - mean_b[t]
                aa[t] += a * a
                ab[t] += a * b
                bb[t] += b * b
        for t in range(samples):
            spread = np.sqrt(np.float64(aa[t]) * bb[t])
            out[lead, t] = min(1.0, max(-1.0, ab[t] / spread)) if spread > 0 else 0.0


@kernel(error_model="numpy")
def _cycles(series: np.ndarray) -> tuple[int, float]:
    count, previous, total, squares = 0, 0.0, 0.0, 0.0
    for i in range(len(series) - 1):
        if series[i] <= 0 < series[i + 1]:
            start = i + series[i] / (series[i] - series[i + 1])
            if count:
                total, squares = total + (start - previous), squares + (start - previous) ** 2
            count, previous = count + 1, start
    if count < 3:
        return count, np.nan
    return count, 1 / (1 + np.sqrt(max(squares * (count - 1) / total**2 - 1, 0.0)))


def cycles(series: np.ndarray) -> tuple[int, float]:
    """Count the cycles of a series, by its upward zero crossings.

    Parameters
    ----------
    series : (samples,)
        Such as from :func:`knmk`.

    Returns
    -------
    count : int
        The number of cycles.
    regularity : float
        1/(1 + CV) of their lengths: 1 when all are equal, and NaN with fewer than two.
    """
    return _cycles(np.ascontiguousarray(series, np.float64))


def telegraph_spectrum(omega: np.ndarray, rate: float, amplitude: float = 1.0) -> np.ndarray:
    """The spectrum of a telegraph signal, (m²/π)·2λ/(4λ² + ω²) (eq. 2).

    Parameters
    ----------
    omega
        The frequencies ω, in radians a second.
    rate, amplitude
        λ, the changes a second; and m.

    Returns
    -------
    ndarray
        The two-sided density for each radian a second.
    """
    return amplitude**2 / np.pi * 2 * rate / (4 * rate**2 + omega**2)


def spread_ratio(omega_1: float, omega_2: float, rate: float) -> float:
    """γ = (4λ² + ω₁²)/(4λ² + ω₂²) (eq. 5).

    Parameters
    ----------
    omega_1, omega_2
        The two harmonics' frequencies, in radians a second.
    rate
        λ, the telegraph signal's changes a second.

    Returns
    -------
    float
        γ.
    """
    return (4 * rate**2 + omega_1**2) / (4 * rate**2 + omega_2**2)


def harmonic_correlation(r: float, g: float, gamma: float) -> float:
    """The correlation R of two harmonics (eq. 4, with the square root that the paper lost).

    At r = 0 it is the threshold between redistribution and injection of energy (eq. 7).

    Parameters
    ----------
    r
        The harmonics' pair correlation.
    g, gamma
        g = (ω₂/ω₁)², and γ as from :func:`spread_ratio`.

    Returns
    -------
    float
        The correlation R.
    """
    spread = (1 + gamma**2 + 2 * r * gamma) * (1 + (g * gamma) ** 2 + 2 * r * g * gamma)
    return float((1 + g * gamma**2 + (1 + g) * r * gamma) / np.sqrt(spread))


def sign_change(g: float, gamma: float) -> float:
    """Where :func:`harmonic_correlation` changes sign (eq. 6).

    Parameters
    ----------
    g, gamma
        g = (ω₂/ω₁)², and γ as from :func:`spread_ratio`.

    Returns
    -------
    float
        The pair correlation r at which it does.
    """
    return -(1 + g * gamma**2) / ((1 + g) * gamma)


def mahalanobis(
    train: np.ndarray, train_labels: np.ndarray, test: np.ndarray, test_labels: np.ndarray
) -> float:
    """How far two classes lie apart along Fisher's discriminant.

    With ``test`` the same as ``train``, this is the Mahalanobis distance between the class means.

    Parameters
    ----------
    train, train_labels
        The (records, columns) from which the discriminant is found, and their labels of 0 and 1.
    test, test_labels
        Those on which the distance is measured.

    Returns
    -------
    float
        The distance in pooled standard deviations. It is negative if the classes swap sides.
    """

    def gap_and_residuals(rows: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means = np.array([rows[labels == label].mean(0) for label in (0, 1)])
        return means[1] - means[0], (rows - means[labels]) / np.sqrt(len(rows) - 2)

    gap, residuals = gap_and_residuals(train, train_labels)
    direction = np.linalg.pinv(residuals.T @ residuals, rcond=1e-10, hermitian=True) @ gap
    gap, residuals = gap_and_residuals(test @ direction, test_labels)
    return float(gap / np.linalg.norm(residuals))
