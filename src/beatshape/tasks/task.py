"""What a question implies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

UNNAMED_TARGET = "case"
"""Names a target of which the labels say no more than 1 or 0."""

FEWEST_PATIENTS = 50
"""With this many cases, a sensitivity of 85 % is known to within 10 points."""

Scorer = Callable[[np.ndarray], np.ndarray]
"""From weights, (resamples, records), to metrics, (resamples, metrics)."""


def main_index(targets: Sequence[str]) -> int:
    """The target that summaries show: the infarction, where there is one, and else the first."""
    return list(targets).index("MI") if "MI" in targets else 0


@dataclass(frozen=True)
class Task:
    """A question about each record, whose answers are called ``targets``.

    Where those are the classes of one column, ``outcome`` is that column's name.
    """

    targets: tuple[str, ...] = (UNNAMED_TARGET,)
    outcome: str = ""

    kind: ClassVar[str]
    metrics: ClassVar[Mapping[str, str]]
    """Each metric's key and its name in a report, in the order of :meth:`scorer`'s columns."""
    headline: ClassVar[str]
    """The metric by which models are ranked and tuned."""
    higher_is_better: ClassVar[bool] = True
    headline_range: ClassVar[tuple[float, float]] = (0.0, 1.0)
    brief: ClassVar[tuple[str, ...]]
    """The metrics that a short table shows, beginning with the ``headline``."""
    sections: ClassVar[tuple[str, ...]]
    """The report's sections on the scores, each a file in ``report/templates/sections``."""
    figures: ClassVar[tuple[str, ...]]

    @property
    def name(self) -> str:
        """The question in a few words."""
        listed = ", ".join(self.targets[:5]) + (", …" if len(self.targets) > 5 else "")
        return f"{self.outcome} ({listed})" if self.outcome else listed

    @property
    def of_one_target(self) -> "Task":
        """The task by which each target is scored alone."""
        return self

    def merit(self, score: float) -> float:
        """A ``headline`` score with the sign that makes higher better. It is its own inverse."""
        return score if self.higher_is_better else -score

    @property
    def headline_index(self) -> int:
        """Where the ``headline`` is among the ``metrics``."""
        return list(self.metrics).index(self.headline)

    def encode(self, labels: Any) -> tuple[np.ndarray, list[str]]:
        """The labels as a dataset keeps them, and notes on whatever had to be assumed."""
        raise NotImplementedError

    def matrix(self, labels: np.ndarray) -> np.ndarray:
        """Encoded labels as numbers, (records, targets)."""
        return np.asarray(labels).reshape(len(labels), len(self.targets))

    def strata(self, labels: np.ndarray) -> np.ndarray:
        """(records, marks) of 0 and 1, of which every fold should get its share."""
        return self.matrix(labels)

    def varies(self, labels: np.ndarray) -> np.ndarray:
        """For each target, whether these records differ in it."""
        matrix = self.matrix(labels)
        return (matrix != matrix[:1]).any(0)

    def columns(self, answers: np.ndarray, calls: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of ``predictions.csv`` from a model's answers and calls for one target."""
        raise NotImplementedError

    def by_patient(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """The predictions with each patient's records joined."""
        raise NotImplementedError

    def too_few(self, predictions: pd.DataFrame) -> str | None:
        """A plain warning, if too few patients were tested for the scores to mean much."""
        raise NotImplementedError

    def scorer(self, predictions: pd.DataFrame) -> Scorer:
        """Scores one repeat's predictions of one target."""
        raise NotImplementedError
