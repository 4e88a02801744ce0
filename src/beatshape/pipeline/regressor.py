"""The whole pipeline as one scikit-learn regressor: records in, numbers out."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin

from beatshape._utils.settings import require_counts
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.references import forget_patients
from beatshape.models.adapters import about
from beatshape.models.counterparts import Regressors, for_fewer_records
from beatshape.models.learners.fitting import fit_clone, log_odds, rows_of
from beatshape.pipeline.estimator import Estimator
from beatshape.pipeline.model import BeatModel
from beatshape.splitting import patient_folds
from beatshape.tasks.regression import Regression
from beatshape.tasks.task import Task

# The slope keeps the model's own order, whatever few held-out records say.
_SLOPES = (0.1, 50.0)


def slope_through_origin(estimates: np.ndarray, target: np.ndarray) -> float:
    """Of the least-squares line through the origin, for centred values."""
    return float(np.clip(estimates @ target / max(estimates @ estimates, 1e-12), *_SLOPES))


class BeatRegressor(RegressorMixin, BeatModel):
    """Beat extraction, feature families and a regression model, fitted together.

    Parameters
    ----------
    features, beats
        As for :class:`BeatClassifier`.
    model
        Any regressor of the columns, which is taken as it is. A built-in classifier stands for its
        counterpart, which learns the standardised target.
    calibrate, inner_folds
        Whether to stretch or shrink a counterpart's estimates by the slope that fits them best on
        inner folds of patients. A strong penalty would otherwise draw them all to the mean.
    random_state
        The seed for the inner folds.
    """

    _in_a_message = "a regressor"

    def __init__(
        self,
        features: Sequence[Any],
        model: Any,
        beats: BeatExtractor | None = None,
        *,
        calibrate: bool = True,
        inner_folds: int = 3,
        random_state: int = 0,
    ) -> None:
        self.features = features
        self.model = model
        self.beats = beats
        self.calibrate = calibrate
        self.inner_folds = inner_folds
        self.random_state = random_state

    def check(self) -> None:
        """Refuse settings that cannot work, before anything is computed."""
        require_counts(self, inner_folds=2)
        Regressors(1).of(self.model)
        super().check()

    def fit(self, X: Any, y: Any, validation: tuple[Any, Any] | None = None) -> Self:
        """Fit everything on these records alone; or with ``validation``, the slope on those."""
        self.check()
        values = Regression(("the label",)).encode(y)[0]
        model, table, context = self._fit_table(X, values, y)
        model = self._staged(model, table)
        regressor = Regressors(len(values)).of(model)
        is_counterpart, self.centre_, self.scale_ = regressor is not model, 0.0, 1.0
        if is_counterpart:
            self.centre_, self.scale_ = float(values.mean()), float(values.std()) or 1.0
        target = (values - self.centre_) / self.scale_
        self.estimator_ = Estimator(models=[fit_clone(regressor, table, target, **context)])
        forget_patients([self.features_, self.models_])
        if self.calibrate and is_counterpart and validation is not None:
            estimates, truth = (
                self.answer(self.table(validation[0]))[0][:, 0],
                np.asarray(validation[1]),
            )
            self.scale_ *= slope_through_origin(estimates - estimates.mean(), truth - truth.mean())
            self.remember(validation[0])
        elif self.calibrate and is_counterpart and not about(regressor).is_slow_to_refit:
            self.scale_ *= self._inner_slope(regressor, table, target, context)
        return self

    def _inner_slope(self, regressor: Any, table: np.ndarray, y: np.ndarray, context: Any) -> float:
        if (estimates := about(self.models_[0]).held_out_log_odds_) is not None:
            return slope_through_origin(estimates - estimates.mean(), y - y.mean())
        folds = min(self.inner_folds, len(set(context["groups"])) // 2)
        if folds < 2:
            return 1.0
        parts = patient_folds(Regression().strata(y), context["groups"], folds, self.random_state)
        estimates, truth = np.empty((2, len(y)))
        for train, rest in parts:
            smaller = for_fewer_records(regressor, len(train) / len(y))
            fitted = fit_clone(smaller, table[train], y[train], **rows_of(context, train))
            # Each fold's own mean is taken off, since it leans away from the records held out.
            estimates[rest] = log_odds(fitted, table[rest]) - y[train].mean()
            truth[rest] = y[rest] - y[train].mean()
        return slope_through_origin(estimates, truth)

    @property
    def task(self) -> Regression:
        return Regression(tuple(self.target_names))

    def in_words(self) -> dict[str, str]:
        return super().in_words() | {
            "calibration": "",
            "decision": "The model gave an estimate in the outcome's unit.",
        }

    def answer_to(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimates, (records, 1), which are also the predictions."""
        estimates = self.centre_ + self.scale_ * scores
        return estimates, estimates

    def evidence_line(self, target: int) -> tuple[float, float]:
        """Its evidence adds up to the estimate."""
        return self.scale_, self.centre_

    @property
    def evidence_size(self) -> float:
        """About half the training labels' standard deviation, if it standardised them."""
        return self.scale_ / 2

    def meaning_of_scores(self, scores: np.ndarray, target: int) -> dict[str, np.ndarray]:
        return {"predicted": self.answer_to(scores)[0]}

    def recalibrated(
        self, scores: np.ndarray, labels: np.ndarray, task: Task, decision: Mapping[str, Any]
    ) -> Self:
        scores, truth = scores.ravel(), np.asarray(labels)
        spread = scores.std() or 1
        correlation = slope_through_origin(
            (scores - scores.mean()) / spread, (truth - truth.mean()) / (truth.std() or 1)
        )
        line = copy(self)
        line.scale_ = truth.std() * correlation / spread
        line.centre_ = truth.mean() - line.scale_ * scores.mean()
        return line

    def predict(self, X: Any) -> np.ndarray:
        """(records,), in the unit of the training labels."""
        return self._answers(X)[0][:, 0]
