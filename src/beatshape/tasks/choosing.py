"""Which kind of question some labels ask."""

from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tasks.binary import Binary
from beatshape.tasks.multiclass import Multiclass, class_names
from beatshape.tasks.multilabel import Multilabel
from beatshape.tasks.regression import Regression
from beatshape.tasks.survival import Survival
from beatshape.tasks.task import Task

TASKS: dict[str, type[Task]] = {
    task.kind: task for task in (Binary, Multilabel, Multiclass, Regression, Survival)
}

_MOST_CODES = 10
_MOST_CLASSES = 50


def require_kind(kind: str | None) -> None:
    """Refuse a kind that there is not."""
    if kind not in (None, *TASKS):
        raise BeatshapeError(f"unknown kind {kind!r}; choose from {', '.join(TASKS)}")


def kind_of_values(labels: Any, name: str) -> str:
    """The kind of one column of labels. A few whole numbers could be either, and are refused."""
    distinct = pd.unique(np.asarray(labels))
    if len(distinct) <= 2 or pd.isna(distinct).any():
        return "binary"
    if not all(isinstance(value, Real) for value in distinct.tolist()):
        if len(distinct) > _MOST_CLASSES:
            raise BeatshapeError(
                f"{name} has {len(distinct)} different values; name the value that marks a case "
                "with data.positive, or set data.kind=multiclass"
            )
        return "multiclass"
    if len(distinct) <= _MOST_CODES and not (distinct % 1).any():
        raise BeatshapeError(
            f"{name} holds {', '.join(class_names(np.sort(distinct)))}, which could be classes or "
            "amounts; set data.kind=multiclass or data.kind=regression"
        )
    return "regression"


def task_of(kind: str | None, targets: tuple[str, ...], outcome: str = "", **settings: Any) -> Task:
    """Between ``binary`` and ``multilabel``, the number of targets decides.

    A kind gets those of the ``settings`` that it has a use for.
    """
    require_kind(kind)
    if kind is None or TASKS[kind].has_separate_targets:
        return Binary(targets) if len(targets) == 1 else Multilabel(targets)
    declared = {field.name for field in fields(TASKS[kind])}
    return TASKS[kind](targets, outcome, **{n: v for n, v in settings.items() if n in declared})


def task_of_classes(classes: np.ndarray, targets: tuple[str, ...]) -> Binary:
    """The task of a classifier that was fitted to these ``classes_``."""
    if len(classes) > 2:
        return Multiclass(targets)
    return Binary(targets) if len(targets) == 1 else Multilabel(targets)


def task_for(
    labels: Any, kind: str | None, targets: tuple[str, ...], outcome: str = "", **settings: Any
) -> Task:
    """The task of a new dataset. If no ``kind`` is given, its labels show it."""
    if settings.get("horizon") is not None:
        if kind not in (None, Survival.kind):
            raise BeatshapeError(f"a horizon implies kind=survival, but kind is {kind}")
        kind = Survival.kind
    if kind is None and np.ndim(labels) == 1:
        kind = kind_of_values(labels, "the outcome")
    return task_of(kind, targets, outcome, **settings).for_labels(labels)
