"""The KNMK series and its summaries as columns."""

from collections.abc import Sequence

import numpy as np

from beatshape.beats import Beats
from beatshape.extraction.columns import Quantity, on_grid
from beatshape.extraction.some_leads import OfSomeLeads
from beatshape.methods.knmk import cycles, knmk, paper_scales

PAPER_WINDOW = np.arange(-0.25, 0.45, 0.002)
"""The paper's 700 ms, in seconds from the R peak."""

_GRID = (12, 20, 24)
_QUANTITIES = [
    Quantity("cycles", "KNMK cycles in 700 ms", paper=True),
    Quantity("regularity", "regularity of the KNMK cycles", paper=True),
    Quantity("mean", "mean KNMK"),
    Quantity("sd", "KNMK's standard deviation"),
    Quantity("positive_share", "share of the time that KNMK is positive"),
    *on_grid("r_", "KNMK", _GRID, paper=True),
]


class Knmk(OfSomeLeads):
    """The KNMK series R(b) at points aligned to the waves, and its cycles' count and regularity.

    Parameters
    ----------
    order
        The order of the Gaussian wavelet.
    max_scale
        The wavelet's largest width, in seconds.
    scales
        The number of widths across which the two spectra are correlated.
    leads
        The leads to measure; by default all.
    """

    name = "knmk"

    def __init__(
        self,
        order: int = 8,
        max_scale: float = 0.0566,
        scales: int = 32,
        leads: Sequence[str] | None = None,
    ) -> None:
        self.order = order
        self.max_scale = max_scale
        self.scales = scales
        self.leads = leads

    def quantities(self) -> list[Quantity]:
        return list(_QUANTITIES)

    def series(self, beats: Beats) -> np.ndarray:
        """R(b) over the averaged period, (leads, samples)."""
        return knmk(beats.period, beats.fs, paper_scales(self.scales, self.max_scale), self.order)

    def measure(self, beats: Beats) -> np.ndarray:
        series = self.series(beats)
        window = beats.on_period(series, PAPER_WINDOW)
        rhythm = np.array([cycles(lead) for lead in window])
        aligned = beats.on_period(series, beats.wave_times(*_GRID))
        return np.column_stack(
            [rhythm, window.mean(1), window.std(1), (window > 0).mean(1), aligned]
        )
