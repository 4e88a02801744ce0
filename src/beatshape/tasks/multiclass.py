"""Three or more classes, of which each record has one."""

from typing import Any

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tasks.binary import METRICS, Binary
from beatshape.tasks.task import Scorer, Task


class Multiclass(Binary):
    """The labels are the classes' names, which are the ``targets``.

    Each class is scored against the rest, and the metrics are the classes' mean. So the balanced
    accuracy is the mean sensitivity.
    """

    kind = "multiclass"
    brief = ("auc", "balanced_accuracy")
    sections = ("metrics", "decision_curve", "evidence", "subgroups", "errors")
    figures = ("roc", "class_confusion", "precision_recall", "calibration")

    @property
    def of_one_target(self) -> Task:
        return Binary(self.targets[:1])

    def encode(self, labels: Any) -> tuple[np.ndarray, list[str]]:
        names = class_names(labels)
        if unknown := sorted(set(names.tolist()) - set(self.targets)):
            raise BeatshapeError(f"the label {unknown[0]!r} is none of the classes of {self.name}")
        return names, []

    def matrix(self, labels: np.ndarray) -> np.ndarray:
        return (np.asarray(labels)[:, None] == np.array(self.targets)).astype(int)

    def scorer(self, predictions: pd.DataFrame) -> Scorer:
        against_the_rest, keys = super().scorer(predictions), list(METRICS)

        def score(weights: np.ndarray) -> np.ndarray:
            values = against_the_rest(weights)
            values[:, keys.index("balanced_accuracy")] = values[:, keys.index("sensitivity")]
            return values

        return score


def class_names(labels: Any) -> np.ndarray:
    """Labels as text, in which ``2.0`` is ``2``."""
    values = np.asarray(labels).tolist()
    return np.array(
        [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
    )
