"""Fibrillatory and flutter waves, and atria that beat by themselves."""

import numpy as np
from scipy import fft

from beatshape.beats import Beats
from beatshape.beats.atrial import Atrial, atrial_activity
from beatshape.extraction.columns import Quantity
from beatshape.extraction.record_family import Stretch

_WAVES_HZ, _NOISE_HZ, _BROAD_HZ = (3.0, 10.0), (15.0, 35.0), (2.0, 20.0)
_PEAK_HZ = 0.3
_FLUTTER_LAGS, _SINUS_LAGS = (0.15, 0.33), (0.4, 1.4)  # seconds
_LEADS = ("II", "V1")
_FLOOR_MV = 0.001

_OF_THE_WAVES = {
    "size": ("size at 3–10 Hz", "mV"),
    "clarity": ("logarithm of that size over the noise, in the clearest lead", ""),
    "rate": ("dominant rate", "/min"),
    "order": ("share of the power at that rate", ""),
    "flutter": ("best correlation with itself 150–330 ms later", ""),
    "flutter_lag": ("that delay", "s"),
    "repeat": ("best correlation with itself 0.4–1.4 s later", ""),
    "repeat_lag": ("that delay over the RR interval", ""),
    **{f"size_{lead.lower()}": (f"size at 3–10 Hz in {lead}", "mV") for lead in _LEADS},
}
_OWN_LEAD = {f"size_{lead.lower()}": [lead] for lead in _LEADS}
QUANTITIES = [
    *(
        Quantity(f"{name}_{key}", f"{what}: {words}", unit, "P", leads=_OWN_LEAD.get(key, ()))
        for name, what in (("atrial", "atrial waves"), ("loose", "atrial waves not tied to a beat"))
        for key, (words, unit) in _OF_THE_WAVES.items()
    ),
    Quantity("loose_share", "share of the atrial waves that is not tied to a beat", "", "P"),
    Quantity("noise", "size of the noise at 15–35 Hz", "mV"),
]


def _best_lag(correlation: np.ndarray, fs: float, span: tuple[float, float]) -> tuple[float, float]:
    first, last = (round(seconds * fs) for seconds in span)
    lag = first + int(correlation[first:last].argmax())
    return correlation[lag], lag / fs


def _waves(atrial: Atrial, rr: float) -> tuple[list[float], np.ndarray, np.ndarray]:
    """:data:`_OF_THE_WAVES`, and each lead's size of the waves and of the noise."""
    length = fft.next_fast_len(atrial.signal.shape[1] + round(_SINUS_LAGS[1] * atrial.fs), True)
    # Steps from sample to sample have no edge at the ends; the division undoes them.
    hertz = fft.rfftfreq(length, 1 / atrial.fs)
    bins = fft.rfft(np.diff(atrial.signal).astype(np.float32), length)
    power = (bins.real**2 + bins.imag**2) / (2 * np.sin(np.pi * hertz / atrial.fs) + 1e-3) ** 2
    power *= 2 / (length * atrial.seen.sum())
    waves, noise, broad = (
        slice(*np.searchsorted(hertz, band)) for band in (_WAVES_HZ, _NOISE_HZ, _BROAD_HZ)
    )
    sizes, noises = (np.sqrt(power[:, band].sum(1)) + _FLOOR_MV for band in (waves, noise))
    joint = (sizes / noises) ** 2 / sizes**2 @ power
    width = 2 * round(_PEAK_HZ / hertz[1]) + 1
    near = np.convolve(joint[waves], np.ones(width), "same")
    kept = np.zeros(len(joint))
    kept[broad] = joint[broad]
    correlation = fft.irfft(kept, length)
    correlation /= correlation[0] + 1e-30
    repeat, lag = _best_lag(correlation, atrial.fs, _SINUS_LAGS)
    by_lead = dict(zip(atrial.leads, sizes, strict=True))
    values = [
        np.sort(sizes)[len(sizes) // 2],
        np.log((sizes / noises).max()),
        60 * hertz[waves][near.argmax()],
        near.max() / (joint[waves].sum() + 1e-30),
        *_best_lag(correlation, atrial.fs, _FLUTTER_LAGS),
        repeat,
        lag / rr,
        *(by_lead.get(lead, np.nan) for lead in _LEADS),
    ]
    return values, sizes, noises


def measure(beats: Beats, atrial: Atrial) -> np.ndarray:
    """:data:`QUANTITIES`: with the P waves, and then with the averaged one subtracted too."""
    whole, sizes, noises = _waves(atrial, beats.rr)
    loose, loose_sizes, _ = _waves(atrial_activity(beats, with_p=False), beats.rr)
    return np.array([*whole, *loose, np.median(loose_sizes / sizes), np.median(noises)])


def stretches(beats: Beats) -> list[Stretch]:
    """From the end of each T to the next QRS, where the atria show alone."""
    marks = beats.peaks[:, None] / beats.fs + beats.landmarks
    pairs = zip(marks[:-1, 5].tolist(), marks[1:, 2].tolist(), strict=True)
    return [Stretch(min(end, onset - 0.06), onset) for end, onset in pairs]
