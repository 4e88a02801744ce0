"""What the shipped model's targets mean."""

import csv
from functools import cache
from pathlib import Path

FRESH_INFARCT = "acute_MI"
USUAL_TARGETS = ("NORM", "MI", "STTC", "CD", "HYP", FRESH_INFARCT)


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


def superclass_of(target: str) -> str:
    """``MI``, ``STTC``, ``CD`` or ``HYP`` for an abnormal diagnosis; else an empty string."""
    return _statements().get(target, {}).get("superclass", "")
