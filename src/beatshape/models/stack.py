"""A model for each family, and weights that join them."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.class_weight import compute_sample_weight

from beatshape._utils.members import HasMembers
from beatshape._utils.regression import Bernoulli, fit_linear
from beatshape._utils.sequences import as_list
from beatshape.extraction.columns import Column
from beatshape.models.adapters import about
from beatshape.models.learners.fitting import fit_clone, held_out, log_odds
from beatshape.models.parts import InParts
from beatshape.models.protocol import in_series
from beatshape.tasks.binary import fewest_patients


class FamilyStack(InParts, HasMembers):
    """Fits a model to each family's columns, and adds up their weighted log-odds.

    The weights are not negative, and are learned from scores on held-out patients, with both
    classes counting equally.

    Parameters
    ----------
    estimators
        The classifiers, by name. Each is fitted to each family.
    shrinkage
        How strongly the weights are drawn towards one another.
    folds
        The number of folds of patients from which the weights are learned.
    random_state
        The seed for those folds.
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
        self.columns_ = [chosen for chosen, _ in plan]
        self.models_ = [fit_clone(estimator, X[:, chosen], y) for chosen, estimator in plan]
        self.weights_, self.intercept_ = np.full(len(plan), 1 / len(plan)), 0.0
        if fewest_patients(y, groups) >= 2:
            scores = np.empty((len(y), len(plan)))
            for index, (chosen, estimator) in enumerate(plan):
                part = X[:, chosen]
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

        def penalty(weights: np.ndarray) -> tuple[float, np.ndarray]:
            apart = np.r_[weights[:-1] - weights[:-1].mean(), 0]
            # The plain ridge keeps them finite if the classes are wholly apart.
            value = (self.shrinkage * apart @ apart + weights @ weights) / 2
            return value, self.shrinkage * apart + weights

        # A floor keeps some ranking even where the held-out scores show none.
        bounds = [(0.01, None)] * len(spread) + [(None, None)]
        likelihood = Bernoulli(y, compute_sample_weight("balanced", y))
        start = np.full(len(bounds), 0.1)
        best = fit_linear(design, likelihood, penalty, start=start, bounds=bounds)
        self.weights_, self.intercept_ = best[:-1] / spread, float(best[-1])

    def _join(self, scores: np.ndarray) -> np.ndarray:
        return np.tensordot(self.weights_, scores, 1) + self.intercept_

    def in_words(self) -> str:
        members = in_series([*dict.fromkeys(about(model).in_words() for model in self.models_)])
        return f"a weighted stack of {members} for each family of features"

    def left_out(self, columns: Sequence[Column]) -> list[str]:
        pairs = zip(self.models_, self.columns_, strict=True)
        phrases = (p for m, own in pairs for p in about(m).left_out([columns[n] for n in own]))
        return list(dict.fromkeys(phrases))
