"""The textbook's criteria across leads, which a tree cannot add up for itself."""

from itertools import pairwise

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.amplitudes import RATIO_OFFSET_MV
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import CrossLeadFamily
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
    "cornell_product": ("Cornell product, with no addition for women", "mV·s", ("aVL", "V3")),
    "chest_extremes": ("deepest S plus tallest R of the chest leads", "mV", _CHEST),
    "peguero": ("Peguero–Lo Presti voltage", "mV", ()),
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
    ratio = waves["t"] / (waves["r"] + RATIO_OFFSET_MV)
    return waves | {"depth": depth, "swing": waves["r"] + depth, "t_over_r": ratio}


def _voltages(waves: dict[str, np.ndarray], width: float, legacy: bool) -> list[float]:
    """The sums of ``_VOLTAGES``, in that order. ``width`` is the QRS duration in seconds.

    The sources are Sokolow and Lyon (1949), Casale et al. (1985) and Molloy et al. (1992) for
    Cornell, Peguero et al. (2017), Gubner and Ungerleider (1943), and Lewis (1914). A QS complex
    counts as an S wave, but not in Gubner's and Lewis's sums, where it would be an infarct's Q.
    """
    s_or_qs = np.where(waves["s"] < 0, -waves["s"], waves["depth"] * (waves["r_duration"] == 0))
    s_alone, deepest = -waves["s"], np.fmax.reduce(s_or_qs)
    if legacy:  # the deeper of Q and S everywhere, and for Peguero the chest leads alone
        s_or_qs = s_alone = waves["depth"]
        deepest = s_or_qs[6:].max()
    r, s, limb_s = (
        dict(zip(STANDARD_LEADS, v, strict=True)) for v in (waves["r"], s_or_qs, s_alone)
    )
    left, cornell, total = waves["r"][10:].max(), r["aVL"] + s["V3"], waves["swing"].sum()
    voltages = {
        "sokolow": s["V1"] + left,
        "sokolow_v5": s["V1"] + r["V5"],
        "sokolow_v2": s["V2"] + left,
        "cornell": cornell,
        "cornell_product": cornell * width,
        "chest_extremes": s_or_qs[6:].max() + waves["r"][6:].max(),
        "peguero": deepest + s["V4"],
        "gubner": r["I"] + limb_s["III"],
        "lewis": r["I"] + limb_s["III"] - r["III"] - limb_s["I"],
        "total": total,
        "total_product": total * width,
        "right_sokolow": r["V1"] + s_or_qs[10:].max(),
    }
    return [voltages[name] for name in _VOLTAGES]


class Criteria(CrossLeadFamily):
    """Voltage sums (mV), R's progression, and the extremes of Q, R, ST and T among neighbours."""

    name = "criteria"

    def record_quantities(self) -> list[Quantity]:
        return list(_QUANTITIES)

    def measure_record(self, beats: Beats) -> np.ndarray:
        waves = _waves(beats)
        voltages = _voltages(waves, beats.waves.qrs_offset - beats.waves.qrs_onset, beats.legacy)
        groups = np.array([waves[name] for name in _COMPARED])[:, _ROWS]
        shape = np.diff(waves["r"][6:]), waves["r"] / (waves["swing"] + 0.01)
        extremes = (end.reduce(groups, axis=-1).ravel() for end in (np.fmin, np.fmax))
        return np.concatenate([voltages, *shape, *extremes])
