"""The whole pipeline as one scikit-learn classifier: records in, decisions out."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import ClassifierMixin, clone
from sklearn.utils.validation import check_is_fitted

from beatshape.classes import encode
from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.extraction import BeatExtractor
from beatshape.extraction.batch import measure_here
from beatshape.extraction.family import Family, families_in, names_of
from beatshape.extraction.lazy import read_summaries
from beatshape.extraction.references import forget_patients
from beatshape.models import decision
from beatshape.models.folds import (
    fewest_patients,
    fit_clone,
    held_out,
    log_odds,
    on_arrays,
    patient_folds,
    rows_of,
)
from beatshape.models.members import HasMembers
from beatshape.sequences import as_list

SIMULATED_MODEL = (
    "This model was trained on simulated data, so its answers say nothing about a real heart; "
    "train one with 'beatshape run data=ptb'."
)
_TOO_FEW_PATIENTS = (
    "a target has too few patients of one class to set an operating point, so it is not calibrated "
    "and its threshold is not learned"
)
_SHARES = 10
_ENOUGH_CASES = 100
Context = dict[str, np.ndarray]


def _column_means(part: np.ndarray) -> np.ndarray:
    known = np.isfinite(part)
    with np.errstate(invalid="ignore"):
        return part.sum(0, np.float64, where=known) / known.sum(0)


def _column_names(step: Any, width: int) -> list[str]:
    return names_of(step) or [f"{type(step).__name__.lower()}.all.{n}" for n in range(width)]


class BeatClassifier(ClassifierMixin, HasMembers):
    """Beats, feature families, a model and its operating point, fitted together.

    ``X`` is a sequence of records. They know their patient, so the inner folds on which the
    calibration and the threshold are chosen never split one. ``y`` has two classes, and may be a
    matrix with a column per target.

    Parameters
    ----------
    features
        Transformers that take beats; their columns are joined. Their parameters are named as in
        ``features__phase__early``.
    model
        A classifier of those columns. If its ``fit`` takes ``groups``, ``sites``, ``findings`` or
        ``columns``, it gets the training records' patients, infarcted walls or findings, or the
        columns' names. One with ``takes_beats = True`` gets the beats instead of columns.
    beats
        A :class:`~beatshape.BeatExtractor`; by default one with default settings.
    threshold, sensitivity, specificity
        At most one: a fixed probability, or a rate to reach on the inner folds. With none, the
        threshold is where the two rates are equal.
    calibrate
        Whether to fit a sigmoid, on the inner folds, from the model's scores to probabilities.
    pos_label
        The class that is a case, to which the threshold and the sensitivity refer. By default the
        one that a usual word such as ``MI`` or ``healthy`` points to, or else the greater.
    """

    _members = "features"
    # What models of format 1 may lack.
    pos_label = None
    case_ = 1
    untrained_only_ = False

    description_: dict[str, Any]
    """Only on a loaded model: what ``model.json`` says of it."""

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

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if ``deep``, those of the families, the model and the extractor too."""
        found = super().get_params(deep)
        if deep and self.beats is None:
            found |= {f"beats__{key}": v for key, v in self.extractor.get_params().items()}
        return found

    def set_params(self, **parameters: Any) -> Self:
        """Set any of :meth:`get_params`."""
        if parameters.get("beats", self.beats) is None and any(
            "beats__" in k[:7] for k in parameters
        ):
            parameters["beats"] = BeatExtractor()
        return super().set_params(**parameters)

    @property
    def extractor(self) -> BeatExtractor:
        """The beat extractor in use."""
        return BeatExtractor() if self.beats is None else self.beats

    @property
    def takes_beats(self) -> bool:
        """Whether the model reads beats itself, so that ``features`` go unused."""
        return getattr(self.model, "takes_beats", False)

    def measurers(self) -> list[Any]:
        """The estimators in which to look for families that can be measured ahead."""
        if self.takes_beats:
            return [self.model.beam()] if hasattr(self.model, "beam") else []
        return as_list(self.features)

    def check(self) -> None:
        """Refuse settings that cannot work, before anything is computed."""
        given = [v for v in (self.threshold, self.sensitivity, self.specificity) if v is not None]
        if len(given) > 1 or not all(isinstance(v, int | float) and 0 < v <= 1 for v in given):
            raise BeatshapeError(
                "give at most one of threshold, sensitivity and specificity, between 0 and 1"
            )
        if not (self.takes_beats or as_list(self.features)):
            raise BeatshapeError("no feature family is chosen")
        if not isinstance(self.inner_folds, int) or self.inner_folds < 2:
            raise BeatshapeError("inner_folds must be 2 or more")
        for part in (self.model, *self.measurers()):
            if hasattr(part, "_refuse_bad_settings"):
                part._refuse_bad_settings()

    def _measured(self, X: Any) -> np.ndarray:
        handles = self.extractor.transform(X)
        measure_here(handles, families_in(self.measurers()))  # all at once, from one analysis
        read_summaries(handles)
        return handles

    def fit(self, X: Any, y: Any, validation: tuple[Any, Any] | None = None) -> Self:
        """Fit everything on these records alone.

        With ``validation``, other patients' records and labels, the operating point is theirs.
        """
        self.check()
        y, classes, self.case_ = encode(y, self.pos_label)
        labels = y.reshape(len(y), -1)
        if (labels.any(0) == labels.all(0)).any():
            raise BeatshapeError("both classes must occur in the training labels of every target")
        beats = self._measured(X)
        if len(beats) != len(y):
            raise BeatshapeError(f"{len(beats)} records have {len(y)} labels")
        self.classes_ = np.array([0, 1]) if classes.tolist() == [0, 1] else classes
        self.simulated_ = any(b.source.simulated or b.summary["simulated"] for b in beats)
        patients = np.array([item.source.patient for item in beats])
        model = self.model
        model = model.model_for(len(set(patients))) if hasattr(model, "model_for") else model
        several = len(as_list(self.features)) > 1
        self.untrained_only_ = several and not getattr(model, "learned_columns", True)
        table = self._fit_features(beats, y)
        context = {
            "groups": patients,
            "sites": np.array([item.source.site or "" for item in beats]),
            "findings": np.fromiter((item.source.findings for item in beats), object),
            "columns": self.columns_,
        }
        self.sigmoids_ = np.full((labels.shape[1], 2), np.nan)
        self.thresholds_ = np.full(labels.shape[1], self.threshold or 0.5)
        undecided = np.full(labels.shape[1], self._learns_decision)
        if validation is not None:
            known = self._cases(validation[1])
            undecided &= known.any(0) == known.all(0)
        together = getattr(model, "learns_targets_together", False)
        fit = self._fit_together if together else self._fit_each
        fit(model, table, labels, undecided, context)
        forget_patients([self.features_, self.models_])
        return self if validation is None else self.choose_operating_point(*validation)

    def _fit_features(self, beats: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Fit ``features_``, and return what the model sees of the training records."""
        self.features_ = [] if self.takes_beats else [*map(clone, as_list(self.features))]
        parts, names = [], []
        for step in self.features_:
            if self._untrained(step):
                parts.append(step.untrained(beats))
                names += step.untrained_names(beats[0].leads)
            else:
                parts.append(np.asarray(step.fit_transform(beats, y)))
                names += _column_names(step, parts[-1].shape[1])
        self.columns_ = np.array(names)
        self.typical_ = np.concatenate([[], *map(_column_means, parts)])
        return np.hstack(parts, dtype=np.float32) if parts else beats

    def _untrained(self, step: Any) -> bool:
        ours = isinstance(step, Family) and type(step).__module__.startswith("beatshape.")
        return self.untrained_only_ and ours

    def _fit_each(
        self, model: Any, table: Any, labels: np.ndarray, undecided: np.ndarray, context: Context
    ) -> None:
        self.models_ = [fit_clone(model, table, target, **context) for target in labels.T]
        for index in np.flatnonzero(undecided):
            target = labels[:, index]
            scores = getattr(self.models_[index], "held_out_log_odds_", None)
            if fewest_patients(target, context["groups"]) < 2:
                warnings.warn(_TOO_FEW_PATIENTS, BeatshapeWarning, stacklevel=3)
            elif scores is None:
                self._decide(index, self._inner_scores(model, table, target, context)[:, 0], target)
            else:
                self._decide(index, scores if self.calibrate else expit(scores), target)

    def _fit_together(
        self, model: Any, table: Any, labels: np.ndarray, undecided: np.ndarray, context: Context
    ) -> None:
        """One model of all targets. Where cases abound, a tenth of the patients sets thresholds."""
        train, rest = next(patient_folds(labels, context["groups"], _SHARES, self.random_state))
        plenty = np.minimum(labels[rest].sum(0), (1 - labels[rest]).sum(0)).max() >= _ENOUGH_CASES
        if undecided.all() and plenty:
            own, unseen = rows_of(context, train), table[rest]
            for row, source in enumerate(train):  # in place, as a copy may take a gigabyte
                table[row] = table[source]
            self.models_ = [fit_clone(model, table[: len(train)], labels[train], **own)]
            scores, labels = self._score(self.models_[0], unseen, self.calibrate), labels[rest]
        else:
            self.models_ = [fit_clone(model, table, labels, **context)]
            scores = self._inner_scores(model, table, labels, context) if undecided.all() else None
        for index in np.flatnonzero(undecided):
            if scores is not None and np.ptp(labels[:, index]):
                self._decide(index, scores[:, index], labels[:, index])
            else:
                warnings.warn(_TOO_FEW_PATIENTS, BeatshapeWarning, stacklevel=3)

    @property
    def _learns_decision(self) -> bool:
        asked = self.sensitivity or self.specificity
        own_rule = hasattr(self.model, "votes")  # it stands unless it is overruled
        return bool(asked) or (not own_rule and (self.calibrate or self.threshold is None))

    @on_arrays
    def _score(self, model: Any, table: np.ndarray, calibrating: Any) -> np.ndarray:
        """(records, the model's targets): log-odds where ``calibrating``, else probabilities."""
        if getattr(model, "learns_targets_together", False):
            odds = log_odds(model, table).reshape(len(table), -1)
            return np.where(calibrating, odds, expit(odds))
        if np.all(calibrating):
            return log_odds(model, table)[:, None]
        if hasattr(model, "predict_proba"):
            return model.predict_proba(table)[:, 1:].astype(np.float64)
        return expit(log_odds(model, table))[:, None]

    def _scores(self, table: np.ndarray, calibrating: np.ndarray) -> np.ndarray:
        """:meth:`_score` for all the targets."""
        pairs = zip(self.models_, np.split(calibrating, len(self.models_)), strict=True)
        return np.hstack([self._score(model, table, own) for model, own in pairs])

    def _inner_scores(self, model: Any, table: Any, y: np.ndarray, context: Context) -> np.ndarray:
        scores = np.empty(y.reshape(len(y), -1).shape)
        for fitted, rows in held_out(
            model, table, y, self.inner_folds, self.random_state, **context
        ):
            scores[rows] = self._score(fitted, table[rows], self.calibrate)
        return scores

    def _decide(self, index: Any, scores: np.ndarray, target: np.ndarray) -> None:
        if self.calibrate:
            self.sigmoids_[index] = slope, intercept = decision.fit_sigmoid(scores, target)
            scores = expit(slope * scores + intercept)
        if self.sensitivity:
            cut = decision.threshold_for_sensitivity(scores, target, self.sensitivity)
        elif self.specificity:
            cut = decision.threshold_for_specificity(scores, target, self.specificity)
        else:
            cut = self.threshold or decision.balanced_threshold(scores, target)
        self.thresholds_[index] = cut

    def _cases(self, y: Any) -> np.ndarray:
        """Labels like the training ones as 0 and 1, (records, targets)."""
        if not np.isin(y, self.classes_).all():
            raise BeatshapeError(f"the labels must be among {self.classes_.tolist()}")
        return (np.asarray(y) == self.classes_[self.case_]).astype(int).reshape(len(y), -1)

    def choose_operating_point(self, X: Any, y: Any) -> Self:
        """Choose the calibration and the threshold again, on validation records."""
        table = self.table(X)
        scores = self._scores(table, np.full(len(self.thresholds_), self.calibrate))
        for index, target in enumerate(self._cases(y).T):
            if self._learns_decision and np.ptp(target):
                self._decide(index, scores[:, index], target)
        return self

    def warn_if_simulated(self) -> None:
        """A loaded model that has seen no real heart says so at every use."""
        if self.simulated_ and hasattr(self, "description_"):
            warnings.warn(SIMULATED_MODEL, BeatshapeWarning, stacklevel=3)

    def table(self, X: Any) -> np.ndarray:
        """What the model sees of some records: (records, ``columns_``)."""
        check_is_fitted(self)
        self.warn_if_simulated()
        beats = self._measured(X)
        if self.takes_beats:
            return beats
        parts = [
            step.untrained(beats) if self._untrained(step) else np.asarray(step.transform(beats))
            for step in self.features_
        ]
        return np.hstack(parts, dtype=np.float32)

    def probabilities(self, table: np.ndarray) -> np.ndarray:
        """Each target's probability for the rows of a :meth:`table`, (records, targets)."""
        slopes, intercepts = self.sigmoids_.T
        scores = self._scores(table, ~np.isnan(slopes))
        return np.where(np.isnan(slopes), scores, expit(slopes * scores + intercepts))

    def blocks(self) -> dict[tuple[str, str], list[int]]:
        """The columns of each family and lead."""
        blocks: dict[tuple[str, str], list[int]] = {}
        for index, name in enumerate(self.columns_.tolist()):
            parts = name.split(".")
            key = (parts[0], parts[1]) if len(parts) > 2 else ("other", "all")
            blocks.setdefault(key, []).append(index)
        return blocks

    def stand_in(self, record: Any) -> tuple["BeatClassifier", str] | None:
        """Another model for a record that this one refused, and a note of that; by default none."""
        return None

    def _answers(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Each target's probability, and whether that reaches its threshold."""
        table = self.table(beats := self.extractor.transform(X))
        for unfit in (own for own in beats if own.unfit):
            warnings.warn(f"{unfit.source.id}: {unfit.unfit}", BeatshapeWarning, stacklevel=3)
        return (found := self.probabilities(table)), found >= self.thresholds_

    def predict_proba(self, X: Any) -> np.ndarray:
        """(records, ``classes_``) for one target; for several, each one's of a case."""
        found = self._answers(X)[0]
        if found.shape[1] == 1 and not self.case_:
            return np.hstack([found, 1 - found])
        return np.hstack([1 - found, found]) if found.shape[1] == 1 else found

    def predict(self, X: Any) -> np.ndarray:
        """The case where its probability reaches the threshold, in the training labels' form."""
        reached = self._answers(X)[1]
        found = self.classes_[(reached == self.case_).astype(int)]
        return found[:, 0] if found.shape[1] == 1 else found


def for_ranking(classifier: BeatClassifier) -> BeatClassifier:
    """A copy without a calibration or a learned threshold, which an AUC does not need."""
    plain = {"threshold": 0.5, "sensitivity": None, "specificity": None, "calibrate": False}
    return clone(classifier).set_params(**plain)
