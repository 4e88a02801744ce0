"""A feature table that is too large to hold, and is read a batch of rows at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

ROWS = 8192
"""The most in one batch: 200 MB of the default's columns."""

_FEWEST_BATCHES = 8  # so that a few workers each get some
_RUNS_IN_A_BATCH = 32


@dataclass(frozen=True)
class BatchedTable:
    """``read`` makes the rows of some of the ``sources``, in ``width`` columns."""

    read: Callable[[np.ndarray], np.ndarray]
    sources: np.ndarray
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources), self.width

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, rows: Any) -> "BatchedTable":
        return replace(self, sources=self.sources[rows])

    def load(self) -> np.ndarray:
        """All its rows."""
        return self.read(self.sources)

    def in_order(self) -> Iterator[np.ndarray]:
        """All its rows, a batch at a time."""
        return (self[first : first + ROWS].load() for first in range(0, len(self), ROWS))

    def mixed_batches(self, seed: int) -> list[np.ndarray]:
        """Each batch's rows, drawn from the whole table, which may be sorted by class or by date.

        They are drawn in runs, as neighbours lie in one file of the store.
        """
        count = min(len(self), max(_FEWEST_BATCHES, -(-len(self) // ROWS)))
        runs = np.array_split(np.arange(len(self)), min(len(self), count * _RUNS_IN_A_BATCH))
        order = np.random.default_rng(seed).permutation(len(runs))
        return [
            np.sort(np.concatenate([runs[n] for n in order[first::count]]))
            for first in range(count)
        ]
