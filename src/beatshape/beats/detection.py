"""QRS detection on all leads together, blind to polarity."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

QRS_BAND_HZ = (7.0, 28.0)

_SMOOTHING = 0.09
_REFRACTORY = 0.2
_THRESHOLD = 0.3
_T_WAVE_REACH = 0.42
_LEVEL_SECONDS = 2.0  # long enough to hold a beat at 30 a minute


def _typical_peak(values: np.ndarray, fs: float) -> np.ndarray:
    """The median of the maxima of 2 s blocks of (..., samples)."""
    starts = np.linspace(
        0, values.shape[-1], max(1, int(values.shape[-1] / fs / _LEVEL_SECONDS)) + 1
    )
    maxima = np.sort(np.maximum.reduceat(values, starts[:-1].astype(int), axis=-1))
    return maxima[..., (maxima.shape[-1] - 1) // 2]


def envelope(band: np.ndarray, fs: float, usable: np.ndarray) -> tuple[np.ndarray, float]:
    """The leads' joint QRS amplitude, 1 at a typical beat, and that level over the floor.

    Each lead counts by how far its own peaks stand above its own floor, so noise has no say.
    """
    energy = np.maximum(uniform_filter1d(band**2, round(_SMOOTHING * fs), axis=1), 0)
    stride = max(1, round(fs / 50))
    sparse = energy[:, ::stride][:, usable[::stride]]
    peak = _typical_peak(sparse, fs / stride) + 1e-12
    floor = np.sort(sparse)[:, sparse.shape[1] // 4]
    contrast = peak / (floor + 1e-3 * peak)
    weight = np.where(peak > 1e-6, np.minimum(contrast, 100) ** 2, 1e-9)
    # Clipping each lead keeps an artefact in one of them from passing for a beat.
    joint = np.sqrt((weight / weight.sum()) @ np.minimum(energy / peak[:, None], 2))
    level = _typical_peak(joint[usable], fs) + 1e-12
    return joint / level, float(level / (np.quantile(joint[usable], 0.2) + 1e-3 * level))


def detect(joint: np.ndarray, fs: float) -> np.ndarray:
    """The samples at which the :func:`envelope` marks a QRS complex."""
    candidates, _ = find_peaks(
        joint, height=_THRESHOLD, prominence=_THRESHOLD / 2, distance=round(_REFRACTORY * fs)
    )
    heights = joint[candidates]
    close = np.diff(candidates) < _T_WAVE_REACH * fs
    # A much smaller peak just after a beat is its T wave, and just before one, its P wave.
    is_t = np.r_[False, close & (heights[1:] < 0.6 * heights[:-1]) & (heights[1:] < 0.7)]
    is_p = np.r_[close & (heights[:-1] < 0.5 * heights[1:]) & (heights[:-1] < 0.5), False]
    return candidates[~(is_t | is_p)[: len(candidates)]]
