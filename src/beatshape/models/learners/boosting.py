"""LightGBM's trees for many labels of one table, kept in its own text format."""

import re
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from beatshape.models.learners.network import scales_of, squashed

_COLUMNS_PER_TREE = 250
_PILOT_TREES = 60
_SHARE_OF_SHORTLIST = 0.2  # for each tree
_SAMPLED_ROWS = 2000
_UNUSED = re.compile(
    r"^(tree_sizes|split_gain|leaf_weight|internal_(value|weight))=.*\n", re.MULTILINE
)


def _with_width(forest: str, width: int) -> str:
    """With a header for that many nameless columns."""
    lines = {
        "max_feature_idx": width - 1,
        "feature_names": "x " * width,
        "feature_infos": "none " * width,
    }
    for key, value in lines.items():
        forest = re.sub(f"^{key}=.*", f"{key}={value}".strip(), forest, count=1, flags=re.MULTILINE)
    return forest


def _slim(forest: str, width: int) -> str:
    """Without what neither a prediction nor its explanation needs, such as columns' extremes."""
    forest = _UNUSED.sub("", forest.partition("end of trees")[0]) + "end of trees\n"
    return _with_width(forest, width)


def _widened(forest: str, columns: np.ndarray, width: int) -> str:
    """A forest of some ``columns`` as one that reads the whole table."""

    def renumbered(line: re.Match[str]) -> str:
        return f"split_feature={' '.join(str(columns[int(n)]) for n in line[1].split())}"

    return _slim(re.sub(r"^split_feature=(.*)", renumbered, forest, flags=re.MULTILINE), width)


class Grower:
    """Bins a table once, and then grows a forest for each column of labels.

    With a ``shortlist``, a short pilot forest on a wider table picks about that many columns, and
    the forest is grown on those. It then finds the few columns that a rare finding shows in.
    """

    def __init__(
        self,
        X: np.ndarray,
        leaves: int,
        rate: float,
        seed: int,
        objective: str = "binary",
        shortlist: int | None = None,
    ) -> None:
        import lightgbm

        self.X, self.shortlist = X, shortlist if shortlist and X.shape[1] > 2 * shortlist else None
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

    @cached_property
    def _sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The columns' scales, and the means and spreads of what they make of some of the rows."""
        scales = scales_of(self.X)
        sample = squashed(self.X[:: max(1, len(self.X) // _SAMPLED_ROWS)], scales)
        return scales, sample.mean(0), sample.std(0) + 1e-3

    def _apart(self, labels: np.ndarray) -> np.ndarray:
        """How far each column's mean lies from the usual among the rarer class, or high numbers."""
        (scales, usual, spread), is_high = self._sample, labels > labels.mean()
        rows = np.flatnonzero(is_high if is_high.mean() <= 0.5 else ~is_high)
        rows = rows[:: max(1, len(rows) // _SAMPLED_ROWS)]
        return np.abs(squashed(self.X[rows], scales).mean(0) - usual) / spread

    def grow(self, labels: np.ndarray, trees: int, weights: np.ndarray | None = None) -> str:
        """A forest for labels of 0 and 1, or under another objective for numbers."""
        import lightgbm

        def grown(table: Any, settings: dict[str, Any], count: int) -> Any:
            table.construct().set_label(labels).set_field("weight", weights)
            booster = lightgbm.Booster(settings, table)
            for _ in range(count):
                booster.update()
            return booster

        width = self.X.shape[1]
        if self.shortlist is None or labels.min() == labels.max():
            return _slim(grown(self.table, self.settings, trees).model_to_string(), width)
        gains = grown(self.table, self.settings, min(trees, _PILOT_TREES)).feature_importance(
            "gain"
        )
        # The pilot never draws some columns, so a third are chosen by their own strength.
        useful = np.argsort(-gains, kind="stable")[: 2 * self.shortlist // 3]
        strong = np.argsort(-self._apart(labels), kind="stable")[: -(-self.shortlist // 3)]
        columns = np.union1d(useful, strong)
        settings = self.settings | {"feature_fraction": _SHARE_OF_SHORTLIST}
        table = lightgbm.Dataset(self.X[:, columns], params=settings)
        return _widened(grown(table, settings, trees).model_to_string(), columns, width)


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
