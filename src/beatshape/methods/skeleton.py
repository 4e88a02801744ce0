"""The wavelet skeleton and the latent ECG (Aldonin, Soldatov and Cherepanov)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from beatshape._utils.kernels import kernel
from beatshape.methods.isolines import track
from beatshape.methods.wavelet import cwt_of_spectrum, spectrum

__all__ = ["Skeleton", "latent_ecg", "skeletons", "spectral_slope"]

SCALES = np.geomspace(0.004, 0.1, 24)
_SETTLED_SCALE = 0.01  # seconds; by this scale a line has reached its own wave
# −W₂/√a under a Gaussian pulse of height 1 and width s peaks at a = √2·s, with this value.
_PEAK_RESPONSE = np.sqrt(2 * np.pi) * 2 / 3**1.5


@dataclass(frozen=True)
class Skeleton:
    """The lines of local extrema of one lead's Mexican-hat transform, and a component for each.

    Parameters
    ----------
    surface : (scales, samples)
        The transform, scaled so that a Gaussian pulse's line peaks at the pulse's millivolts.
    scales, fs
        The scales in seconds, and the sampling rate in hertz.
    lines : (components, scales)
        Times in seconds; NaN where a line has ended.
    time, width, strength, scaling : (components,)
        Where the line starts (s); the σ (s) and signed height (mV) of the Gaussian pulse that would
        give its first crest; and the exponent h in |W| ∝ aʰ along it.
    """

    surface: np.ndarray
    scales: np.ndarray
    fs: float
    lines: np.ndarray
    time: np.ndarray
    width: np.ndarray
    strength: np.ndarray
    scaling: np.ndarray


@kernel(error_model="numpy")
def _crest(surface: np.ndarray, path: np.ndarray) -> tuple[int, float]:
    """The scale's index and the value at a line's first crest."""
    crest, top = 0, 0.0
    for level in range(len(path)):
        if np.isnan(path[level]):
            break
        value = surface[level, int(path[level] + 0.5) % surface.shape[1]]
        if abs(value) < abs(top):
            break
        crest, top = level, value
    return crest, top


@kernel(error_model="numpy")
def _slope(surface: np.ndarray, path: np.ndarray, log_scales: np.ndarray) -> float:
    """The log-log slope of the surface along a line."""
    count = x = y = xx = xy = 0.0
    for level in range(len(path)):
        if np.isnan(path[level]):
            break
        value = surface[level, int(path[level] + 0.5) % surface.shape[1]]
        a, size = log_scales[level], np.log(abs(value) + 1e-12)
        count, x, y, xx, xy = count + 1, x + a, y + size, xx + a * a, xy + a * size
    return (count * xy - x * y) / (count * xx - x * x) if count > 1 else np.nan


@kernel(error_model="numpy")
def _components(
    beat: np.ndarray,
    surface: np.ndarray,
    paths: np.ndarray,
    rising: np.ndarray,
    fs: float,
    scales: np.ndarray,
    log_scales: np.ndarray,
    min_strength: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The kept lines in order of time, and (4, lines) of time, width, strength and scaling."""
    order, kept = np.empty(len(paths), np.int64), 0
    for line in range(len(paths)):
        sign, under = -1 if rising[line] else 1, -np.inf
        # A small wave's line starts on its tall neighbour's flank, and reaches the wave later.
        for level in range(len(scales)):
            if np.isnan(paths[line, level]) or (level and scales[level] > _SETTLED_SCALE):
                break
            under = max(under, sign * beat[int(np.rint(paths[line, level])) % len(beat)])
        if under >= min_strength and sign * _crest(surface, paths[line])[1] >= min_strength:
            place = kept
            while place and paths[order[place - 1], 0] > paths[line, 0]:
                order[place], place = order[place - 1], place - 1
            order[place], kept = line, kept + 1
    lines, table = np.empty((kept, len(scales))), np.empty((4, kept))
    for place in range(kept):
        path = paths[order[place]]
        for level in range(len(scales)):
            lines[place, level] = path[level] / fs
        crest, table[2, place] = _crest(surface, path)
        table[0, place], table[1, place] = lines[place, 0], scales[crest] / np.sqrt(2)
        # The surface is W/√a, so W itself grows half a power faster.
        table[3, place] = _slope(surface, path, log_scales) + 0.5
    return lines, table


