"""The textbook's criteria across leads, which a tree cannot add up for itself."""

from itertools import pairwise

import numpy as np

from beatshape.beats import Beats
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import Family
from beatshape.features.clinical import Clinical
from beatshape.records import LIMB_LEADS, STANDARD_LEADS

_NEIGHBOURS = {
    "inferior": ("II", "III", "aVF"),
    "ii_avf": ("II", "aVF"),
    "high_lateral": ("I", "aVL"),
    "v1_v2": ("V1", "V2"),
    "v2_v3": ("V2", "V3"),
    "v3_v4": ("V3", "V4"),
    "v5_v6": ("V5", "V6"),
    "limbs": LIMB_LEADS,
    "upright": ("I", "II", "V2", "V3", "V4", "V5", "V6"),
}
# Each group's rows, filled up with repeats, which change no extreme.
_ROWS = np.array([np.resize([*map(STANDARD_LEADS.index, g)], 7) for g in _NEIGHBOURS.values()])
_OF_CLINICAL = {str(quantity): quantity for quantity in Clinical().quantities()}
_COMPARED = [
    *(_OF_CLINICAL[name] for name in ("q", "r", "q_duration", "q_share", "st_60", "t")),
    Quantity("t_over_r", "T over R", "", "T"),
    Quantity("swing", "QRS swing", "mV", "QRS"),
]
_CHEST = STANDARD_LEADS[6:]
_VOLTAGES = {
    "sokolow": ("Sokolow–Lyon voltage", "mV", ("V1", "V5", "V6")),
    "sokolow_v5": ("S in V1 plus R in V5", "mV", ("V1", "V5")),
    "sokolow_v2": ("S in V2 plus R in V5 or V6", "mV", ("V2", "V5", "V6")),
    "cornell": ("Cornell voltage", "mV", ("aVL", "V3")),
    "cornell_product": ("Cornell product", "mV·s", ("aVL", "V3")),
    "chest_extremes": ("deepest S plus tallest R of the chest leads", "mV", _CHEST),
    "peguero": ("Peguero–Lo Presti voltage", "mV", _CHEST),
    "gubner": ("Gubner voltage", "mV", ("I", "III")),
    "lewis": ("Lewis index", "mV", ("I", "III")),
    "total": ("sum of the QRS swings", "mV", ()),
    "total_product": ("sum of the QRS swings times its duration", "mV·s", ()),
    "right_sokolow": ("R in V1 plus S in V5 or V6", "mV", ("V1", "V5", "V6")),
}
_QUANTITIES = [
    *(
        Quantity(n, words, unit, "QRS", leads=sources)
        for n, (words, unit, sources) in _VOLTAGES.items()
    ),
    *(
        Quantity(f"r_gain_{b.lower()}", f"R's gain from {a} to {b}", "mV", "QRS", leads=(a, b))
        for a, b in pairwise(_CHEST)
    ),
    *(
        Quantity(f"r_share_{lead.lower()}", f"R's share of QRS in {lead}", "", "QRS", leads=[lead])
        for lead in STANDARD_LEADS
    ),
    *(
        Quantity(
            f"{group}_{q}_{end}",
            f"{q.meaning}, {word} of {', '.join(sources)}",
            q.unit,
            q.wave,
            leads=sources,
        )
        for end, word in (("least", "lowest"), ("most", "highest"))
        for q in _COMPARED
        for group, sources in _NEIGHBOURS.items()
    ),
]


def _waves(beats: Beats) -> dict[str, np.ndarray]:
    """:class:`Clinical`'s quantities in the twelve leads; NaN in those that are absent or bad."""
    clinical = Clinical()
    table = np.full((len(clinical.quantities()), len(STANDARD_LEADS)), np.nan)
    for lead, row in zip(beats.leads, clinical.measure(beats), strict=True):
        if lead in STANDARD_LEADS and lead not in beats.bad_leads:
            table[:, STANDARD_LEADS.index(lead)] = row
    waves: dict[str, np.ndarray] = dict(zip(clinical.quantities(), table, strict=True))
    depth = -np.minimum(waves["q"], waves["s"])
    ratio = waves["t"] / (waves["r"] + 0.2)
    return waves | {"depth": depth, "swing": waves["r"] + depth, "t_over_r": ratio}


class Criteria(Family):
    """Voltage sums (mV), R's progression, and the extremes of Q, R, ST and T among neighbours."""

    name = "criteria"

    def quantities(self) -> list[Quantity]:
        return []

    def measure(self, beats: Beats) -> np.ndarray:
        return np.empty((len(beats.leads), 0))

    def record_quantities(self) -> list[Quantity]:
        return list(_QUANTITIES)

    def measure_record(self, beats: Beats) -> np.ndarray:
        waves, width = _waves(beats), beats.waves.qrs_offset - beats.waves.qrs_onset
        r, s = (dict(zip(STANDARD_LEADS, waves[key], strict=True)) for key in ("r", "depth"))
        left, deepest = waves["r"][10:].max(), waves["depth"][6:].max()
        cornell, total = r["aVL"] + s["V3"], waves["swing"].sum()
        voltages = [s["V1"] + left, s["V1"] + r["V5"], s["V2"] + left, cornell, cornell * width]
        voltages += [deepest + waves["r"][6:].max(), deepest + s["V4"], r["I"] + s["III"]]
        voltages += [r["I"] + s["III"] - r["III"] - s["I"], total, total * width]
        voltages += [r["V1"] + waves["depth"][10:].max()]
        groups = np.array([waves[name] for name in _COMPARED])[:, _ROWS]
        shape = np.diff(waves["r"][6:]), waves["r"] / (waves["swing"] + 0.01)
        extremes = (end.reduce(groups, axis=-1).ravel() for end in (np.fmin, np.fmax))
        return np.concatenate([voltages, *shape, *extremes])
