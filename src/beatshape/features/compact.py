"""The few hundred quick columns that give nearly all that the default's thousands do."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from beatshape._utils.sequences import as_list
from beatshape.beats import Beats
from beatshape.extraction.columns import WHOLE_RECORD, Column, columns_of
from beatshape.extraction.family import Family
from beatshape.features.clinical import Clinical
from beatshape.features.criteria import Criteria
from beatshape.features.injury import Injury
from beatshape.features.phase import PhaseLoops
from beatshape.features.rhythm import Rhythm

SOURCES = (PhaseLoops(), Clinical(), Criteria(), Injury(), Rhythm())
FILE = Path(__file__).with_suffix(".txt")
"""A ``family.quantity`` on each line, as ``training/compact.py`` chose them."""


@cache
def _chosen(of_a_lead: bool) -> list[tuple[Family, list[int], list[str]]]:
    """The sources that give any quantity of a lead, or of the record; its places; and those."""
    names, chosen = set(FILE.read_text("utf-8").split()), []
    for source in SOURCES:
        offered = source.quantities() if of_a_lead else source.record_quantities()
        if places := [n for n, name in enumerate(offered) if f"{source.name}.{name}" in names]:
            chosen.append((source, places, [offered[place] for place in places]))
    return chosen


class Compact(Family):
    """Under 500 columns of the phase loops, the clinical measurements, criteria, injury and rhythm.

    They keep the names and the values that they have in those families, and were chosen on
    PTB-XL's folds 1–8.
    """

    name = "compact"
    version = max(source.version for source in SOURCES)

    def quantities(self) -> list[str]:
        return [quantity for _, _, some in _chosen(True) for quantity in some]

    def record_quantities(self) -> list[str]:
        return [quantity for _, _, some in _chosen(False) for quantity in some]

    def measure(self, beats: Beats) -> np.ndarray:
        return np.hstack([source.measure(beats)[:, places] for source, places, _ in _chosen(True)])

    def measure_record(self, beats: Beats) -> np.ndarray:
        parts = [source.measure_record(beats)[places] for source, places, _ in _chosen(False)]
        return np.concatenate(parts)

    def untrained_columns(self, leads: Sequence[str]) -> list[Column]:
        return [
            column
            for lead in (WHOLE_RECORD, *as_list(leads))
            for source, _, some in _chosen(lead != WHOLE_RECORD)
            for column in columns_of(source.name, [lead], some)
        ]
