"""LightGBM's trees for many labels of one table, kept in its own text format."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

_COLUMNS_PER_TREE = 250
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

    def __init__(
        self, X: np.ndarray, leaves: int, rate: float, seed: int, objective: str = "binary"
    ) -> None:
        import lightgbm

        self.settings = {
            "objective": objective,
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
        """A forest for labels of 0 and 1, or under another objective for numbers."""
        import lightgbm

        booster = lightgbm.Booster(self.settings, self.table.set_label(labels))
        for _ in range(trees):
            booster.update()
        return _slim(booster.model_to_string())


@lru_cache(maxsize=512)
def _booster(forest: str) -> Any:
    import lightgbm

    return lightgbm.Booster(model_str=forest)


def log_odds_of(forest: str, X: np.ndarray) -> np.ndarray:
    """(records,)."""
    return _booster(forest).predict(X, raw_score=True, num_threads=1)


def shapley_values(forest: str, X: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean training log-odds, and each column's share of the rest: (records, columns)."""
    shares = _booster(forest).predict(X, pred_contrib=True, num_threads=1)
    return float(shares[0, -1]), shares[:, :-1]
