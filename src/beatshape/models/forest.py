"""A fitted forest as plain arrays, which any later version of scikit-learn can read."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, is_regressor
from sklearn.utils import Tags

from beatshape.models.learners.attributions import Attribution, joined
from beatshape.models.learners.fitting import log_odds_of_share
from beatshape.models.protocol import Model

_ROWS = 4096
_GROWN_BY = {"n_estimators", "criterion", "max_features", "min_samples_leaf", "class_weight"}
_GROWN_BY |= {"random_state", "n_jobs"}


class Forest(Model, ClassifierMixin, BaseEstimator):
    """The nodes of all the trees of a forest. A leaf is both of its own children."""

    classes_: np.ndarray
    roots_: np.ndarray
    children_: np.ndarray
    feature_: np.ndarray
    threshold_: np.ndarray
    missing_left_: np.ndarray
    shares_: np.ndarray
    """(nodes, 2): each class's share of the records that reached it; or (nodes, 1), their mean."""

    @classmethod
    def of(cls, fitted: Any) -> "Forest":
        """The same forest as a random forest or extra trees, of two classes or of a number."""
        forest, trees = cls(), [estimator.tree_ for estimator in fitted.estimators_]
        if hasattr(fitted, "classes_"):
            forest.classes_ = fitted.classes_
        sizes = [tree.node_count for tree in trees]
        forest.roots_ = np.cumsum([0, *sizes[:-1]])

        def joined(name: str) -> np.ndarray:
            return np.concatenate([getattr(tree, name) for tree in trees])

        children = np.column_stack([joined("children_left"), joined("children_right")])
        nodes, starts = np.arange(len(children))[:, None], forest.roots_.repeat(sizes)[:, None]
        forest.children_ = np.where(children < 0, nodes, children + starts).astype(np.int32)
        forest.feature_ = joined("feature").clip(0).astype(np.int32)
        forest.threshold_, forest.shares_ = joined("threshold"), joined("value")[:, 0]
        forest.missing_left_ = joined("missing_go_to_left").astype(bool)
        return forest

    def fit(self, X: Any, y: Any) -> None:
        """It is only ever made by :meth:`of` and :func:`grown_like`."""
        raise TypeError("a saved forest cannot be fitted again; fit the classifier that holds it")

    def _descent(self, X: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each level's nodes and those that follow them, both (records, trees)."""
        X, nodes = np.asarray(X, np.float32), np.tile(self.roots_, (len(X), 1))
        while True:
            values = np.take_along_axis(X, self.feature_[nodes], 1)
            left = (values <= self.threshold_[nodes]) | np.isnan(values) & self.missing_left_[nodes]
            following = self.children_[nodes, 1 - left]
            yield nodes, following
            if (following == nodes).all():
                return
            nodes = following

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """(records, 2), summed in scikit-learn's order, so that every digit is the same."""
        total = np.zeros((len(X), self.shares_.shape[1]))
        for first in range(0, len(X), _ROWS):
            *_, (leaves, _) = self._descent(X[first : first + _ROWS])
            for tree in leaves.T:
                total[first : first + _ROWS] += self.shares_[tree]
        return total / len(self.roots_)

    def predict(self, X: np.ndarray) -> np.ndarray:
        """The likelier of ``classes_``."""
        return self.classes_[self.predict_proba(X).argmax(1)]

    def in_words(self) -> str:
        return "a forest of decision trees"

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        is_split = self.children_[:, 0] != np.arange(len(self.children_))
        return np.unique(columns[self.feature_[is_split]])

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        """What each column's splits add to the roots' probability, on the scale of ``log_odds``."""
        return joined(lambda scores: log_odds_of_share(scores[0]), [self._changes(X)])

    def _changes(self, X: np.ndarray) -> Attribution:
        """What each column's splits add to the roots' mean."""
        parts, rows, share = np.zeros(X.shape), np.arange(len(X))[:, None], self.shares_[:, -1]
        for nodes, following in self._descent(X):
            np.add.at(parts, (rows, self.feature_[nodes]), share[following] - share[nodes])
        return Attribution(float(share[self.roots_].mean()), parts / len(self.roots_))


class RegressionForest(Forest):
    """The same, of a number."""

    def predict(self, X: np.ndarray) -> np.ndarray:
        """(records,)."""
        return self.predict_proba(X)[:, 0]

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        return self._changes(X)

    def __sklearn_tags__(self) -> Tags:
        return replace(super().__sklearn_tags__(), estimator_type="regressor")


def can_grow(estimator: Any) -> bool:
    """Whether these are scikit-learn's extra trees, with settings that :func:`grown_like` knows."""
    kind = type(estimator)
    if not kind.__module__.startswith("sklearn.ensemble") or "ExtraTrees" not in kind.__name__:
        return False
    settings, defaults = vars(estimator), vars(kind())
    share, counts = (
        settings["max_features"],
        (settings["n_estimators"], settings["min_samples_leaf"]),
    )
    return (
        all(repr(settings[name]) == repr(defaults[name]) for name in settings.keys() - _GROWN_BY)
        and all(isinstance(count, int) and count > 0 for count in counts)
        and isinstance(share, float)
        and 0 < share <= 1
        and settings["criterion"] in ("entropy", defaults["criterion"])
        and settings.get("class_weight") in (None, "balanced")
        and isinstance(settings["random_state"], int)
    )


def grown_like(estimator: Any, X: np.ndarray, y: np.ndarray) -> Forest:
    """The forest that an ``estimator`` would fit, but for its random draws. Classes are 0 and 1."""
    from beatshape.models.learners.extra_trees import grow

    is_number, weights = is_regressor(estimator), np.ones(len(y))
    if not is_number and estimator.class_weight:
        weights = len(y) / (2 * np.bincount(y)[y])
    nodes = grow(
        X,
        y,
        weights,
        trees=estimator.n_estimators,
        candidates=max(1, int(estimator.max_features * X.shape[1])),
        fewest=estimator.min_samples_leaf,
        by_entropy=estimator.criterion == "entropy",
        seed=estimator.random_state,
    )
    forest = RegressionForest() if is_number else Forest()
    forest.roots_, forest.children_, forest.feature_, forest.threshold_, means = nodes
    forest.missing_left_ = np.zeros(len(means), bool)
    forest.shares_ = means[:, None] if is_number else np.column_stack([1 - means, means])
    if not is_number:
        forest.classes_ = np.array([0, 1])
    return forest
