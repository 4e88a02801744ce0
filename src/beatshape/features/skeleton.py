"""The wavelet skeleton's component waves as columns."""

import numpy as np

from beatshape.beats import Beats
from beatshape.features.family import Family
from beatshape.methods.skeleton import skeletons, spectral_slope

_WAVES = ("p", "qrs", "t")
# The strongest upward and downward component of each wave, and its first and last.
_ROLES = ("up", "down", "first", "last")
_PROPERTIES = ("time", "width", "strength", "scaling")
_ABSENT = (np.nan, np.nan, 0.0, np.nan)


class Skeleton(Family):
    """Per wave, its components' count, times from QRS onset, widths, strengths and scaling.

    Components weaker than ``min_strength`` millivolts are dropped.
    """

    name = "skeleton"

    def __init__(self, min_strength: float = 0.02) -> None:
        self.min_strength = min_strength

    def quantities(self) -> list[str]:
        parts = ["count", *(f"{role}_{name}" for role in _ROLES for name in _PROPERTIES)]
        return ["spectral_slope", *(f"{wave}_{part}" for wave in _WAVES for part in parts)]

    def measure(self, beats: Beats) -> np.ndarray:
        onset, offset, end = beats.period_bounds
        edges = (onset - 0.25, onset - 0.005, offset + 0.005, end)
        rows = []
        for lead in skeletons(beats.period, beats.fs, self.min_strength):
            components = np.column_stack(
                [lead.time - onset, lead.width, lead.strength, lead.scaling]
            )
            firsts = np.searchsorted(lead.time, edges)
            row: list[float] = []
            for wave in (part.tolist() for part in np.split(components, firsts)[1:-1]):
                up = max((c for c in wave if c[2] > 0), key=lambda c: c[2], default=_ABSENT)
                down = min((c for c in wave if c[2] < 0), key=lambda c: c[2], default=_ABSENT)
                ends = wave or [_ABSENT]
                row += [len(wave), *up, *down, *ends[0], *ends[-1]]
            rows.append(row)
        return np.column_stack([spectral_slope(beats.period, beats.fs), rows])
