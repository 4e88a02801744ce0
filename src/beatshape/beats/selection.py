"""Aligning beats, and telling the dominant kind from ectopic and noisy ones."""

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.beats.sampling import cut, median
from beatshape.methods.extremes import larger, smaller

_HALF_QRS = 0.09
_MAX_SHIFT = 0.05
_SAME_SHAPE = 0.88
_PREMATURE = 0.8


def _unit_rows(complexes: np.ndarray) -> np.ndarray:
    rows = (complexes - complexes.mean(-1, keepdims=True)).reshape(len(complexes), -1)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12)


@kernel(fastmath=True)
def _best_offsets(template: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    for beat in range(len(rows)):
        best = np.float32(-3e38)
        for shift in range(rows.shape[1] - len(template) + 1):
            moved, fit = rows[beat, shift:], np.float32(0)
            for i in range(len(template)):
                fit += template[i] * moved[i]
            if fit > best:
                out[beat], best = shift, fit


def _shift_to(template: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """The offset in each of (beats, leads, samples) at which a centred ``template`` fits best."""
    # With zeros between its leads, the template is one long row and each offset one product.
    spaced, offsets = np.zeros(wide.shape[1:], np.float32), np.zeros(len(wide), np.int64)
    spaced[:, : template.shape[1]] = template
    length = spaced.size - wide.shape[2] + template.shape[1]
    _best_offsets(spaced.ravel()[:length], wide.reshape(len(wide), -1), offsets)
    return offsets


def align(signal: np.ndarray, peaks: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Peaks moved to match the dominant QRS shape, and the mask of the beats that have it."""
    half, reach = round(_HALF_QRS * fs), round(_MAX_SHIFT * fs)
    wide = cut(signal, peaks, half + reach, half + reach)
    # Scaled by what is typical of it, no one lead decides alone.
    sizes = np.sort(np.ptp(wide, axis=2), axis=0)
    scale = ((sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2 + 0.2)[:, None]
    wide /= scale
    complexes = wide[..., reach:-reach]
    rows = _unit_rows(complexes)
    alike = rows @ rows.T > 0.8
    np.fill_diagonal(alike, True)
    # In bigeminy the two kinds tie, and the one that comes after the longer pause is the normal.
    intervals = peaks[1:] - peaks[:-1]
    pauses = np.minimum([median(intervals), *intervals.tolist()], 2 * fs)
    members = alike[np.argmax(alike @ pauses**2)]
    for _ in range(2):
        template = complexes[members].mean(0)
        shifts = _shift_to(template - template.mean(-1, keepdims=True), wide) - reach
        complexes = cut(signal, peaks + shifts, half, half) / scale
    likeness = _unit_rows(complexes) @ _unit_rows(template[None])[0]
    dominant = likeness >= min(_SAME_SHAPE, median(likeness[members]) - 0.08)
    return (peaks + shifts * dominant).clip(0, signal.shape[1] - 1), dominant


def on_time(peaks: np.ndarray) -> np.ndarray:
    """The mask of the beats that are not premature."""
    intervals = peaks[1:] - peaks[:-1]
    return np.concatenate([[True], intervals >= _PREMATURE * median(intervals)])


def quiet(cycles: np.ndarray) -> np.ndarray:
    """The mask of the (beats, leads, samples) that stay near their average."""
    error = np.sqrt(((cycles - robust_mean(cycles)) ** 2).mean((1, 2)))
    return error <= 2.5 * median(error) + 0.01


@kernel()
def _sort_columns(rows: np.ndarray) -> None:
    """Batcher's merge exchange. Its comparisons are fixed, so all columns are sorted at once."""
    count, top = len(rows), 1
    while 2 * top < count:
        top *= 2
    bit = top
    while bit:
        limit, wanted, apart = top, 0, bit
        while apart:
            for i in range(count - apart):
                if i & bit == wanted:
                    lower, upper = rows[i], rows[i + apart]
                    for j in range(len(lower)):
                        a, b = lower[j], upper[j]
                        lower[j], upper[j] = smaller(a, b), larger(a, b)
            limit, wanted, apart = limit // 2, bit, limit - bit
        bit //= 2


def robust_mean(cycles: np.ndarray) -> np.ndarray:
    """The mean of the middle half along the first axis: nearly as safe as a median, smoother."""
    trim, ordered = (len(cycles) + 1) // 4, cycles.copy()
    _sort_columns(ordered.reshape(len(ordered), -1))
    return ordered[trim : len(cycles) - trim].mean(0)
