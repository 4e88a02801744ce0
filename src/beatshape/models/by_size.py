"""The default model, which depends on how many patients there are to learn from."""

from typing import Any, Self

import numpy as np

from beatshape.models.adapters import about
from beatshape.models.base import LogOddsClassifier
from beatshape.models.learners.attributions import Attribution
from beatshape.models.learners.fitting import fit_clone, log_odds
from beatshape.models.prior import InformedTerritories, covers
from beatshape.models.protocol import Counterparts
from beatshape.models.territories import Territories
from beatshape.models.two_stage import TwoStage, is_covariate


class BySize(LogOddsClassifier):
    """Chooses between two models by the number of training patients. This is ``model=auto``.

    Parameters
    ----------
    estimator
        The model for few patients. It is used inside :class:`Territories`.
    large
        The model for many patients.
    patients
        The number of training patients from which ``large`` is used.
    prior
        Whether the model for few patients also uses what was learned beforehand from PTB-XL. That
        takes the default features of twelve leads.
    two_stage
        Whether covariates get a lightly penalised model of their own, to which the model of the ECG
        is added as one cross-fitted score.
    """

    prior = two_stage = False  # for a stored model that lacks them

    def __init__(
        self,
        estimator: Any,
        large: Any,
        patients: int = 3000,
        prior: bool = False,
        two_stage: bool = True,
    ) -> None:
        self.estimator = estimator
        self.large = large
        self.patients = patients
        self.prior = prior
        self.two_stage = two_stage

    def model_for(self, patients: int) -> Any:
        """The unfitted model for this many training patients."""
        return self.large if patients >= self.patients else Territories(self.estimator)

    def informed(self, model: Any, columns: Any) -> Any:
        """What :meth:`model_for` gave, with the prior if that is wanted and suits the columns."""
        if self.prior and model is not self.large and covers(columns):
            return InformedTerritories(self.estimator)
        return model

    def staged(self, model: Any, columns: Any) -> Any:
        return TwoStage(model) if self.two_stage and is_covariate(columns).any() else model

    @property
    def asks_for_prior(self) -> bool:  # type: ignore[override]
        return self.prior

    def idle_parameters(self, fewest: int, most: int) -> list[str]:
        if self.model_for(most) is not self.large:
            return ["large"]
        return ["estimator"] if self.model_for(fewest) is self.large else []

    def left_out_by_choice(self, chosen: Any, columns: Any) -> list[str]:
        if type(chosen) is Territories and covers(columns):
            return ["the prior from PTB-XL, as with prior=false, in compare, and on its folds 1–8"]
        return []

    def counterpart(self, counterparts: Counterparts) -> Any:
        """The pipeline chooses by size first. So this is asked only ahead of time, as a check."""
        counterparts.of(self.estimator)
        return counterparts.of(self.large)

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
        columns = self._column_names(columns)
        self.model_ = fit_clone(self.informed(model, columns), X, y, columns=columns, **context)
        return self

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return log_odds(self.model_, X)

    def in_words(self) -> str:
        return about(self.model_).in_words()

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        return about(self.model_).columns_read(columns)

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        return about(self.model_).attribution(X, usual, target)
