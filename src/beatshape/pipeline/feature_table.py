"""From beats to one table: the families' columns side by side."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from beatshape._utils.compute import in_threads
from beatshape.extraction.columns import Column, foreign_column
from beatshape.extraction.family import Family, names_of
from beatshape.models.learners.batches import BatchedTable

_SAMPLED_ROWS = 2000
_ROWS = _COLUMNS = 1024  # at a time


def _is_built_in(step: Any) -> bool:
    return type(step).__module__.startswith("beatshape.")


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
        return self.untrained_only and isinstance(step, Family) and _is_built_in(step)

    @property
    def reads_by_row(self) -> bool:
        """Whether rows may be made apart, which a stranger's ``fit_transform`` may not allow."""
        return bool(self.steps) and all(
            isinstance(s, Family) or _is_built_in(s) for s in self.steps
        )

    def _note_values(self, table: np.ndarray) -> None:
        parts = [table[:, first : first + _COLUMNS] for first in range(0, table.shape[1], _COLUMNS)]
        self.typical = np.concatenate([[], *map(column_means, parts)])
        self.spreads = np.concatenate([[], *map(column_spreads, parts)], dtype=np.float32)

    def _fit_steps(self, beats: np.ndarray, y: np.ndarray) -> None:
        names: list[str] = []
        for step in self.steps:
            if self.skips_learning(step):
                names += step.untrained_names(beats[0].leads)
            else:
                names += names_of(step.fit(beats, y))
        self.columns = np.array(names)

    def fit_in_batches(self, beats: np.ndarray, y: np.ndarray) -> BatchedTable:
        """Fit steps that it :attr:`reads_by_row`. The training table is read when it is needed."""
        self._fit_steps(beats, y)
        self._note_values(self.transform(beats[:: max(1, len(beats) // _SAMPLED_ROWS)]))
        return BatchedTable(self.transform, beats, len(self.columns))

    def fit_transform(self, beats: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Fit the steps, and return the training records' table."""
        if self.reads_by_row:
            self._fit_steps(beats, y)
            self._note_values(table := self.transform(beats))
            return table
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
        table = np.hstack([np.empty((len(beats), 0)), *parts], dtype=np.float32)
        self._note_values(table)
        return table if parts else beats

    def _side_by_side(self, beats: np.ndarray) -> np.ndarray:
        parts = [
            step.untrained(beats)
            if self.skips_learning(step)
            else np.asarray(step.transform(beats))
            for step in self.steps
        ]
        return np.hstack(parts, dtype=np.float32) if parts else beats

    def transform(self, beats: np.ndarray) -> np.ndarray:
        """(records, ``columns``), in single precision."""
        if len(beats) <= _ROWS or not self.reads_by_row:
            return self._side_by_side(beats)
        table = np.empty((len(beats), len(self.columns)), np.float32)

        def fill(first: int) -> None:  # in place, or the parts would be a second copy of the table
            table[first : first + _ROWS] = self._side_by_side(beats[first : first + _ROWS])

        fillers = [partial(fill, first) for first in range(0, len(beats), _ROWS)]
        if all(isinstance(step, Family) and _is_built_in(step) for step in self.steps):
            in_threads(fillers)
        else:  # the user's code, and sktime's, may not be made for threads
            for filler in fillers:
                filler()
        return table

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
