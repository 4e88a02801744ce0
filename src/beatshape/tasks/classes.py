"""Labels of any two values, and which of them means a case."""

from typing import Any

import numpy as np

from beatshape.errors import BeatshapeError

CASE_WORDS = ("1", "true", "yes", "y", "positive", "mi", "infarction", "myocardial infarction")
CONTROL_WORDS = (
    *("0", "false", "no", "n", "negative"),
    *("norm", "normal", "healthy", "control", "healthy control"),
)


def meaning(label: Any) -> int:
    """1 for a usual word for a case, -1 for one for a control, and otherwise 0."""
    word = label.strip().casefold() if isinstance(label, str) else None
    return (word in CASE_WORDS) - (word in CONTROL_WORDS)


def encode(y: Any, case: Any = None) -> tuple[np.ndarray, np.ndarray, int]:
    """``y`` as 1 for a case and 0 for a control; its two classes, sorted; and the case's index.

    The case is ``case``, or the class that a usual word names, or else as in scikit-learn the last.
    """
    y = np.asarray(y)
    try:
        classes = np.unique(y)
    except TypeError:
        raise BeatshapeError("the labels mix text with numbers or missing values") from None
    if len(classes) != 2 or (classes != classes).any():
        listed = ", ".join(map(repr, classes[:5].tolist())) + (", …" if len(classes) > 5 else "")
        count = "1 class" if len(classes) == 1 else f"{len(classes)} classes"
        raise BeatshapeError(f"the labels must be of two classes, not {count}: {listed}")
    first, last = classes.tolist()
    if case is not None and case not in (first, last):
        raise BeatshapeError(f"pos_label is {case!r}, and the labels are {first!r} and {last!r}")
    index = int(meaning(first) <= meaning(last) if case is None else case == last)
    return (y == classes[index]).astype(int), classes, index
