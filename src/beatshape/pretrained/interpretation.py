"""The shipped model's answer for one record, in the order and the words of an ECG report."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from beatshape.measurements import intervals
from beatshape.pretrained.contradictions import BASE_RHYTHMS, WITHOUT_P_WAVES, is_contradicted
from beatshape.pretrained.statements import FRESH_INFARCT, in_words, superclass_of

_MOST_POSSIBLE = 4
# Much is possible only in that it cannot be excluded. Below these it is not worth a word.
_WORTH_NAMING, _WORTH_NAMING_IF_URGENT = 0.15, 0.03
# A finding is left out where one of these others, or a statement of one, already says it.
_SAID_BY = {"LPR": {"1AVB"}, "VCLVH": {"LVH"}, "QWAVE": {"MI"}, "ABQRS": {"MI", "CD"}}
_SAID_BY |= {name: {"STTC"} for name in ("STD_", "INVT", "LOWT", "NT_", "TAB_")}
_SAID_BY |= {name: {name} for name in ("MI", "STTC", "CD", "HYP")}
_NORMAL_RHYTHMS = ("SR", "SARRH")
_NEVER_NORMAL = ("AFIB", "AFLT", "SVTAC", "PSVT", "PACE")


class Interpretation(NamedTuple):
    """The four lines of a report. The last two are empty where there is nothing to say."""

    measurements: str
    rhythm: str
    likely: str
    possible: str


def _is_said(finding: str, named: Sequence[str]) -> bool:
    others = [name for name in named if name not in (finding, FRESH_INFARCT)]
    return bool(_SAID_BY.get(finding, set()) & {*others, *map(superclass_of, others)})


def _is_worth_naming(finding: str, probability: float) -> bool:
    return probability >= (_WORTH_NAMING_IF_URGENT if finding == FRESH_INFARCT else _WORTH_NAMING)


def interpret(
    names: Sequence[str],
    probabilities: Sequence[float],
    levels: Sequence[str],
    measured: Mapping[str, float],
) -> Interpretation:
    """From each target's probability and level, and the record's intervals."""
    chances, level = (
        dict(zip(names, probabilities, strict=True)),
        dict(zip(names, levels, strict=True)),
    )
    # The likely findings come first, and among them an urgent one.
    ranked = sorted(names, key=lambda n: (level[n] != "likely", n != FRESH_INFARCT, -chances[n]))
    standing: list[str] = []
    for name in ranked:
        is_named = level[name] == "possible" and _is_worth_naming(name, chances[name])
        if (level[name] == "likely" or is_named) and not is_contradicted(name, standing, measured):
            standing.append(name)

    rhythm = next((name for name in standing if name in BASE_RHYTHMS), None)
    if rhythm in WITHOUT_P_WAVES and level[rhythm] == "likely":
        measured = {**measured, "pr": np.nan, "p_axis": np.nan}
    findings = [name for name in standing if name not in (*BASE_RHYTHMS, "NORM")]
    likely = [name for name in findings if level[name] == "likely"]
    possible = [name for name in findings if name not in likely and not _is_said(name, findings)]
    likely, possible = [n for n in likely if not _is_said(n, likely)], possible[:_MOST_POSSIBLE]
    is_plain = not likely and rhythm in _NORMAL_RHYTHMS
    if "NORM" in standing and rhythm not in _NEVER_NORMAL:
        (likely if level["NORM"] == "likely" else possible).append("NORM")

    def phrase(name: str) -> str:
        words, chance = in_words(name), f"{chances[name]:.2f}"
        if name == "NORM" and not is_plain:
            words = f"otherwise {words}"
        if name == FRESH_INFARCT and level[name] == "likely" and chances[name] < 0.5:
            chance += ", which is high for so rare a finding"
        return f"{words} ({chance})"

    of_rhythm = "not determined"
    if rhythm is not None:
        is_probable = level[rhythm] == "likely" or chances[rhythm] >= 0.5
        of_rhythm = phrase(rhythm) if is_probable else f"possibly {phrase(rhythm)}"
    lists = ("; ".join(map(phrase, some)) for some in (likely, possible))
    return Interpretation(intervals.in_words(measured), of_rhythm, *lists)
