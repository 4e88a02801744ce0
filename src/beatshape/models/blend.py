"""Several models of the same columns, averaged."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from beatshape._utils.members import HasMembers
from beatshape.extraction.columns import Column
from beatshape.models.adapters import about
from beatshape.models.base import LogOddsClassifier, NumberRegressor, OnTable
from beatshape.models.forest import Forest, can_grow, grown_like
from beatshape.models.learners.attributions import Attribution, joined
from beatshape.models.learners.fitting import fit_clone, log_odds
from beatshape.models.protocol import Counterparts, in_series


class Members(OnTable, HasMembers):
    """What the blends for every kind of outcome share."""

    _members = "estimators"
    _training_data: Callable[[Any, Any], tuple[np.ndarray, np.ndarray]]

    compiled_trees = False  # for a stored model that lacks it

    def __init__(self, estimators: Mapping[str, Any], compiled_trees: bool = False) -> None:
        self.estimators = estimators
        self.compiled_trees = compiled_trees

    def _fitted(self, estimator: Any, X: np.ndarray, y: np.ndarray) -> Any:
        if self.compiled_trees and can_grow(estimator) and np.isfinite(X).all():
            return grown_like(estimator, X, y)
        return fit_clone(estimator, X, y)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Fit each estimator."""
        X, y = self._training_data(X, y)
        self.models_ = [self._fitted(estimator, X, y) for estimator in self.estimators.values()]
        return self

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return np.mean([log_odds(model, X) for model in self.models_], axis=0)

    def in_words(self) -> str:
        # A forest as plain arrays no longer knows how it was grown.
        pairs = zip(self.estimators.values(), self.models_, strict=True)
        members = [given if isinstance(fitted, Forest) else fitted for given, fitted in pairs]
        return f"the mean of {in_series([about(model).in_words() for model in members])}"

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        return np.unique(np.concatenate([about(m).columns_read(columns) for m in self.models_]))

    def left_out(self, columns: Sequence[Column]) -> list[str]:
        return [*dict.fromkeys(p for model in self.models_ for p in about(model).left_out(columns))]

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        members = [about(model).attribution(X, usual) for model in self.models_]
        return joined(lambda scores: scores.mean(0), members)


class Blend(LogOddsClassifier, Members):
    """The mean log-odds of several classifiers that all see the same columns.

    A forest does best with many patients and a linear model with few. Their mean follows the
    better of them, with no weight to learn.

    Parameters
    ----------
    estimators
        The classifiers, by name.
    compiled_trees
        Whether scikit-learn's extra trees among them are grown by this package's own loop, if they
        have the usual settings. That is the same method with other random draws, and is many times
        quicker on a small table.
    """

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return self._scores(X)

    def counterpart(self, counterparts: Counterparts) -> Any:
        members = {name: counterparts.of(model) for name, model in self.estimators.items()}
        return counterparts.blend(members).set_params(compiled_trees=self.compiled_trees)


class BlendRegressor(NumberRegressor, Members):
    """The mean estimate of ``estimators`` that all see the same columns."""
