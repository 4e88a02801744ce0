"""Which kind of question some labels ask."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tasks.binary import Binary
from beatshape.tasks.multiclass import Multiclass, class_names
from beatshape.tasks.multilabel import Multilabel
from beatshape.tasks.regression import Regression
from beatshape.tasks.task import Task

KINDS = ("binary", "multilabel", "multiclass", "regression")

_MOST_CODES = 10
_MOST_CLASSES = 50


def require_kind(kind: str | None) -> None:
    """Refuse a kind that there is not."""
    if kind not in (None, *KINDS):
        raise BeatshapeError(f"unknown kind {kind!r}; choose from {', '.join(KINDS)}")


def kind_of_values(labels: Any, name: str) -> str:
    """The kind of one column of labels. A few whole numbers could be either, and are refused."""
    distinct = pd.unique(np.asarray(labels))
    if len(distinct) <= 2 or pd.isna(distinct).any():
        return "binary"
    if not all(isinstance(value, Real) for value in distinct.tolist()):
        if len(distinct) > _MOST_CLASSES:
            raise BeatshapeError(
                f"{name} has {len(distinct)} different values; name the cases' with data.positive, "
                "or set data.kind=multiclass"
            )
        return "multiclass"
    if len(distinct) <= _MOST_CODES and not (distinct % 1).any():
        raise BeatshapeError(
            f"{name} holds {', '.join(class_names(np.sort(distinct)))}, which could be classes or "
            "amounts; set data.kind=multiclass or data.kind=regression"
        )
    return "regression"


def task_of(kind: str | None, targets: tuple[str, ...], outcome: str = "") -> Task:
    """Between ``binary`` and ``multilabel``, the number of targets decides."""
    if kind == "multiclass":
        return Multiclass(targets, outcome)
    if kind == "regression":
        return Regression(targets)
    return Binary(targets) if len(targets) == 1 else Multilabel(targets)
