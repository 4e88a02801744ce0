"""The wavelet skeleton's component waves as columns."""

from collections.abc import Sequence

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.beats import Beats
from beatshape.extraction.columns import Quantity
from beatshape.extraction.some_leads import OfSomeLeads
from beatshape.methods.skeleton import skeletons, spectral_slope

_WAVES = ("P", "QRS", "T")
_ROLES = {"up": "strongest upward", "down": "strongest downward", "first": "first", "last": "last"}
_PROPERTIES = {"time": "s", "width": "s", "strength": "mV", "scaling": ""}


def _of_wave(wave: str) -> list[Quantity]:
    """The paper tables its components' times, widths and amplitudes. Their scaling is ours."""
    return [
        Quantity(f"{wave.lower()}_count", f"{wave}'s number of components", "", wave, paper=True),
        *(
            Quantity(
                f"{wave.lower()}_{role}_{name}",
                f"{name} of {wave}'s {words} component",
                unit,
                wave,
                paper=name != "scaling",
            )
            for role, words in _ROLES.items()
            for name, unit in _PROPERTIES.items()
        ),
    ]


_QUANTITIES = [Quantity("spectral_slope", "the spectrum's log-log slope", paper=True)]
_QUANTITIES += [quantity for wave in _WAVES for quantity in _of_wave(wave)]


@kernel()
def _summarise(
    time: np.ndarray,
    width: np.ndarray,
    strength: np.ndarray,
    scaling: np.ndarray,
    onset: float,
    edges: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill a row for each wave between ``edges``: the count, then each role's properties."""
    for wave in range(len(rows)):
        up = down = first = last = -1
        for i in range(len(time)):
            if edges[wave] <= time[i] < edges[wave + 1]:
                up = i if strength[i] > (strength[up] if up >= 0 else 0) else up
                down = i if strength[i] < (strength[down] if down >= 0 else 0) else down
                first, last = i if first < 0 else first, i
        row, place = rows[wave], 1
        row[0] = last - first + 1 if first >= 0 else 0
        for i in (up, down, first, last):
            absent = i < 0
            row[place] = np.nan if absent else time[i] - onset
            row[place + 1] = np.nan if absent else width[i]
            row[place + 2] = 0.0 if absent else strength[i]
            row[place + 3] = np.nan if absent else scaling[i]
            place += 4


class Skeleton(OfSomeLeads):
    """The count, times, widths, strengths and scaling of each wave's wavelet components.

    Parameters
    ----------
    min_strength
        Components weaker than this many millivolts are dropped.
    leads
        The leads to measure; by default all.
    """

    name = "skeleton"

    def __init__(self, min_strength: float = 0.02, leads: Sequence[str] | None = None) -> None:
        self.min_strength = min_strength
        self.leads = leads

    def quantities(self) -> list[Quantity]:
        return list(_QUANTITIES)

    def measure(self, beats: Beats) -> np.ndarray:
        onset, offset, end = beats.period_bounds
        edges = np.array([onset - 0.25, onset - 0.005, offset + 0.005, end])
        rows = np.empty((len(beats.leads), len(_WAVES), 1 + len(_ROLES) * len(_PROPERTIES)))
        leads = skeletons(beats.period, beats.fs, self.min_strength)
        for row, lead in zip(rows, leads, strict=True):
            _summarise(lead.time, lead.width, lead.strength, lead.scaling, onset, edges, row)
        return np.column_stack(
            [spectral_slope(beats.period, beats.fs), rows.reshape(len(rows), -1)]
        )
