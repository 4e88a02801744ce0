"""Detections that are no heartbeats: the edges of a calibration pulse, and peaks of noise."""

import numpy as np

from beatshape.beats.sampling import cut

_LEAST_PULSE_MV = 0.3
_EDGE, _PLATEAU, _SEARCH = 0.016, 0.034, 0.06  # seconds
_NEARBY = 0.6
_NOISY_FLOOR, _DROWNED = 0.3, 0.45  # shares of a peak
_ALIKE = 0.85


def pulse_edges(signal: np.ndarray, peaks: np.ndarray, fs: float) -> np.ndarray:
    """The mask of the peaks at which all of (leads, samples) step alike between two flat levels."""
    edge, plateau, search = (round(seconds * fs) for seconds in (_EDGE, _PLATEAU, _SEARCH))
    reach = search + edge + plateau
    leads = cut(signal, peaks, reach, reach + 1)
    mean = leads.mean(1)
    steps = (mean[:, 2 * edge :] - mean[:, : -2 * edge])[:, plateau:-plateau]
    found = np.zeros(len(peaks), bool)
    for beat in np.flatnonzero(np.abs(steps).max(1) >= _LEAST_PULSE_MV):
        at = int(np.abs(steps[beat]).argmax())
        size = steps[beat, at]
        each = leads[beat, :, at + plateau + 2 * edge] - leads[beat, :, at + plateau]
        if np.abs(each / size - 1).max() < 0.4:
            # The largest step may begin or end on the filter's ringing, so look a little around.
            slope = np.abs(np.diff(mean[beat, at + plateau : at + plateau + 2 * edge + 1]))
            middle = min(at + plateau + int(slope.argmax()), 2 * reach - edge - plateau)
            middle = max(middle, edge + plateau)
            before = mean[beat, middle - edge - plateau : middle - edge]
            after = mean[beat, middle + edge : middle + edge + plateau]
            found[beat] = max(np.ptp(before), np.ptp(after)) < 0.2 * abs(size)
    return found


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
