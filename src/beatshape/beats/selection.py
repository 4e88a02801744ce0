"""Aligning beats, and telling the dominant kind from ectopic and noisy ones."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatshape.beats.beats import cut

_HALF_QRS = 0.09
_MAX_SHIFT = 0.05
_SAME_SHAPE = 0.88
_PREMATURE = 0.8


def _unit_rows(complexes: np.ndarray) -> np.ndarray:
    rows = (complexes - complexes.mean(-1, keepdims=True)).reshape(len(complexes), -1)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12)


def _shift_to(template: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """The offset in each of (beats, leads, samples) at which ``template`` fits best."""
    template = template - template.mean(-1, keepdims=True)
    windows = sliding_window_view(wide, template.shape[-1], axis=-1)
    return np.einsum("blsw,lw->bs", windows, template).argmax(1)


def align(signal: np.ndarray, peaks: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Peaks moved to match the dominant QRS shape, and the mask of the beats that have it."""
    half, reach = round(_HALF_QRS * fs), round(_MAX_SHIFT * fs)
    wide = cut(signal, peaks, half + reach, half + reach)
    # Scaled by what is typical of it, no one lead decides alone.
    wide = wide / (np.median(np.ptp(wide, axis=-1), axis=0)[:, None] + 0.2)
    rows = _unit_rows(wide[..., reach:-reach])
    alike = rows @ rows.T > 0.8
    np.fill_diagonal(alike, True)
    # In bigeminy the two kinds tie, and the one that comes after the longer pause is the normal.
    intervals = np.diff(peaks)
    pauses = np.r_[np.median(intervals), intervals].clip(0, 2 * fs)
    members = alike[np.argmax(alike @ pauses**2)]
    offsets = np.full(len(peaks), reach)
    for _ in range(2):
        complexes = np.stack([w[:, o : o + 2 * half] for w, o in zip(wide, offsets, strict=True)])
        template = complexes[members].mean(0)
        offsets = _shift_to(template, wide)
    complexes = np.stack([w[:, o : o + 2 * half] for w, o in zip(wide, offsets, strict=True)])
    likeness = _unit_rows(complexes) @ _unit_rows(template[None])[0]
    dominant = likeness >= min(_SAME_SHAPE, np.median(likeness[members]) - 0.08)
    moved = np.where(dominant, peaks + offsets - reach, peaks)
    return np.clip(moved, 0, signal.shape[1] - 1), dominant


def on_time(peaks: np.ndarray) -> np.ndarray:
    """The mask of the beats that are not premature."""
    intervals = np.diff(peaks)
    return np.r_[True, intervals >= _PREMATURE * np.median(intervals)]


def quiet(cycles: np.ndarray) -> np.ndarray:
    """The mask of the (beats, leads, samples) that stay near their average."""
    error = np.sqrt(((cycles - robust_mean(cycles)) ** 2).mean((1, 2)))
    return error <= 2.5 * np.median(error) + 0.01


def robust_mean(cycles: np.ndarray) -> np.ndarray:
    """The mean of the middle half along the first axis: nearly as safe as a median, smoother."""
    trim = (len(cycles) + 1) // 4
    return np.sort(cycles, axis=0)[trim : len(cycles) - trim].mean(0)
