"""What the shipped model's targets mean, and a record's answer in words."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from beatshape.beats import Beats
from beatshape.features import Clinical

LIKELY, POSSIBLE = 0.5, 0.2
"""A rare statement's threshold lies far below these, so most of its yeses are not worth a word."""

_SHORTEST_PR = 0.07  # seconds
_WIDER = {"MI", "STTC", "CD", "HYP"}


@cache
def _statements() -> dict[str, dict[str, str]]:
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as stream:
        return {row["code"]: row for row in csv.DictReader(stream)}


def in_words(target: str) -> str:
    """What a target of PTB-XL's stands for; any other name as it is."""
    return _statements().get(target, {}).get("words", target)


def is_of_rhythm(target: str) -> bool:
    """Whether a statement is about the strip, and not about the beat's shape."""
    return _statements().get(target, {}).get("shows_in") == "strip"


def found(names: list[str], probabilities: np.ndarray, called: np.ndarray) -> list[str]:
    """The findings worth a word, with their probabilities: the rhythm first, then the likeliest.

    A superclass is left out where one of its own statements is named.
    """
    rows = zip(names, probabilities.tolist(), called.tolist(), strict=True)
    chances = {name: chance for name, chance, yes in rows if yes and chance >= POSSIBLE}
    covered = {
        _statements()[name]["superclass"]
        for name, chance in chances.items()
        if name in _statements() and name not in _WIDER and chance >= LIKELY
    }
    order = sorted(chances.keys() - covered, key=lambda n: (not is_of_rhythm(n), -chances[n], n))
    return [
        f"{'possibly ' if chances[name] < LIKELY else ''}{in_words(name)} ({chances[name]:.2f})"
        for name in order
    ]


def measurements(beats: Beats) -> str:
    """The mean rate, PR, QRS, QTc by Fridericia's rule, and the QRS axis, in one line."""
    clinical = Clinical()
    values = dict(zip(clinical.record_quantities(), clinical.measure_record(beats), strict=True))
    if values["pr"] < _SHORTEST_PR:  # that is the end of T, or a flutter wave
        values["pr"] = np.nan
    parts = [f"rate {60 * beats.fs / np.diff(beats.peaks).mean():.0f}/min"]
    for name, key in (("PR", "pr"), ("QRS", "qrs"), ("QTc", "qtc")):
        parts.append(
            f"no {name}" if np.isnan(values[key]) else f"{name} {1000 * values[key]:.0f} ms"
        )
    if not np.isnan(values["qrs_axis"]):
        parts.append(f"axis {values['qrs_axis']:z.0f}°")
    return ", ".join(parts)
