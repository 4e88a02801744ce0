"""The default model, which depends on how many patients there are to learn from."""

from typing import Any, Self

import numpy as np

from beatshape.models.base import LogOddsClassifier
from beatshape.models.learners.fitting import fit_clone, log_odds
from beatshape.models.territories import Territories


class BySize(LogOddsClassifier):
    """``large`` from that many training ``patients`` on; below, ``Territories(estimator)``."""

    def __init__(self, estimator: Any, large: Any, patients: int = 3000) -> None:
        self.estimator = estimator
        self.large = large
        self.patients = patients

    def model_for(self, patients: int) -> Any:
        """The unfitted model for this many training patients."""
        return self.large if patients >= self.patients else Territories(self.estimator)

    def fit(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        columns: Any = None,
        sites: Any = None,
        findings: Any = None,
    ) -> Self:
        """``groups`` are the rows' patients. The chosen model gets what it takes of the rest."""
        X, y = self._training_data(X, y)
        model = self.model_for(len(y) if groups is None else len(set(groups)))
        context = {"groups": groups, "sites": sites, "findings": findings}
        self.model_ = fit_clone(model, X, y, columns=self._column_names(columns), **context)
        return self

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return log_odds(self.model_, X)
