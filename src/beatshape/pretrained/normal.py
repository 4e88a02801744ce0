"""The band and the ranges of normal beats, against which evidence is shown."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

NORMAL_FILE = Path(__file__).with_name("weights") / "normal.npz"
NORMAL_GRID = (40, 48, 40)
"""The points of ``Beats.wave_times`` at which the band of normal beats is given."""


class Normal(NamedTuple):
    """The central 95 % of PTB-XL's normal records in folds 1–8.

    ``band`` is (2, 12 leads, :data:`NORMAL_GRID`) in millivolts; ``ranges`` are by column name.
    """

    band: np.ndarray
    ranges: dict[str, list[float]]


@cache
def normal() -> Normal:
    """What evidence is set against, whichever the model."""
    with np.load(NORMAL_FILE) as saved:
        ranges = zip(saved["columns"].tolist(), saved["ranges"].T.tolist(), strict=True)
        return Normal(saved["band"], dict(ranges))
