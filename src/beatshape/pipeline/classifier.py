"""The whole pipeline as one scikit-learn classifier: records in, decisions out."""

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.base import ClassifierMixin, clone

from beatshape._utils.settings import require_shares
from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.extraction import BeatExtractor
from beatshape.extraction.references import forget_patients
from beatshape.extraction.seen import recognised
from beatshape.models.adapters import about
from beatshape.models.learners.fitting import log_odds
from beatshape.models.prior import prior
from beatshape.pipeline.estimator import Estimator
from beatshape.pipeline.levels import levels_of
from beatshape.pipeline.model import BeatModel, OfPart
from beatshape.pipeline.operating_point import ON_HELD_OUT, Decision, OperatingPoint
from beatshape.tasks.binary import Binary
from beatshape.tasks.choosing import task_of_classes
from beatshape.tasks.classes import encode
from beatshape.tasks.task import Task

_MOST_STAGED = 8  # targets; in two stages each gets its own fits of a large model
_TOO_FEW_PATIENTS = (
    "a target has too few patients of one class to set an operating point, so it is not calibrated "
    "and its threshold is not learned"
)


class BeatClassifier(ClassifierMixin, BeatModel):
    """Beats, feature families, a model and its operating point, fitted together.

    ``X`` is a sequence of records. They know their patient, so the inner folds on which the
    calibration and the threshold are chosen never split one. ``y`` has two classes, and may be a
    matrix with a column per target. With more classes, each is learned and calibrated against the
    rest, the probabilities are scaled to add up to 1, and ``class_rule`` chooses a class.

    Parameters
    ----------
    features
        Transformers that take beats; their columns are joined. Their parameters are named as in
        ``features__phase__early``.
    model
        A classifier of those columns. If its ``fit`` takes ``groups``, ``sites``, ``findings`` or
        ``columns``, it gets the training records' patients, the walls or findings that came with
        ``y``, or the columns' names. One with ``takes_beats = True`` gets the beats instead of
        columns.
    beats
        A :class:`~beatshape.BeatExtractor`; by default one with default settings.
    threshold, sensitivity, specificity
        At most one: a fixed probability, or a rate to reach on the inner folds. With none, the
        threshold is where the two rates are equal.
    calibrate
        Whether to fit a sigmoid, on the inner folds, from the model's scores to probabilities.
    inner_folds
        The number of folds of training patients on which the calibration and threshold are chosen.
    random_state
        The seed for those folds.
    pos_label
        The class that is a case, to which the threshold and the sensitivity refer. By default the
        one that a usual word such as ``MI`` or ``healthy`` points to, or else the greater.
    class_rule
        Among three or more classes, ``likeliest`` predicts that one. ``balanced`` predicts the one
        whose probability exceeds its share of the training records by most, so that a rare class is
        found as often as a common one.
    likely_specificity
        For a rare and urgent finding: the specificity, such as 0.97, at which its level is
        ``likely``. By default that level is set for a precision of 65 %.
    """

    _in_a_message = "a classifier"
    # For saved models that lack them.
    pos_label = None
    case_ = 1
    class_rule = "likeliest"
    likely_specificity = None
    sigmoids_ = OfPart("operating_point_", OperatingPoint, "sigmoids")
    thresholds_ = OfPart("operating_point_", OperatingPoint, "thresholds")
    level_limits_ = OfPart("operating_point_", OperatingPoint, "limits")

    def __init__(
        self,
        features: Sequence[Any],
        model: Any,
        beats: BeatExtractor | None = None,
        *,
        threshold: float | None = None,
        sensitivity: float | None = None,
        specificity: float | None = None,
        calibrate: bool = True,
        inner_folds: int = 3,
        random_state: int = 0,
        pos_label: Any = None,
        class_rule: str = "likeliest",
        likely_specificity: float | None = None,
    ) -> None:
        self.features = features
        self.model = model
        self.beats = beats
        self.threshold = threshold
        self.sensitivity = sensitivity
        self.specificity = specificity
        self.calibrate = calibrate
        self.inner_folds = inner_folds
        self.random_state = random_state
        self.pos_label = pos_label
        self.class_rule = class_rule
        self.likely_specificity = likely_specificity

    def check(self) -> None:
        """Refuse settings that cannot work, before anything is computed."""
        Decision.of(self).check()
        if self.class_rule not in ("likeliest", "balanced"):
            raise BeatshapeError(
                f"class_rule must be likeliest or balanced, not {self.class_rule!r}"
            )
        if self.likely_specificity is not None:
            require_shares(self, "likely_specificity")
        if not isinstance(self.inner_folds, int) or self.inner_folds < 2:
            raise BeatshapeError("inner_folds must be 2 or more")
        super().check()

    @property
    def is_multiclass(self) -> bool:
        """Whether it was fitted to three or more classes, each of which is then a target."""
        return len(self.classes_) > 2

    @property
    def task(self) -> Binary:
        return task_of_classes(self.classes_, tuple(self.target_names))

    @property
    def _kind(self) -> Binary:
        """The :attr:`task` without its targets' names, which are not known during a fit."""
        return task_of_classes(self.classes_, ())

    def _encode(self, y: Any) -> np.ndarray:
        """Note the classes. Returns ``y`` as 0 and 1, or among more classes as their numbers."""
        values = np.asarray(y)
        is_column = values.ndim == 1 or values.shape[1] == 1
        if (
            self.pos_label is not None
            or not is_column
            or pd.isna(values).any()
            or len(pd.unique(values.ravel())) <= 2
        ):
            cases, classes, self.case_ = encode(y, self.pos_label)
            self.classes_ = np.array([0, 1]) if classes.tolist() == [0, 1] else classes
            return cases
        if values.dtype.kind == "f" and (values % 1).any():
            raise BeatshapeError("the labels are continuous; estimate them with BeatRegressor")
        if self.sensitivity or self.specificity:
            raise BeatshapeError(
                "with three or more classes there is no threshold, so no sensitivity or "
                "specificity can be asked for; class_rule=balanced favours the rare ones"
            )
        if self.class_rule == "balanced" and not self.calibrate:
            raise BeatshapeError("class_rule=balanced needs calibrated probabilities")
        self.classes_, numbers = np.unique(values.ravel(), return_inverse=True)
        return numbers

    def fit(self, X: Any, y: Any, validation: tuple[Any, Any] | None = None) -> Self:
        """Fit everything on these records alone.

        With ``validation``, other patients' records and labels, the operating point is theirs.
        """
        self.check()
        encoded, labels = self._encode(y), self._cases(y)
        if (labels.any(0) == labels.all(0)).any():
            raise BeatshapeError("both classes must occur in the training labels of every target")
        model, table, context = self._fit_table(X, encoded, y)
        model = self._with_prior(model, X)
        if labels.shape[1] <= _MOST_STAGED or not about(model).learns_targets_together:
            model = self._staged(model, table)

        undecided = np.full(labels.shape[1], self._learns_decision)
        if validation is not None:
            undecided &= np.ptp(self._cases(validation[1]), axis=0) == 0
        self.estimator_ = Estimator(self.inner_folds, self.random_state, self.calibrate)
        held = self.estimator_.fit(model, table, labels, undecided, **context)
        forget_patients([self.features_, self.models_])

        self.operating_point_ = OperatingPoint(labels.shape[1], self.threshold)
        for target, (scores, truth) in held.items():
            self._choose(target, scores, truth, Decision.of(self))
        self._note_shares(labels)
        if len(held) < undecided.sum():
            warnings.warn(_TOO_FEW_PATIENTS, BeatshapeWarning, stacklevel=2)
        return self if validation is None else self.choose_operating_point(*validation)

    def _choose(
        self,
        target: int,
        scores: np.ndarray,
        labels: np.ndarray,
        decision: Decision,
        earlier_slope: float = np.nan,
    ) -> None:
        self.operating_point_.choose(
            target, scores, labels, decision, self.calibrate, earlier_slope, self.likely_specificity
        )

    def _note_shares(self, labels: np.ndarray) -> None:
        self.thresholds_ = self._kind.thresholds_for(labels, self.thresholds_, self.class_rule)

    def _with_prior(self, model: Any, X: Any) -> Any:
        """``model`` with the prior, if that is wanted and did not learn from these very records."""
        informed = about(self.model).informed(model, self.columns_)
        if informed is model or recognised([prior().seen], self._measured(X)).any():
            return model
        self.seen_ = (*self.seen_, prior().seen)
        return informed

    @property
    def _learns_decision(self) -> bool:
        asked = self.sensitivity or self.specificity
        has_rule = about(self.model).has_own_rule  # it stands unless it is overruled
        return bool(asked) or (not has_rule and (self.calibrate or self.threshold is None))

    def _cases(self, y: Any) -> np.ndarray:
        """Labels like the training ones as 0 and 1, (records, targets)."""
        if not np.isin(y, self.classes_).all():
            raise BeatshapeError(f"the labels must be among {self.classes_.tolist()}")
        return self._kind.from_classes(np.asarray(y), self.classes_, self.case_)

    def choose_operating_point(self, X: Any, y: Any) -> Self:
        """Choose the calibration and the threshold again, on validation records."""
        scores = self.estimator_.scores(
            self.table(X), np.full(len(self.thresholds_), self.calibrate)
        )
        self.remember(X)
        labels, decision = self._cases(y), Decision.of(self)
        for index, target in enumerate(labels.T):
            if self._learns_decision and np.ptp(target):
                self._choose(index, scores[:, index], target, decision)
        self._note_shares(labels)
        return self

    def probabilities(self, table: np.ndarray) -> np.ndarray:
        """Each target's probability for the rows of a :meth:`table`, (records, targets)."""
        return self.answer(table)[0]

    def _unsaved_names(self) -> list[str]:
        return self._kind.names_for(self.classes_, len(self.thresholds_))

    def raw_scores(self, table: np.ndarray) -> np.ndarray:
        return self.estimator_.scores(table, np.ones(len(self.thresholds_), bool))

    def answer(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The :meth:`probabilities`, and their :meth:`calls`."""
        return self.answer_to(self.estimator_.scores(table, self.operating_point_.calibrated))

    def answer_to(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        probabilities = self.operating_point_.probabilities(scores)
        probabilities = self.task.decided(probabilities, self.thresholds_)[0]
        return probabilities, self.calls(probabilities)

    def calls(self, chances: np.ndarray) -> np.ndarray:
        """Whether each probability reaches its threshold, or among classes is the chosen one."""
        return self.task.decided(chances, self.thresholds_, self.class_rule)[1]

    def levels(self, beats: Any, table: np.ndarray, answers: np.ndarray) -> np.ndarray:
        return levels_of(answers, self.calls(answers), self.level_limits_)

    def evidence_line(self, target: int) -> tuple[float, float]:
        slope, intercept = self.sigmoids_[target]
        return (1.0, 0.0) if np.isnan(slope) else (slope, intercept)

    def evidence_totals(self, table: np.ndarray, target: int) -> np.ndarray:
        """The logit of a target's probability, if possible without its rounding near 0 and 1."""
        if not (self.operating_point_.calibrated[target] and self.task.has_separate_targets):
            return logit(self.probabilities(table)[:, target].clip(1e-12, 1 - 1e-12))
        slope, intercept = self.evidence_line(target)
        model, place = self.estimator_.model_of(target)
        return slope * log_odds(model, table).reshape(len(table), -1)[:, place] + intercept

    def meaning_of_scores(self, scores: np.ndarray, target: int) -> dict[str, np.ndarray]:
        slope, intercept = self.evidence_line(target)
        return {"risk": expit(slope * scores + intercept)}

    def for_ranking(self) -> Self:
        """An AUC needs no calibration and no learned threshold."""
        return clone(self).set_params(
            threshold=0.5,
            sensitivity=None,
            specificity=None,
            calibrate=False,
            class_rule="likeliest",
        )

    def keeping(self, targets: Sequence[int]) -> Self:
        if len(self.models_) > 1:
            models = [self.models_[place] for place in targets]
        else:
            models = [about(self.models_[0]).keeping(targets)]
        kept = copy(self)
        kept.classes_ = self._kind.classes_keeping(self.classes_, targets)
        kept.estimator_ = replace(self.estimator_, models=models)
        kept.operating_point_ = self.operating_point_.keeping(targets)
        return kept

    def recalibrated(
        self, scores: np.ndarray, labels: np.ndarray, task: Task, decision: Mapping[str, Any]
    ) -> "BeatClassifier":
        # A plain classifier, as the shipped one's stand-ins for fewer leads are not recalibrated.
        moved = BeatClassifier(self.features, self.model)
        moved.__setstate__({name: value for name, value in vars(self).items() if name[0] != "_"})
        asked = Decision(**decision)
        moved.set_params(calibrate=True, **vars(asked)).check()
        truth = task.matrix(labels)
        moved.operating_point_ = OperatingPoint(truth.shape[1])
        for target, (own, slope) in enumerate(zip(truth.T, self.sigmoids_[:, 0], strict=True)):
            moved._choose(target, scores[:, target], own, asked.for_new_patients(own), slope)
        moved._note_shares(truth)
        return moved

    def in_words(self) -> dict[str, str]:
        calibrated = self.operating_point_.calibrated
        calibration = f"Probabilities were calibrated by Platt's method {ON_HELD_OUT}."
        if not calibrated.any():
            calibration = "Probabilities were not calibrated."
        elif not calibrated.all():
            calibration += " Those of the targets with too few cases were not."
        decision = Decision.of(self).in_words(is_learned=(self.thresholds_ != 0.5).any())
        decision = self._kind.decision_in_words(decision, self.class_rule)
        return super().in_words() | {"calibration": calibration, "decision": decision}

    def predict_proba(self, X: Any) -> np.ndarray:
        """(records, ``classes_``) for one target; for several, each one's of a case."""
        probabilities = self._answers(X)[0]
        if probabilities.shape[1] > 1:
            return probabilities
        columns = [1 - probabilities, probabilities]
        return np.hstack(columns if self.case_ else columns[::-1])

    def predict(self, X: Any) -> np.ndarray:
        """The case where its probability reaches the threshold, in the training labels' form."""
        return self._kind.to_classes(self._answers(X)[1], self.classes_, self.case_)
