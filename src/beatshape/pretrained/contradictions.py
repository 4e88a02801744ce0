"""Which of the shipped model's findings cannot stand with each other, or with the measurements.

Each finding is learned by itself, so the model can believe in two rhythms at once. The limits are
those of the AHA/ACCF/HRS recommendations (Surawicz et al. 2009; Rautaharju et al. 2009).
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from beatshape.pipeline.levels import LIKELY, POSSIBLE
from beatshape.pretrained.statements import USUAL_TARGETS, superclass_of

BASE_RHYTHMS = ("SR", "SBRAD", "STACH", "SARRH", "AFIB", "AFLT", "SVTAC", "PSVT", "SVARR", "PACE")
WITHOUT_P_WAVES = ("AFIB", "AFLT")

# At most one finding of each group can be true.
_RIVALS = [
    set(BASE_RHYTHMS),
    {"CLBBB", "ILBBB", "CRBBB", "IRBBB", "IVCD", "WPW"},
    {"LAFB", "LPFB", "CLBBB"},
    {"1AVB", "2AVB", "3AVB"},
    {"1AVB", "WPW"},
    *({name, *WITHOUT_P_WAVES} for name in ("1AVB", "LPR", "PAC")),
    {"LVOLT", "HVOLT"},
]
# The measurement that a finding needs, with its least and greatest value.
_NEEDS = {
    "NORM": ("qrs", 0, 119),
    **dict.fromkeys(("CLBBB", "CRBBB"), ("qrs", 120, np.inf)),
    **dict.fromkeys(("ILBBB", "IRBBB"), ("qrs", 0, 119)),
    **dict.fromkeys(("1AVB", "LPR"), ("pr", 200, np.inf)),
    **dict.fromkeys(("STACH", "SVTAC", "PSVT"), ("heart_rate", 99.5, np.inf)),
    "SBRAD": ("heart_rate", 0, 60),
    "LNGQT": ("qtc_fridericia", 440, np.inf),
    "LAFB": ("qrs_axis", -180, -30),
}


def _fails_its_measurement(finding: str, measured: Mapping[str, float]) -> bool:
    if finding not in _NEEDS:
        return False
    name, least, greatest = _NEEDS[finding]
    if np.isnan(measured[name]):
        return name != "qrs_axis"  # lead I alone has no axis, which says nothing against a block
    return not least <= measured[name] <= greatest


def _are_rivals(one: str, other: str) -> bool:
    if "NORM" in (one, other):
        return bool(superclass_of(one) or superclass_of(other))
    return any({one, other} <= group for group in _RIVALS)


def is_contradicted(finding: str, others: Collection[str], measured: Mapping[str, float]) -> bool:
    """Whether a finding cannot stand with the ``others``, or with a record's intervals."""
    has_rival = any(_are_rivals(finding, other) for other in others)
    return has_rival or _fails_its_measurement(finding, measured)


def without_contradictions(
    names: Sequence[str],
    probabilities: np.ndarray,
    levels: np.ndarray,
    measured: Mapping[str, float],
    is_paced: bool,
) -> np.ndarray:
    """One record's ``levels``, in which a likely finding that is contradicted is only possible.

    Of two rivals the more probable stays, but a normal ECG and plain sinus rhythm give way. The
    usual targets are settled first, so their levels do not depend on the other statements.
    """

    def rank(place: int) -> tuple[bool, bool, float]:
        name = names[place]
        return name not in USUAL_TARGETS, name in ("NORM", "SR"), -probabilities[place]

    levels, kept = levels.copy(), list[str]()
    for place in sorted(np.flatnonzero(levels == LIKELY).tolist(), key=rank):
        name = names[place]
        # A paced beat has the Q waves and ST shifts of an infarct without one.
        is_hidden = is_paced and (name == "NORM" or superclass_of(name) == "MI")
        if is_hidden or is_contradicted(name, kept, measured):
            levels[place] = POSSIBLE
        else:
            kept.append(name)
    return levels
