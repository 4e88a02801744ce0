"""The whole pipeline for a time to an event: records in, risks by the horizon out."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from beatshape._utils.regression import fit_linear, ridge
from beatshape._utils.settings import require_counts
from beatshape.errors import BeatshapeError, announce
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.references import forget_patients
from beatshape.models.adapters import about
from beatshape.models.counterparts import for_fewer_records
from beatshape.models.learners.fitting import fit_clone, on_arrays, rows_of
from beatshape.models.survival import HazardModels
from beatshape.pipeline.estimator import Estimator
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.operating_point import ON_HELD_OUT, Decision
from beatshape.splitting import patient_folds
from beatshape.tasks.survival import Survival
from beatshape.tasks.survival.censoring import FollowUp
from beatshape.tasks.survival.concordance import harrells_c
from beatshape.tasks.survival.cox import PartialLikelihood
from beatshape.tasks.task import Task

# Log hazard ratios for a standard deviation of the score. A positive one keeps the model's own
# ranking, whatever few held-out events say.
_LEAST_SLOPE = 0.02
_STEADYING = 0.25  # a prior with a standard deviation of 2
_TOO_FEW_EVENTS = (
    "Too few patients have the event by the horizon to calibrate risks or set a threshold."
)


@on_arrays
def _log_hazards(model: Any, table: np.ndarray) -> np.ndarray:
    return np.asarray(model.predict(table), np.float64)


class BeatSurvival(BeatModel):
    """Beats, feature families and a model of the time to an event, fitted together.

    ``y`` is (records, 2): the time, and 0 if the record was censored then, 1 for the event, or 2
    for a competing event. scikit-survival's structured arrays are taken too. The risk by the
    horizon is 1 − exp(−exp(``intercept_`` + ``slope_`` × the model's log hazard)).

    Parameters
    ----------
    features, beats
        As for :class:`BeatClassifier`.
    model
        A model of the columns whose ``predict`` rises with the hazard, such as :class:`Cox`. A
        built-in classifier stands for its counterpart: a Cox model, boosted trees or a point score.
    horizon, time_unit
        The time by which risks are given, and the times' unit for reports. ``evaluate`` takes both
        from the data.
    threshold, sensitivity, specificity
        How the threshold on the risk is set, as for :class:`BeatClassifier`, with weights for
        censoring.
    calibrate, inner_folds
        Whether the slope and the baseline hazard come from inner folds of patients. Otherwise the
        slope is 1, and the baseline is that of the training records.
    random_state
        The seed for the inner folds.
    """

    _in_a_message = "a model of a time to an event"
    _takes_batches = False

    def __init__(
        self,
        features: Sequence[Any],
        model: Any,
        beats: BeatExtractor | None = None,
        *,
        horizon: float | None = None,
        time_unit: str = "",
        threshold: float | None = None,
        sensitivity: float | None = None,
        specificity: float | None = None,
        calibrate: bool = True,
        inner_folds: int = 3,
        random_state: int = 0,
    ) -> None:
        self.features = features
        self.model = model
        self.beats = beats
        self.horizon = horizon
        self.time_unit = time_unit
        self.threshold = threshold
        self.sensitivity = sensitivity
        self.specificity = specificity
        self.calibrate = calibrate
        self.inner_folds = inner_folds
        self.random_state = random_state

    @classmethod
    def serving(cls, model: BeatModel, task: Any) -> BeatModel:
        served: Any = super().serving(model, task)
        if served.horizon is not None:
            task.answered_by(served.task, "the model")
            return served
        return clone(served).set_params(horizon=task.horizon, time_unit=task.time_unit)

    @property
    def task(self) -> Survival:
        return Survival(tuple(self.target_names), horizon=self.horizon, time_unit=self.time_unit)

    def _unsaved_names(self) -> list[str]:
        return ["event"]

    def check(self) -> None:
        """Refuse settings that cannot work, before anything is computed."""
        self.task.require_horizon()
        Decision.of(self).check()
        require_counts(self, inner_folds=2)
        HazardModels().of(self.model)
        super().check()

    def for_ranking(self) -> Self:
        """A C-index needs no calibration and no learned threshold."""
        return clone(self).set_params(
            threshold=0.5, sensitivity=None, specificity=None, calibrate=False
        )

    def fit(self, X: Any, y: Any, validation: tuple[Any, Any] | None = None) -> Self:
        """Fit everything on these records alone.

        With ``validation``, other patients' records and labels, the calibration is theirs.
        """
        self.check()
        task, follow_up = self.task, FollowUp.of(y)
        needs_held_out = self.calibrate or self.threshold is None
        if needs_held_out:
            task.require_variation(task.encode(y)[0], "the training data")
        elif not task.varies(task.encode(y)[0]).all():
            raise BeatshapeError("the training data has no event")
        model, table, context = self._fit_table(X, task.for_features(y), y)
        model, outcome = HazardModels().of(self._staged(model, table)), follow_up.structured()
        self.estimator_ = Estimator(models=[fit_clone(model, table, outcome, **context)])
        forget_patients([self.features_, self.models_])

        # What the training records themselves say, until held-out ones say better.
        scores = _log_hazards(self.models_[0], table)
        self.slope_, self.is_calibrated_ = 1.0, False
        self.intercept_ = PartialLikelihood(follow_up).log_baseline(scores, task.horizon)
        self.thresholds_ = np.array([self.threshold or 0.5])
        if not needs_held_out:
            return self
        if validation is not None and np.ptp(task.for_features(validation[1])):
            scores, follow_up = (
                self.raw_scores(self.table(validation[0]))[:, 0],
                FollowUp.of(validation[1]),
            )
            self.remember(validation[0])
        elif (inner := self._inner_scores(model, table, follow_up, context)) is not None:
            scores = inner + scores.mean()
        else:
            announce(_TOO_FEW_EVENTS)
            return self
        self._choose_operating_point(scores, follow_up, Decision.of(self))
        return self

    def _inner_scores(
        self, model: Any, table: Any, follow_up: FollowUp, context: Any
    ) -> np.ndarray | None:
        """Each record's score by a model that lacked its patient, less that model's usual score."""
        if (scores := about(self.models_[0]).held_out_log_odds_) is not None:
            return scores - scores.mean()
        labels, patients = np.column_stack(follow_up), context["groups"]
        folds = min(self.inner_folds, self.task.scarcest(labels, patients)[0])
        if folds < 2:
            return None
        scores, outcome = np.empty(len(labels)), follow_up.structured()
        for train, rest in patient_folds(
            self.task.strata(labels), patients, folds, self.random_state
        ):
            smaller = for_fewer_records(model, len(train) / len(labels))
            fitted = fit_clone(smaller, table[train], outcome[train], **rows_of(context, train))
            everyones = _log_hazards(fitted, table)
            scores[rest] = everyones[rest] - everyones[train].mean()
        return scores

    def _choose_operating_point(
        self, scores: np.ndarray, follow_up: FollowUp, decision: Decision
    ) -> None:
        if self.calibrate:
            likelihood, spread = PartialLikelihood(follow_up), scores.std() or 1.0
            design = ((scores - scores.mean()) / spread)[:, None]
            (slope,) = fit_linear(
                design, likelihood, ridge(_STEADYING), start=[0.5], bounds=[(_LEAST_SLOPE, None)]
            )
            self.slope_, self.is_calibrated_ = float(slope / spread), True
            self.intercept_ = likelihood.log_baseline(self.slope_ * scores, self.task.horizon)
        cases, weights = self.task.at_horizon(follow_up)
        known = weights > 0
        if np.ptp(cases[known]):
            risks = self._risks(scores[known])
            self.thresholds_ = np.array(
                [decision.threshold_for(risks, cases[known], weights[known])]
            )

    def _risks(self, scores: np.ndarray) -> np.ndarray:
        return -np.expm1(-np.exp(np.minimum(self.intercept_ + self.slope_ * scores, 50)))

    def raw_scores(self, table: np.ndarray) -> np.ndarray:
        return _log_hazards(self.models_[0], table).reshape(-1, 1)

    def answer_to(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The risks by the horizon, (records, 1), and whether each reaches the threshold."""
        risks = self._risks(scores)
        return risks, risks >= self.thresholds_

    def evidence_line(self, target: int) -> tuple[float, float]:
        """Its evidence adds up to the logarithm of the cumulative hazard by the horizon."""
        return self.slope_, self.intercept_

    def recalibrated(
        self, scores: np.ndarray, labels: np.ndarray, task: Task, decision: Mapping[str, Any]
    ) -> Self:
        asked, follow_up = Decision(**decision), FollowUp.of(labels)
        moved = copy(self)
        moved.set_params(calibrate=True, **vars(asked)).check()
        cases, weights = self.task.at_horizon(follow_up)
        moved._choose_operating_point(
            scores[:, 0], follow_up, asked.for_new_patients(cases[weights > 0])
        )
        return moved

    def in_words(self) -> dict[str, str]:
        calibration = "Risks came from the training patients' baseline hazard, without calibration."
        if self.is_calibrated_:
            calibration = (
                "Risks came from a proportional-hazards model of its score, which was fitted "
                f"{ON_HELD_OUT}."
            )
        decision = Decision.of(self).in_words(is_learned=self.thresholds_[0] != 0.5)
        return super().in_words() | {"calibration": calibration, "decision": decision}

    def predict(self, X: Any) -> np.ndarray:
        """Each record's risk of the event by the horizon, (records,)."""
        return self._answers(X)[0][:, 0]

    def score(self, X: Any, y: Any) -> float:
        """Harrell's C on these records."""
        return harrells_c(FollowUp.of(y), self.predict(X))
