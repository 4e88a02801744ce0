"""Detections that are no heartbeats: the edges of a calibration pulse, and peaks of noise."""

import numpy as np

from beatshape.beats.sampling import cut

_LEAST_PULSE_MV = 0.3
_EDGE, _PLATEAU, _SEARCH = 0.022, 0.055, 0.06  # seconds
_STEEPEST = 60  # heights a second: a step reaches 85 in the band up to 40 Hz, a blunt R half that
_NEARBY = 0.6
_NOISY_FLOOR, _DROWNED = 0.3, 0.45  # shares of a peak
_ALIKE = 0.85


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt((vectors**2).sum(-2))


def pulse_edges(signal: np.ndarray, peaks: np.ndarray, fs: float) -> np.ndarray:
    """The mask of the peaks at which (leads, samples) step from one flat level to another."""
    edge, plateau, search = (round(seconds * fs) for seconds in (_EDGE, _PLATEAU, _SEARCH))
    half = edge // 2
    around = cut(signal, peaks, search + half, search + half)
    steps = _length(around[..., 2 * half :] - around[..., : -2 * half])
    middles = peaks - search + steps.argmax(1)
    leads = cut(signal, middles, edge + plateau, edge + plateau)
    levels = leads[..., :plateau], leads[..., -plateau:]
    height = _length(levels[1].mean(-1, keepdims=True) - levels[0].mean(-1, keepdims=True))[:, 0]
    is_pulse = height >= _LEAST_PULSE_MV
    for level in levels if is_pulse.any() else ():
        is_pulse &= _length(np.ptp(level, axis=-1, keepdims=True))[:, 0] < 0.15 * height
    if is_pulse.any() and len(signal) < 3:  # in a single lead, a wide R can have a flat top too
        is_pulse &= _length(np.diff(leads)).max(1) * fs > _STEEPEST * height
    return is_pulse


def in_noise(
    joint: np.ndarray, signal: np.ndarray, peaks: np.ndarray, dominant: np.ndarray, fs: float
) -> np.ndarray:
    """The mask of the peaks that barely stand out of the envelope ``joint``, and repeat nothing."""
    if dominant.all():
        return ~dominant
    reach, half = round(_NEARBY * fs), round(0.09 * fs)
    around = cut(joint[None], peaks, reach, reach)[:, 0, ::4]
    heights = around[:, (reach - half) // 4 : (reach + half) // 4].max(1)
    # The worse side counts, or the first and the last peak of a stretch would pass.
    floors = np.sort(around[:, : around.shape[1] // 2 * 2].reshape(len(peaks), 2, -1))
    floor = floors[..., floors.shape[-1] // 5].max(1) / heights
    shapes = cut(signal, peaks, half, half)
    shapes = (shapes - shapes.mean(-1, keepdims=True)).reshape(len(peaks), -1)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12
    # A run of wide ectopic beats has no quiet either, but they are like one another.
    like_next = ((shapes[1:] * shapes[:-1]).sum(1) > _ALIKE) | (dominant[1:] & dominant[:-1])
    strays = (floor > _NOISY_FLOOR) & ~np.r_[like_next, False] & ~np.r_[False, like_next]
    # A lone odd beat is more often an ectopic one than noise, so it takes more.
    return strays & (np.r_[strays[1:], False] | np.r_[False, strays[:-1]] | (floor > _DROWNED))
