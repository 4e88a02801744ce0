"""Covariates in a model of their own, to which the ECG is added as one cross-fitted score.

Among thousands of ECG columns a strong covariate would be drowned. This is pre-validation
(Tibshirani and Efron 2002): the score that the second stage weighs comes from ECG models that did
not see the patient, so its weight is not inflated by overfitting.
"""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from beatshape._utils.regression import Bernoulli, Gaussian, Likelihood, fit_linear, ridge
from beatshape.extraction.columns import Column
from beatshape.models.adapters import about
from beatshape.models.base import LogOddsClassifier, NumberRegressor, OnTable
from beatshape.models.learners.attributions import Attribution
from beatshape.models.learners.fitting import fit_clone, log_odds, rows_of
from beatshape.models.protocol import Counterparts
from beatshape.splitting import patient_folds
from beatshape.tasks.binary import fewest_patients
from beatshape.tasks.regression import Regression

COVARIATE_FAMILIES = ("covariates", "demographics")

_INNER_FOLDS = 3
# Ridge penalties on standardised terms: a covariate, its bend, and the ECG's score.
_OF_A_COVARIATE, _OF_A_BEND, _OF_THE_SCORE = 1.0, 10.0, 4.0
_QUANTILES = (0.005, 0.1, 0.5, 0.9, 0.995)  # the outer two bound a column, and three are knots


def is_covariate(columns: Sequence[str] | np.ndarray) -> np.ndarray:
    """The mask of the columns that are not of the ECG."""
    return np.array([name.partition(".")[0] in COVARIATE_FAMILIES for name in columns], bool)


