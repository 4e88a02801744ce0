"""Several models of the same columns, averaged."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from beatshape._utils.members import HasMembers
from beatshape.models.base import LogOddsClassifier, NumberRegressor, OnTable
from beatshape.models.learners.fitting import fit_clone, log_odds


class _Members(OnTable, HasMembers):
    """What :class:`Blend` and :class:`BlendRegressor` share."""

    _members = "estimators"
    _training_data: Callable[[Any, Any], tuple[np.ndarray, np.ndarray]]

    def __init__(self, estimators: Mapping[str, Any]) -> None:
        self.estimators = estimators

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Fit each estimator."""
        X, y = self._training_data(X, y)
        self.models_ = [fit_clone(estimator, X, y) for estimator in self.estimators.values()]
        return self

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return np.mean([log_odds(model, X) for model in self.models_], axis=0)


class Blend(LogOddsClassifier, _Members):
    """The mean log-odds of ``estimators`` that all see the same columns.

    A forest does best with many patients and a linear model with few; their mean follows the
    better of them, with no weight to learn.
    """

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return self._scores(X)


class BlendRegressor(NumberRegressor, _Members):
    """The mean estimate of ``estimators`` that all see the same columns."""
