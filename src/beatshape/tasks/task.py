"""What a question implies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

UNNAMED_TARGET = "case"
"""Names a target of which the labels say no more than 1 or 0."""

Scorer = Callable[[np.ndarray], np.ndarray]
"""From weights, (resamples, records), to metrics, (resamples, metrics)."""


def main_index(targets: Sequence[str]) -> int:
    """The target that summaries show: the infarction, where there is one, and else the first."""
    return list(targets).index("MI") if "MI" in targets else 0


@dataclass(frozen=True)
class Task:
    """A question about each record, whose answers are called ``targets``."""

    targets: tuple[str, ...] = (UNNAMED_TARGET,)

    kind: ClassVar[str]
    metrics: ClassVar[Mapping[str, str]]
    """Each metric's key and its name in a report, in the order of :meth:`scorer`'s columns."""
    headline: ClassVar[str]
    """The metric by which models are ranked and tuned."""
    sections: ClassVar[tuple[str, ...]]
    """The report's sections on the scores, each a file in ``report/templates/sections``."""
    figures: ClassVar[tuple[str, ...]]

    @property
    def name(self) -> str:
        """The question in a few words."""
        return ", ".join(self.targets[:5]) + (", …" if len(self.targets) > 5 else "")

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

    def scorer(self, predictions: pd.DataFrame) -> Scorer:
        """Scores one repeat's predictions of one target."""
        raise NotImplementedError
