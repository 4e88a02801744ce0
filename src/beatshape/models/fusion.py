"""Combining models by their log-odds: all on the same columns, or one for each family."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.class_weight import compute_sample_weight

from beatshape.models.folds import fewest_patients, held_out, log_odds


class LogOddsClassifier(ClassifierMixin, BaseEstimator):
    """A binary classifier that is defined by its log-odds."""

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """(records, 2), as if both classes were equally common."""
        probability = expit(self.decision_function(X))
        return np.column_stack([1 - probability, probability])

    def predict(self, X: np.ndarray) -> np.ndarray:
        """0 or 1."""
        return (self.decision_function(X) >= 0).astype(int)


class Blend(LogOddsClassifier):
    """The mean log-odds of ``estimators`` that all see the same columns.

    A forest does best with many patients and a linear model with few; their mean follows the
    better of them, with no weight to learn.
    """

    def __init__(self, estimators: Mapping[str, Any]) -> None:
        self.estimators = estimators

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Fit each estimator."""
        self.classes_ = np.array([0, 1])
        self.models_ = [clone(estimator).fit(X, y) for estimator in self.estimators.values()]
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """The mean log-odds, (records,)."""
        return np.mean([log_odds(model, X) for model in self.models_], axis=0)


class FamilyStack(LogOddsClassifier):
    """Fits each of ``estimators`` to each family's columns, and adds up their log-odds.

    The weights are non-negative, learned from scores on held-out patients with both classes
    counting equally, and drawn towards one another by ``shrinkage``.
    """

    def __init__(
        self,
        estimators: Sequence[Any],
        shrinkage: float = 10.0,
        folds: int = 5,
        random_state: int = 0,
    ) -> None:
        self.estimators = estimators
        self.shrinkage = shrinkage
        self.folds = folds
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray, columns: np.ndarray) -> Self:
        """``groups`` are the rows' patients and ``columns`` the ``family.lead.quantity`` names."""
        families = np.array([name.split(".")[0] for name in columns])
        plan = [
            (np.flatnonzero(families == family), estimator)
            for family in dict.fromkeys(families)
            for estimator in self.estimators
        ]
        self.classes_ = np.array([0, 1])
        self.columns_ = [own for own, _ in plan]
        self.models_ = [clone(estimator).fit(X[:, own], y) for own, estimator in plan]
        self.weights_, self.intercept_ = np.full(len(plan), 1 / len(plan)), 0.0
        if fewest_patients(y, groups) >= 2:
            scores = np.empty((len(y), len(plan)))
            for index, (own, estimator) in enumerate(plan):
                part = X[:, own]
                for model, rows in held_out(
                    estimator, part, y, self.folds, self.random_state, groups=groups
                ):
                    scores[rows, index] = log_odds(model, part[rows])
            self._weigh(scores, y)
            # The operating point is chosen on these, which spares a second level of inner folds.
            self.held_out_log_odds_ = scores @ self.weights_ + self.intercept_
        return self

    def _weigh(self, scores: np.ndarray, y: np.ndarray) -> None:
        spread = scores.std(0) + 1e-9
        design = np.column_stack([scores / spread, np.ones(len(y))])
        balance = compute_sample_weight("balanced", y)

        def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
            z = design @ weights
            apart = np.r_[weights[:-1] - weights[:-1].mean(), 0]
            value = balance @ (np.logaddexp(0, z) - y * z) + self.shrinkage * apart @ apart / 2
            slope = design.T @ (balance * (expit(z) - y)) + self.shrinkage * apart
            return value + weights @ weights / 2, slope + weights  # finite if classes separate

        # A floor keeps some ranking even where the held-out scores show none.
        bounds = [(0.01, None)] * len(spread) + [(None, None)]
        found = minimize(loss, np.full(len(bounds), 0.1), jac=True, bounds=bounds).x
        self.weights_, self.intercept_ = found[:-1] / spread, float(found[-1])

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """The fused log-odds, (records,)."""
        pairs = zip(self.models_, self.columns_, strict=True)
        scores = np.column_stack([log_odds(model, X[:, own]) for model, own in pairs])
        return scores @ self.weights_ + self.intercept_
