"""The baseline that any shape feature has to beat: the averaged beat itself."""

from functools import lru_cache

import numpy as np

from beatshape.beats import Beats
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import Family

# Where each wave usually ends, in seconds from QRS onset.
_ENDS = {"P": 0.0, "QRS": 0.11, "ST": 0.2, "T": np.inf}


@lru_cache(maxsize=1024)
def _sample(time: float) -> Quantity:
    side, distance = "before" if time < 0 else "after", abs(time) * 1000
    wave = next(wave for wave, end in _ENDS.items() if time < end)
    words = f"level {distance:.0f} ms {side} QRS onset"
    return Quantity(f"{side}_{distance:03.0f}ms", words, "mV", wave)


class Waveform(Family):
    """The samples of the averaged beat, in millivolts.

    Parameters
    ----------
    step
        The seconds between two samples.
    before, after
        The seconds to take before and after QRS onset.
    """

    name = "waveform"

    def __init__(self, step: float = 0.01, before: float = 0.2, after: float = 0.5) -> None:
        self.step = step
        self.before = before
        self.after = after

    def _times(self) -> np.ndarray:
        return np.arange(-round(self.before / self.step), round(self.after / self.step)) * self.step

    def quantities(self) -> list[Quantity]:
        return [_sample(time) for time in self._times().tolist()]

    def measure(self, beats: Beats) -> np.ndarray:
        return beats.at(beats.waves.qrs_onset + self._times())
