"""The baseline of many ECG papers: statistics of a discrete wavelet transform."""

import numpy as np

from beatshape.beats import Beats
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import Family

_RATE_HZ = 125
_SAMPLES = 96
_STATISTICS = ("log_energy", "mean", "max", "min", "skewness", "entropy")


class Wavelet(Family):
    """Statistics of each band of a discrete wavelet transform of the averaged beat at 125 Hz.

    Parameters
    ----------
    wavelet
        The wavelet's name in PyWavelets.
    levels
        The number of levels of the transform.
    """

    name = "wavelet"

    def __init__(self, wavelet: str = "db4", levels: int = 4) -> None:
        self.wavelet = wavelet
        self.levels = levels

    def quantities(self) -> list[Quantity]:
        bands = [*(f"d{level}" for level in range(1, self.levels + 1)), f"a{self.levels}"]
        return [
            Quantity(f"{band}_{name}", f"{name.replace('_', ' ')} of the wavelet band {band}")
            for band in bands
            for name in _STATISTICS
        ]

    def measure(self, beats: Beats) -> np.ndarray:
        import pywt

        rest = beats.at(beats.waves.qrs_onset - 0.24 + np.arange(_SAMPLES) / _RATE_HZ)
        bands = []
        for _ in range(self.levels):
            rest, detail = pywt.dwt(rest, self.wavelet, "periodization")
            bands.append(detail)
        columns = []
        for band in (*bands, rest):
            energy = (band**2).sum(1) + 1e-12
            share = band**2 / energy[:, None] + 1e-12
            centred = band - band.mean(1, keepdims=True)
            skewness = (centred**3).mean(1) / (band.std(1) ** 3 + 1e-18)
            entropy = -(share * np.log(share)).sum(1)
            columns += [np.log(energy), band.mean(1), band.max(1), band.min(1), skewness, entropy]
        return np.column_stack(columns)
