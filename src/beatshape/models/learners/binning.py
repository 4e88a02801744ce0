"""A batch of a table in a byte or two for each value that the trees and the networks read."""

import re
from typing import NamedTuple

import numpy as np

from beatshape.models.learners import network
from beatshape.models.learners.batches import BatchedTable
from beatshape.models.learners.boosting import widened

_BINS = 30
_MISSING = 0
_ABOVE_ALL = 1e300  # as LightGBM writes it
ON_BINS = {"max_bin": 2 * _BINS, "min_data_in_bin": 1, "bin_construct_sample_cnt": 20_000}
"""The settings with which LightGBM keeps each of our bins apart."""


class Binned(NamedTuple):
    """The trees' ``bins``, (columns, rows); and the networks' ``inputs`` and ``outputs``."""

    bins: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray

    def numbers(self, places: np.ndarray, rows: slice = slice(None)) -> np.ndarray:
        """Some of the ``bins`` as LightGBM takes them: (rows, places), with NaN if missing."""
        bins = self.bins[places, rows].T
        return np.where(bins == _MISSING, np.float32(np.nan), bins)


class Binning:
    """Learns from a ``sample`` of rows how to shrink the trees' columns and the networks'."""

    def __init__(
        self, sample: np.ndarray, tree_columns: np.ndarray, network_columns: np.ndarray
    ) -> None:
        self.tree_columns, self.network_columns = tree_columns, network_columns
        self.width, self.scales = sample.shape[1], network.scales_of(sample[:, network_columns])
        self.edges = []
        for column in tree_columns:
            values = np.sort(sample[:, column])
            values = values[~np.isnan(values)]
            places = len(values) * np.arange(1, _BINS) // _BINS
            edges = np.unique(values[places] if len(values) else values)
            # A rare value, as of an indicator, would otherwise share the bin of the next one up.
            distinct = np.unique(values)
            self.edges.append(distinct if len(distinct) < _BINS else edges)

    def apply(self, table: BatchedTable, outputs: np.ndarray) -> Binned:
        """Read a batch. A value's bin is 1 and the number of edges below it."""
        X, bins = table.load(), np.empty((len(self.edges), len(table)), np.uint8)
        for row, column, edges in zip(bins, self.tree_columns, self.edges, strict=True):
            values = X[:, column].copy()
            row[:] = np.where(np.isnan(values), _MISSING, 1 + np.searchsorted(edges, values))
        inputs = network.squashed(X[:, self.network_columns], self.scales)
        return Binned(bins, inputs.astype(np.float16), outputs)

    def for_values(self, forest: str, places: np.ndarray) -> str:
        """A forest that was grown on the bins at some ``places``, as one of the table's values."""

        def edge(place: str, threshold: str) -> str:
            edges = self.edges[places[int(place)]]
            last_bin = int(np.clip(float(threshold), 0, len(edges) + 1))
            return repr([-_ABOVE_ALL, *edges.tolist(), _ABOVE_ALL][last_bin])

        def rewritten(tree: re.Match[str]) -> str:
            edges = map(edge, tree[2].split(), tree[3].split())
            return f"{tree[1]}threshold={' '.join(edges)}"

        splits = r"^(split_feature=(.*)\n(?:.*\n)*?)threshold=(.*)"
        forest = re.sub(splits, rewritten, forest, flags=re.MULTILINE)
        return widened(forest, self.tree_columns[places], self.width)
