"""The published criteria for an occluded coronary artery, each as a margin and not as a yes or no.

Every value grows with the likelihood of a fresh infarct, so a model may be held to rise with them.
"""

from itertools import pairwise

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.amplitudes import RATIO_OFFSET_MV, amplitudes, samples_of
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import CrossLeadFamily
from beatshape.records import STANDARD_LEADS

# Each wall's leads in anatomical order, and the leads that show its reciprocal depression.
_WALLS = {
    "anterior": (("V1", "V2", "V3", "V4"), ("III", "aVF", "V6")),
    "apical": (("V4", "V5", "V6"), ("aVR", "V1")),
    "lateral": (("aVL", "I"), ("III", "aVF")),
    "inferior": (("II", "aVF", "III"), ("aVL", "I", "V2")),
}
_POSTERIOR = ("V1", "V2", "V3")
# Thygesen et al. (2018). The beats know no age or sex, so V2 and V3 have the limit of
# men from 40 years on, which lies between those of women and of younger men.
_ELEVATION_LIMITS_MV = np.array([0.2 if lead in ("V2", "V3") else 0.1 for lead in STANDARD_LEADS])
_DEPRESSION_LIMIT_MV = 0.05
_NOT_AVR = np.array([lead != "aVR" for lead in STANDARD_LEADS])  # Sgarbossa's rules skip it

_OF_A_WALL = [
    Quantity("elevation", "ST elevation in two contiguous leads over its limit", "", "ST"),
    Quantity("elevation_over_qrs", "ST elevation in two contiguous leads over QRS", "", "ST"),
    Quantity("reciprocal", "ST elevation with reciprocal depression", "mV", "ST"),
    Quantity("hyperacute_t", "T's area in two contiguous leads over QRS", "s", "T"),
]
_QUANTITIES = [
    *(
        Quantity(f"{wall}_{q}", f"{wall} {q.meaning}", q.unit, q.wave, leads=facing)
        for wall, (facing, _) in _WALLS.items()
        for q in _OF_A_WALL
    ),
    *(Quantity(str(q), f"{q.meaning}, on any wall", q.unit, q.wave) for q in _OF_A_WALL),
    Quantity("posterior", "ST depression in V1 to V3 over its limit", "", "ST", leads=_POSTERIOR),
    Quantity("depression", "ST depression in two contiguous leads over its limit", "", "ST"),
    Quantity("concordant_elevation", "ST elevation after an upright QRS", "mV", "ST"),
    Quantity(
        "concordant_depression",
        "ST depression after a negative QRS in V1 to V3",
        "mV",
        "ST",
        leads=_POSTERIOR,
    ),
    Quantity("discordant_elevation", "ST elevation over the depth of a negative QRS", "", "ST"),
    Quantity("subtle_anterior", "Smith's four-variable score", "", "ST", leads=("V2", "V3", "V4")),
]


def _in(values: np.ndarray, leads: tuple[str, ...]) -> np.ndarray:
    return values[[STANDARD_LEADS.index(lead) for lead in leads]]


def _highest(values: np.ndarray | list[float]) -> float:
    """Of those that are known; NaN if none is."""
    return float(np.fmax.reduce(values))


def _in_two_contiguous(values: np.ndarray, leads: tuple[str, ...]) -> float:
    """The highest value that two neighbours among these leads both reach."""
    return _highest([np.minimum(*pair) for pair in pairwise(_in(values, leads))])


def _standard(beats: Beats, values: np.ndarray) -> np.ndarray:
    """A value of each of the beats' leads as one of each standard lead; NaN if it is unusable."""
    usable = {n: v for n, v in zip(beats.leads, values, strict=True) if n not in beats.bad_leads}
    return np.array([usable.get(lead, np.nan) for lead in STANDARD_LEADS])


class StemiCriteria(CrossLeadFamily):
    """The guideline's ST limits at the J point, Sgarbossa's rules, and hyperacute T waves.

    The sources are Thygesen et al. (2018) for the limits, Sgarbossa et al. (1996) and Smith et al.
    (2012) for concordance and discordance, and Driver et al. (2017) for the four-variable score.
    Sgarbossa's rules are measured whatever the QRS duration. A value of 1 meets a limit.
    """

    name = "stemi"

    def record_quantities(self) -> list[Quantity]:
        return list(_QUANTITIES)

    def measure_record(self, beats: Beats) -> np.ndarray:
        waves = {name: _standard(beats, values) for name, values in amplitudes(beats).items()}
        st, height, depth = waves["st_j"], waves["r"], -np.minimum(waves["q"], waves["s"])
        size = height + depth + RATIO_OFFSET_MV
        t_area = _standard(beats, samples_of(beats, "t").sum(1) / beats.fs)
        by_wall = np.array(
            [
                [
                    _in_two_contiguous(st / _ELEVATION_LIMITS_MV, facing),
                    _in_two_contiguous(st / size, facing),
                    np.minimum(_in_two_contiguous(st, facing), _highest(_in(-st, opposite))),
                    _in_two_contiguous(t_area / size, facing),
                ]
                for facing, opposite in _WALLS.values()
            ]
        )
        depressed = -st / _DEPRESSION_LIMIT_MV
        # A lead whose QRS points the other way meets the rule by nothing.
        upright, negative = (height > depth) & _NOT_AVR, (height <= depth) & _NOT_AVR
        others = [
            _in_two_contiguous(depressed, _POSTERIOR),
            _highest([_in_two_contiguous(depressed, facing) for facing, _ in _WALLS.values()]),
            _highest(st * upright),
            _highest(_in(-st * negative, _POSTERIOR)),
            _highest(st / (depth + RATIO_OFFSET_MV) * negative),
            _four_variable_score(beats, waves, height + depth),
        ]
        return np.concatenate([by_wall.ravel(), np.fmax.reduce(by_wall), others])


def _four_variable_score(beats: Beats, waves: dict[str, np.ndarray], swing: np.ndarray) -> float:
    """Driver et al. (2017), in milliseconds and millimetres. From 18.2 on it suggests occlusion."""
    qtc = 1000 * (beats.waves.t_offset - beats.waves.qrs_onset) / np.sqrt(beats.rr)
    qrs_v2, st_v3, r_v4 = (
        10 * values[STANDARD_LEADS.index(lead)]
        for values, lead in ((swing, "V2"), (waves["st_60"], "V3"), (waves["r"], "V4"))
    )
    return float(0.052 * qtc - 0.151 * qrs_v2 - 0.268 * r_v4 + 1.062 * st_v3)