def skeletons(
    beats: np.ndarray, fs: float, min_strength: float = 0.02, scales: np.ndarray = SCALES
) -> list[Skeleton]:
    """Find the wavelet skeleton of each lead.

    The wavelet's side lobes are dropped. They are known by the signal not having their sign.

    Parameters
    ----------
    beats : (leads, samples)
        One period in millivolts, with the isoelectric level at 0.
    fs
        The sampling rate in hertz.
    min_strength
        Lines weaker than this many millivolts are dropped.
    scales
        The wavelet's widths in seconds, ascending.

    Returns
    -------
    list of Skeleton
        One for each lead.
    """
    transformed, samples = spectrum(beats), beats.shape[-1]
    surfaces = cwt_of_spectrum(transformed, samples, fs, scales, 2)
    surfaces *= (-1 / (_PEAK_RESPONSE * np.sqrt(scales))).astype(np.float32)[:, None]
    # The extrema of one derivative's transform are the zeros of the next one's.
    slopes = cwt_of_spectrum(transformed, samples, fs, scales, 3)
    each_lead, scales = [], np.asarray(scales, np.float64)
    settings = float(fs), scales, np.log(scales), float(min_strength)
    beats = np.ascontiguousarray(beats, np.float64)
    for beat, surface, slope in zip(beats, surfaces, slopes, strict=True):
        paths, rising, *_ = track(slope, scales * fs)
        lines, table = _components(beat, surface, paths, rising, *settings)
        each_lead.append(Skeleton(surface, scales, fs, lines, *table))
    return each_lead


def latent_ecg(beat: np.ndarray, skeleton: Skeleton) -> np.ndarray:
    """Split a beat into its component waves.

    Each is a Gaussian at its line's time. Neighbours bias what a line says of its pulse, so the
    widths and heights are then fitted to ``beat`` together.

    Parameters
    ----------
    beat : (samples,)
        One period in millivolts.
    skeleton
        That beat's skeleton.

    Returns
    -------
    (components, samples)
        Millivolts.
    """
    from scipy.optimize import least_squares

    offsets = np.arange(len(beat)) / skeleton.fs - skeleton.time[:, None]

    def waves(parameters: np.ndarray) -> np.ndarray:
        log_width, height = parameters.reshape(2, -1, 1)
        return height * np.exp(-((offsets / np.exp(log_width)) ** 2) / 2)

    if not len(offsets):
        return offsets
    width, strength = np.log(skeleton.width), skeleton.strength
    # The bounds keep each wave's sign, so that two cannot grow by cancelling each other.
    limit = np.sign(strength) * 2 * max(np.abs(beat).max(), np.abs(strength).max())
    low, high = np.r_[width - 1, np.minimum(limit, 0)], np.r_[width + 1, np.maximum(limit, 0)]
    fit = least_squares(
        lambda x: waves(x).sum(0) - beat, np.r_[width, strength], bounds=(low, high)
    )
    return waves(fit.x)


def spectral_slope(
    beat: np.ndarray, fs: float, band: tuple[float, float] = (2.0, 35.0)
) -> np.ndarray:
    """The log-log slope of a beat's amplitude spectrum, which is −1 for 1/f.

    Parameters
    ----------
    beat : (..., samples)
        One period.
    fs
        The sampling rate in hertz.
    band
        The lowest and the highest frequency to fit, in hertz.

    Returns
    -------
    (...)
        The slopes.
    """
    frequencies = fft.rfftfreq(beat.shape[-1], 1 / fs)
    inside = (band[0] <= frequencies) & (frequencies <= band[1])
    x = np.log(frequencies[inside])
    x -= x.mean()
    return np.log(np.abs(fft.rfft(beat)[..., inside]) + 1e-12) @ x / (x @ x)
