"""From beats to one table: the families' columns side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from beatshape.extraction.columns import Column, foreign_column
from beatshape.extraction.family import Family, names_of

_SAMPLED_ROWS = 2000


def column_means(part: np.ndarray) -> np.ndarray:
    """Of the values that are not missing; NaN where all are."""
    known = np.isfinite(part)
    with np.errstate(invalid="ignore"):
        return part.sum(0, np.float64, where=known) / known.sum(0)


def column_spreads(part: np.ndarray) -> np.ndarray:
    """The same for the standard deviation, from a sample of the rows if they are many."""
    sample = part[:: max(1, len(part) // _SAMPLED_ROWS)]
    return np.sqrt(column_means((sample - column_means(sample)) ** 2))


class FeatureTable:
    """The fitted ``steps``, the names of their ``columns``, and those columns' training values.

    ``typical`` are the means, and ``spreads`` the standard deviations, which earlier models lack.

    With no steps, the table is the beats themselves. If it is ``untrained_only``, the built-in
    families give only the columns that need no training.
    """

    columns: np.ndarray
    typical: np.ndarray
    spreads: np.ndarray | None = None

    def __init__(self, steps: Sequence[Any] = (), untrained_only: bool = False) -> None:
        self.steps, self.untrained_only = [*map(clone, steps)], untrained_only

    def skips_learning(self, step: Any) -> bool:
        """Whether a step's learned columns are left out."""
        built_in = isinstance(step, Family) and type(step).__module__.startswith("beatshape.")
        return self.untrained_only and built_in

    def fit_transform(self, beats: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Fit the steps, and return the training records' table."""
        parts, names = [], []
        for step in self.steps:
            if self.skips_learning(step):
                parts.append(step.untrained(beats))
                names += step.untrained_names(beats[0].leads)
            else:
                parts.append(np.asarray(step.fit_transform(beats, y)))
                family, width = type(step).__name__.lower(), parts[-1].shape[1]
                names += names_of(step) or [f"{family}.all.{n}" for n in range(width)]
        self.columns = np.array(names)
        self.typical = np.concatenate([[], *map(column_means, parts)])
        self.spreads = np.concatenate([[], *map(column_spreads, parts)], dtype=np.float32)
        return np.hstack(parts, dtype=np.float32) if parts else beats

    def transform(self, beats: np.ndarray) -> np.ndarray:
        """(records, ``columns``), in single precision."""
        parts = [
            step.untrained(beats)
            if self.skips_learning(step)
            else np.asarray(step.transform(beats))
            for step in self.steps
        ]
        return np.hstack(parts, dtype=np.float32) if parts else beats

    def described(self, leads: Sequence[str]) -> list[Column]:
        """What each column is."""
        known: list[Column] = []
        for step in self.steps:
            if self.skips_learning(step):
                known += step.untrained_columns(leads)
            elif hasattr(step, "described_columns"):
                known += step.described_columns()
        by_name = {column.name: column for column in known}
        return [by_name.get(name) or foreign_column(name) for name in self.columns.tolist()]
