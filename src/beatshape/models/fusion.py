"""Combining models by their log-odds: all on the same columns, or one for each family."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from beatshape.classes import encode
from beatshape.errors import BeatshapeError
from beatshape.models.folds import fewest_patients, fit_clone, held_out, log_odds
from beatshape.models.members import HasMembers
from beatshape.sequences import as_list


class LogOddsClassifier(ClassifierMixin, BaseEstimator):
    """A binary classifier that is defined by the log-odds of a case."""

    case_ = 1
    """Which of ``classes_`` is the case."""

    def _training_data(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """The table, in which values may be missing, and the labels as 0 and 1."""
        X, y = validate_data(self, X, y, ensure_all_finite="allow-nan")
        if (kind := type_of_target(y, raise_unknown=True)) != "binary":
            raise BeatshapeError(
                f"Only binary classification is supported. The type of the target is {kind}."
            )
        y, self.classes_, self.case_ = encode(y)
        return X, y

    def _column_names(self, columns: Any) -> list[str]:
        """The names that ``fit`` was given, or else the table's own."""
        own = getattr(self, "feature_names_in_", [""] * self.n_features_in_)
        return as_list(own if columns is None else columns)

    def _rows(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, ensure_all_finite="allow-nan")

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def decision_function(self, X: Any) -> np.ndarray:
        """The log-odds of ``classes_[1]``, (records,)."""
        return self._case_log_odds(self._rows(X)) * (1 if self.case_ else -1)

    def predict_proba(self, X: Any) -> np.ndarray:
        """(records, 2), or for several targets (records, targets). They are not calibrated."""
        probability = expit(self.decision_function(X))
        several = probability.ndim > 1
        return probability if several else np.column_stack([1 - probability, probability])

    def predict(self, X: Any) -> np.ndarray:
        """The likelier of ``classes_``."""
        second = self.decision_function(X) >= 0
        return self.classes_[second.astype(int)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class Blend(LogOddsClassifier, HasMembers):
    """The mean log-odds of ``estimators`` that all see the same columns.

    A forest does best with many patients and a linear model with few; their mean follows the
    better of them, with no weight to learn.
    """

    _members = "estimators"

    def __init__(self, estimators: Mapping[str, Any]) -> None:
        self.estimators = estimators

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Fit each estimator."""
        X, y = self._training_data(X, y)
        self.models_ = [fit_clone(estimator, X, y) for estimator in self.estimators.values()]
        return self

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return np.mean([log_odds(model, X) for model in self.models_], axis=0)


class FamilyStack(LogOddsClassifier, HasMembers):
    """Fits each of ``estimators`` to each family's columns, and adds up their log-odds.

    The weights are non-negative, learned from scores on held-out patients with both classes
    counting equally, and drawn towards one another by ``shrinkage``.
    """

    _members = "estimators"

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

    def fit(self, X: np.ndarray, y: np.ndarray, groups: Any = None, columns: Any = None) -> Self:
        """``groups`` are the rows' patients and ``columns`` the ``family.lead.quantity`` names.

        By default each row is a patient, and the names are the table's own.
        """
        X, y = self._training_data(X, y)
        groups = np.arange(len(y)) if groups is None else np.asarray(groups)
        families = np.array([name.split(".")[0] for name in self._column_names(columns)])
        plan = [
            (np.flatnonzero(families == family), estimator)
            for family in dict.fromkeys(families)
            for estimator in as_list(self.estimators)
        ]
        self.columns_ = [own for own, _ in plan]
        self.models_ = [fit_clone(estimator, X[:, own], y) for own, estimator in plan]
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
        from scipy.optimize import minimize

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

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        pairs = zip(self.models_, self.columns_, strict=True)
        scores = np.column_stack([log_odds(model, X[:, own]) for model, own in pairs])
        return scores @ self.weights_ + self.intercept_
