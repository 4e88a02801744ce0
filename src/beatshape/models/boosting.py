"""LightGBM's trees for many labels of one table, kept in its own text format."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import Any

import numpy as np
from numba import njit

_COLUMNS_PER_TREE = 250
_MISSING_GO_LEFT, _SAW_MISSING = 2, 8  # bits of a split's decision_type
_UNUSED = re.compile(
    r"^(tree_sizes|split_gain|leaf_weight|internal_(value|weight))=.*\n", re.MULTILINE
)


def _slim(forest: str) -> str:
    """Without what neither a prediction nor its explanation needs, such as columns' extremes."""
    forest = _UNUSED.sub("", forest.partition("end of trees")[0]) + "end of trees\n"
    for key, filler in (("feature_names", "x"), ("feature_infos", "none")):
        line = re.search(f"^{key}=(.*)", forest, re.MULTILINE)
        assert line is not None
        forest = forest.replace(line[0], f"{key}={' '.join([filler] * len(line[1].split()))}", 1)
    return forest


class Grower:
    """Bins a table once, and then grows a forest for each column of labels."""

    def __init__(self, X: np.ndarray, leaves: int, rate: float, seed: int) -> None:
        import lightgbm

        self.settings = {
            "objective": "binary",
            "learning_rate": rate,
            "num_leaves": leaves,
            "min_data_in_leaf": int(np.clip(len(X) // 50, 2, 40)),
            "lambda_l2": 10,
            "feature_fraction": min(0.5, _COLUMNS_PER_TREE / X.shape[1]),
            "max_bin": 31,
            "bin_construct_sample_cnt": 4000,
            "seed": seed,
            # One seed must give one result, with any number of cores.
            "num_threads": 1,
            "force_col_wise": True,
            "deterministic": True,
            "feature_pre_filter": False,
            "verbose": -1,
        }
        self.table = lightgbm.Dataset(X, np.zeros(len(X)), params=self.settings).construct()

    def grow(self, labels: np.ndarray, trees: int) -> str:
        """A forest for labels of 0 and 1."""
        import lightgbm

        booster = lightgbm.Booster(self.settings, self.table.set_label(labels))
        for _ in range(trees):
            booster.update()
        return _slim(booster.model_to_string())


@lru_cache(maxsize=128)
def _booster(forest: str) -> Any:
    import lightgbm

    return lightgbm.Booster(model_str=forest)


@lru_cache(maxsize=128)
def _nodes(forest: str) -> tuple[np.ndarray, ...]:
    """Each tree's number of leaves; and all the trees' splits and leaves, one after another."""
    lines = defaultdict(list)
    for line in forest.split("\n"):
        key, _, values = line.partition("=")
        lines[key].append(values)

    def numbers(key: str, kind: type) -> np.ndarray:
        return np.fromstring(" ".join(lines[key]).strip(), kind, sep=" ")

    whole = ("num_leaves", "split_feature", "decision_type", "left_child", "right_child")
    fractional = ("threshold", "leaf_value")
    return *(numbers(key, np.int64) for key in whole), *(numbers(key, float) for key in fractional)


@njit(cache=True)
def _walk(
    X: np.ndarray,
    sizes: np.ndarray,
    feature: np.ndarray,
    kind: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    threshold: np.ndarray,
    value: np.ndarray,
) -> np.ndarray:
    found = np.zeros(len(X))
    for row in range(len(X)):
        first_split = first_leaf = 0
        for leaves in sizes:
            node = 0 if leaves > 1 else -1  # a negative one is the leaf of its complement
            while node >= 0:
                at = first_split + node
                x = X[row, feature[at]]
                if not np.isnan(x):
                    goes_left = x <= threshold[at]
                elif kind[at] & _SAW_MISSING:
                    goes_left = kind[at] & _MISSING_GO_LEFT > 0
                else:
                    goes_left = threshold[at] >= 0
                node = left[at] if goes_left else right[at]
            found[row] += value[first_leaf - node - 1]
            first_split, first_leaf = first_split + leaves - 1, first_leaf + leaves
    return found


def log_odds_of(forest: str, X: np.ndarray) -> np.ndarray:
    """(records,), as LightGBM gives them. Importing it would be a third of a prediction's time."""
    nodes = _nodes(forest)
    if nodes[1].max(initial=-1) >= X.shape[1]:
        raise ValueError("the forest has more columns than the table")
    return _walk(np.ascontiguousarray(X, np.result_type(X.dtype, np.float32)), *nodes)


def shapley_values(forest: str, X: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean training log-odds, and each column's share of the rest: (records, columns)."""
    found = _booster(forest).predict(X, pred_contrib=True, num_threads=1)
    return float(found[0, -1]), found[:, :-1]
