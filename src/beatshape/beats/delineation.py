"""P, QRS and T boundaries of one beat, from all its leads together."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from beatshape._utils.kernels import kernel
from beatshape.beats.beats import Waves
from beatshape.beats.sampling import chord

# Shares of the peak spatial speed below which the QRS complex has not begun, and has ended.
_ONSET_SPEED = 0.10
_OFFSET_SPEED = 0.12
_PAUSE = 0.014  # a shorter lull is a notch inside the complex
_T_MEMORY = 0.11
_MIN_P_MV = 0.025


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt((vectors**2).sum(0))


@kernel()
def _first_lull(speed: np.ndarray, threshold: float, pause: int) -> int:
    """The first sample from which ``speed`` stays low for ``pause`` samples, or else is lowest."""
    coming, least = np.empty(len(speed)), np.inf
    for i in range(len(speed)):
        coming[i] = 0
        for j in range(i, i + pause):  # the end is mirrored
            coming[i] = max(
                coming[i], float(speed[j if j < len(speed) else 2 * len(speed) - 1 - j])
            )
        least = min(least, coming[i])
    for i in range(len(speed)):
        if coming[i] <= max(threshold, 1.3 * least):
            return i
    return 0


def qrs_bounds(beat: np.ndarray, fs: float, centre: int) -> tuple[int, int]:
    """The samples of QRS onset and offset in (leads, samples), around the sample ``centre``."""
    near, far, pause = round(0.05 * fs), round(0.16 * fs), round(_PAUSE * fs)
    beat = beat / (np.ptp(beat[:, centre - 2 * near : centre + 2 * near], axis=1)[:, None] + 0.3)
    speed = np.zeros(beat.shape[1], beat.dtype)  # the search stays clear of the ends
    speed[1:-1] = _length(beat[:, 2:] - beat[:, :-2]) / 2
    top = speed[centre - near : centre + near].max()
    fast = centre - near + np.flatnonzero(speed[centre - near : centre + near] >= 0.5 * top)
    first, last = min(fast[0], centre), max(fast[-1], centre)
    onset = first - _first_lull(speed[first : centre - far : -1].copy(), _ONSET_SPEED * top, pause)
    offset = last + _first_lull(speed[last : centre + far], _OFFSET_SPEED * top, pause)
    return int(min(onset, centre - 2)), int(max(offset, centre + 2))


def _t_wave(beat: np.ndarray, fs: float, onset: int, offset: int, rr: float) -> tuple[int, int]:
    """T's peak and end. The end is where the recent past lies furthest from the present.

    This is the area indicator of Zhang et al. (2006), taken as a vector over the leads.
    """
    width = (offset - onset) / fs
    longest = min(0.5 * np.sqrt(rr) + max(0, width - 0.1) + 0.03, max(0.72 * rr, rr - 0.2))
    last = min(max(onset + round(longest * fs), offset + round(0.08 * fs)), beat.shape[1] - 1)
    shortest = onset + round(0.28 * np.sqrt(min(rr, 1.2)) * fs)
    first = min(max(shortest, offset + round(0.06 * fs)), last - 1)
    after = beat[:, offset:last]
    # T's direction is where the beat is furthest from both the ST segment and the level after T.
    skip = min(round(0.04 * fs), first - offset - 2)
    deflection = (after[:, skip:] - chord(after[:, skip:]))[
        :, : max(1, last - offset - skip - round(0.03 * fs))
    ]
    apex = int(_length(deflection).argmax())
    wave = deflection[:, apex] @ after
    ends = np.arange(max(first - offset, skip + apex + 1), last - offset)
    starts = np.maximum(ends - round(_T_MEMORY * min(1, np.sqrt(rr / 0.6)) * fs), 0)
    totals = np.cumsum(wave)
    area = totals[ends] - totals[starts] - (ends - starts) * wave[ends]
    return offset + skip + apex, offset + int(ends[area.argmax()])


def _corner(distance: np.ndarray) -> int:
    """Where a curve that rises and then levels off is furthest above its chord."""
    return int(np.argmax(distance - chord(distance)))


def _p_wave(beat: np.ndarray, fs: float, first: int, onset: int) -> tuple[float, float]:
    last = onset - round(0.01 * fs)
    if last - first < 0.06 * fs:
        return np.nan, np.nan
    stretch = beat[:, first:last]
    wave = stretch - chord(stretch)
    peak = int(_length(wave).argmax())
    if np.abs(wave[:, peak]).max() < _MIN_P_MV:
        return np.nan, np.nan
    reach = round(0.11 * fs)
    height = _length(wave)
    start = peak - _corner(-height[max(0, peak - reach) : peak + 1][::-1])
    end = peak + _corner(-height[peak : peak + reach])
    return (first + start, first + end) if start < end else (np.nan, np.nan)


def delineate(beat: np.ndarray, fs: float, centre: int, rr: float) -> tuple[int, Waves]:
    """The sample of the R peak in (leads, samples), and the landmarks relative to it.

    ``centre`` is any sample well inside the QRS complex and ``rr`` the period in seconds. The R
    peak is where the leads together are furthest from the isoelectric level.
    """
    onset, offset = qrs_bounds(beat, fs, centre)
    peak = onset + 1 + int(_length(beat[:, onset + 1 : offset] - beat[:, [onset]]).argmax())
    smooth = uniform_filter1d(beat, 2 * round(0.008 * fs) + 1, axis=1)
    t_peak, t_offset = _t_wave(smooth, fs, onset, offset, rr)
    previous_t_offset = t_offset - round((rr - 0.02) * fs)
    p_wave = _p_wave(smooth, fs, max(0, onset - round(0.3 * fs), previous_t_offset), onset)
    marks = (*p_wave, onset, offset, t_peak, t_offset)
    return peak, Waves(*((mark - peak) / fs for mark in marks))
