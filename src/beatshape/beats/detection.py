"""QRS detection on all leads together, blind to polarity."""

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.beats.sampling import cut

QRS_BAND_HZ = (7.0, 28.0)

_SMOOTHING = 0.09
_REFRACTORY = 0.2
_THRESHOLD = 0.3
_T_WAVE_REACH = 0.42
_TALL_T_REACH = 0.34
_MIN_ENERGY = 2.5e-5  # mV²: a QRS complex of about 0.02 mV
_LEVEL_SECONDS = 2.0  # long enough to hold a beat at 30 a minute


def _typical_peak(values: np.ndarray, fs: float) -> np.ndarray:
    """The median of the maxima of 2 s blocks of (..., samples)."""
    blocks = max(1, int(values.shape[-1] / fs / _LEVEL_SECONDS))
    starts = (np.arange(blocks) * (values.shape[-1] / blocks)).astype(int)
    maxima = np.sort(np.maximum.reduceat(values, starts, axis=-1))
    return maxima[..., (maxima.shape[-1] - 1) // 2]


@kernel(error_model="numpy")
def _running_energy(band: np.ndarray, width: int, out: np.ndarray) -> None:
    """The mean square of (leads, samples) over ``width`` samples, with the ends mirrored."""
    samples, before = band.shape[1], width // 2
    totals = np.empty(samples + width)
    for lead in range(len(band)):
        total = totals[0] = 0.0
        for i in range(samples + width - 1):
            j = i - before if i >= before else before - 1 - i
            value = band[lead, np.uint64(j if j < samples else 2 * samples - 1 - j)]
            total += value * value
            totals[i + 1] = total
        later, row = totals[width:], out[lead]
        for i in range(samples):
            row[i] = (later[i] - totals[i]) * (1 / width)


def _fifth(values: np.ndarray) -> float:
    """``np.quantile(values, 0.2)``, without its overhead."""
    whole, part = divmod(0.2 * (len(values) - 1), 1)
    ordered = np.partition(values, int(whole))
    return ordered[int(whole)] * (1 - part) + ordered[int(whole) + 1 :].min() * part


def envelope(band: np.ndarray, fs: float, usable: np.ndarray) -> tuple[np.ndarray, bool]:
    """The leads' joint QRS amplitude, 1 at a typical beat, and whether beats stand out.

    Each lead counts by how far its own peaks stand above its own floor, so noise has no say.
    """
    energy = np.empty_like(band)
    _running_energy(band, round(_SMOOTHING * fs), energy)
    stride = max(1, round(fs / 50))
    sparse = energy[:, ::stride][:, usable[::stride]]
    peak = _typical_peak(sparse, fs / stride) + 1e-12
    floor = np.sort(sparse)[:, sparse.shape[1] // 4]
    if peak.max() < _MIN_ENERGY:
        return np.zeros(band.shape[1]), False
    contrast = peak / (floor + 1e-3 * peak)
    weight = np.where(peak >= _MIN_ENERGY, np.minimum(contrast, 100) ** 2, 1e-9)
    # Clipping each lead keeps an artefact in one of them from passing for a beat.
    joint = np.sqrt((weight / weight.sum()) @ np.minimum(energy / peak[:, None], 2))
    level = _typical_peak(joint[usable], fs) + 1e-12
    # Noise has peaks too, and the fewer the leads, the higher they stand above its floor.
    of_noise = 1.6 + 2 / np.sqrt(np.count_nonzero(peak >= _MIN_ENERGY))
    return joint / level, bool(level > of_noise * _fifth(joint[usable]))


@kernel()
def _judge_peaks(
    x: np.ndarray, peaks: np.ndarray, distance: int, by: float, out: np.ndarray
) -> None:
    """Clear ``out`` for a peak near a higher one, or from which ``x`` does not fall ``by`` so much.

    The ``peaks`` come highest first.
    """
    for top in range(len(peaks)):
        if not out[top]:
            continue
        for lower in range(top + 1, len(peaks)):
            if abs(peaks[lower] - peaks[top]) < distance:
                out[lower] = False
        height = x[peaks[top]]
        for step in range(-1, 2, 2):
            place = peaks[top]
            while 0 <= place < len(x) and 0 <= height - x[place] < by:
                place += step
            if not 0 <= place < len(x) or x[place] > height:
                out[top] = False


def _peaks(x: np.ndarray, height: float, distance: int) -> np.ndarray:
    """SciPy's ``find_peaks`` with half that prominence; importing that takes half a second."""
    moves = np.flatnonzero(x[1:] != x[:-1])
    rises = x[moves + 1] > x[moves]
    tops = np.flatnonzero(rises[:-1] & ~rises[1:])
    peaks = (moves[tops] + 1 + moves[tops + 1]) // 2  # the middle of a flat top
    peaks = peaks[x[peaks] >= height]
    peaks, kept = peaks[np.argsort(x[peaks], kind="stable")[::-1]], np.ones(len(peaks), bool)
    _judge_peaks(x, peaks, distance, height / 2, kept)
    return np.sort(peaks[kept])


def detect(joint: np.ndarray, band: np.ndarray, fs: float) -> np.ndarray:
    """The samples at which the :func:`envelope` of ``band`` marks a QRS complex."""
    candidates = _peaks(np.asarray(joint, np.float64), _THRESHOLD, round(_REFRACTORY * fs))
    if len(candidates) < 2:
        return candidates
    heights = joint[candidates]
    around = cut(band, candidates, round(_SMOOTHING * fs / 2), round(_SMOOTHING * fs / 2))
    sharpness = np.sqrt((np.diff(around) ** 2).sum((1, 2)) / ((around**2).sum((1, 2)) + 1e-20))
    close = np.diff(candidates) < _T_WAVE_REACH * fs
    # A much smaller peak just after a beat is its T wave, and just before one, its P wave.
    is_t, is_p = np.zeros((2, len(candidates)), bool)
    is_t[1:] = close & (heights[1:] < 0.6 * heights[:-1]) & (heights[1:] < 0.7)
    is_p[:-1] = close & (heights[:-1] < 0.5 * heights[1:]) & (heights[:-1] < 0.5)
    # A tall T gives itself away by being much blunter and coming sooner than any beat could.
    blunter = (sharpness[1:] < 0.7 * sharpness[:-1]) & (heights[1:] < 1.5 * heights[:-1])
    is_t[1:] |= blunter & (np.diff(candidates) < _TALL_T_REACH * fs)
    return candidates[~(is_t | is_p)]