def _terms(values: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """(records, 2, columns): each column, and the bend of a restricted cubic spline through it.

    The spline has three knots (Harrell 2015, eq. 2.25). A column with few values gets no bend.
    """
    lowest, first, middle, last, highest = quantiles
    x = np.where(first < last, np.clip(values, lowest, highest), values)
    is_bent = (first < middle) & (middle < last)
    span = np.where(is_bent, last - middle, 1)
    cubes = [np.maximum(x - knot, 0) ** 3 for knot in (first, middle, last)]
    bend = cubes[0] - cubes[1] * (last - first) / span + cubes[2] * (middle - first) / span
    return np.stack([x, bend * is_bent], axis=1)


class Stages(OnTable):
    """What the two-stage models of every kind of outcome share. ``estimator`` models the ECG."""

    _training_data: Callable[[Any, Any], tuple[np.ndarray, np.ndarray]]
    _second_stage: str
    ecg_model_: Any

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def _likelihood(self, y: np.ndarray) -> Likelihood:
        raise NotImplementedError

    def _strata(self, y: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _inner_folds(self, y: np.ndarray, patients: np.ndarray) -> list[tuple[Any, Any]]:
        strata = self._strata(y).reshape(len(y), -1)
        folds = min(_INNER_FOLDS, max(fewest_patients(marks, patients) for marks in strata.T))
        return list(patient_folds(strata, patients, folds, 0)) if folds >= 2 else []

    def _covariate_terms(self, X: np.ndarray) -> np.ndarray:
        """Standardised, with a gap at its term's mean."""
        terms = _terms(X[:, self.is_covariate_].astype(np.float64), self.quantiles_)
        return np.nan_to_num((terms - self.centres_) / self.spreads_)

    def _fit_terms(self, X: np.ndarray) -> None:
        values = X[:, self.is_covariate_].astype(np.float64)
        values[:, np.isnan(values).all(0)] = 0
        self.quantiles_ = np.nanquantile(values, _QUANTILES, axis=0)
        terms = _terms(values, self.quantiles_)
        self.centres_, spreads = np.nanmean(terms, axis=0), np.nanstd(terms, axis=0)
        self.spreads_ = np.where(spreads > 0, spreads, np.inf)

    def _coefficients(self, design: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Of the intercept, the terms and the score, whose weight cannot be negative."""
        count = self.is_covariate_.sum()
        strengths = np.r_[0, np.repeat([_OF_A_COVARIATE, _OF_A_BEND], count), _OF_THE_SCORE]
        bounds = [(None, None)] * (1 + 2 * count) + [(0.0, None)]
        return fit_linear(design, self._likelihood(y), ridge(strengths), bounds=bounds)

    def fit(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        columns: Any = None,
        sites: Any = None,
        findings: Any = None,
    ) -> Self:
        """``columns`` name the table's. The ECG's model gets what it takes of the rest."""
        X, y = self._training_data(X, y)
        names = np.array(self._column_names(columns))
        self.is_covariate_ = is_covariate(names)
        patients = np.arange(len(y)) if groups is None else np.asarray(groups)
        given = {"groups": patients, "sites": sites, "findings": findings}
        context = {name: values for name, values in given.items() if values is not None}
        context["columns"] = names[~self.is_covariate_]
        folds, ecg = self._inner_folds(y, patients), X[:, ~self.is_covariate_]

        self.ecg_model_, scores = None, np.zeros(len(y))
        if ecg.size:
            self.ecg_model_ = fit_clone(self.estimator, ecg, y, **context)
            for train, rest in folds:
                fitted = fit_clone(self.estimator, ecg[train], y[train], **rows_of(context, train))
                scores[rest] = log_odds(fitted, ecg[rest])
        centre, spread = scores.mean(), scores.std() or np.inf

        self._fit_terms(X)
        terms = self._covariate_terms(X).reshape(len(y), -1)
        design = np.column_stack([np.ones(len(y)), terms, (scores - centre) / spread])
        intercept, *coefficients, weight = self._coefficients(design, y)
        self.coefficients_, self.weight_ = np.reshape(coefficients, (2, -1)), float(weight / spread)
        self.intercept_ = float(intercept - self.weight_ * centre)

        self.held_out_log_odds_ = np.zeros(len(y)) if folds else None
        for train, rest in folds:
            held_out = design[rest] @ self._coefficients(design[train], y[train])
            self.held_out_log_odds_[rest] = held_out  # type: ignore[index]
        return self

    def ecg_scores(self, X: np.ndarray) -> np.ndarray | None:
        if self.ecg_model_ is None:
            return None
        return log_odds(self.ecg_model_, X[:, ~self.is_covariate_])

    def _scores(self, X: np.ndarray) -> np.ndarray:
        scores = self.intercept_ + (self._covariate_terms(X) * self.coefficients_).sum((1, 2))
        return scores + self.weight_ * self.ecg_scores(X) if self.weight_ else scores  # type: ignore[operator]

    def in_words(self) -> str:
        words = (
            f"{self._second_stage} with a light ridge penalty, of the covariates (numeric ones as "
            "restricted cubic splines with three knots, and missing values as the mean)"
        )
        if self.ecg_model_ is None:
            return words
        return (
            f"{words} and of one ECG score. That score was cross-fitted on {_INNER_FOLDS} inner "
            f"folds of patients, and came from {about(self.ecg_model_).in_words()}"
        )

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        ecg = columns[~self.is_covariate_]
        read = ecg if self.ecg_model_ is None else about(self.ecg_model_).columns_read(ecg)
        return np.unique(np.concatenate([columns[self.is_covariate_], read]))

    def left_out(self, columns: Sequence[Column]) -> list[str]:
        ecg = [c for c, given in zip(columns, self.is_covariate_, strict=True) if not given]
        return about(self.ecg_model_).left_out(ecg) if ecg else []

    def learned_beforehand(self) -> str:
        return "" if self.ecg_model_ is None else about(self.ecg_model_).learned_beforehand()

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        terms = (self._covariate_terms(np.vstack([usual, X])) * self.coefficients_).sum(1)
        base, parts = self.intercept_ + terms[0].sum(), np.zeros(X.shape)
        parts[:, self.is_covariate_] = terms[1:] - terms[0]
        if self.weight_:
            ecg = ~self.is_covariate_
            inner = about(self.ecg_model_).attribution(X[:, ecg], usual[ecg])
            base, parts[:, ecg] = base + self.weight_ * inner.base, self.weight_ * inner.parts
        return Attribution(float(base), parts)


class TwoStage(LogOddsClassifier, Stages):
    """A logistic regression of the covariates and of the ECG's cross-fitted log-odds."""

    _second_stage = "a logistic regression"

    def _likelihood(self, y: np.ndarray) -> Likelihood:
        return Bernoulli(y)

    def _strata(self, y: np.ndarray) -> np.ndarray:
        return y

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return self._scores(X)

    def counterpart(self, counterparts: Counterparts) -> Any:
        return counterparts.two_stage(counterparts.of(self.estimator))


class TwoStageRegressor(NumberRegressor, Stages):
    """The same by least squares, for a standardised number."""

    _second_stage = "a linear regression"

    def _likelihood(self, y: np.ndarray) -> Likelihood:
        return Gaussian(y)

    def _strata(self, y: np.ndarray) -> np.ndarray:
        return Regression().strata(y)
