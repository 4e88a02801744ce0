"""The whole pipeline as one scikit-learn classifier: records in, decisions out."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin, clone

from beatshape._utils.bloom import recognised
from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.extraction import BeatExtractor
from beatshape.extraction.lazy import digests_of
from beatshape.extraction.references import forget_patients
from beatshape.models.by_size import BySize
from beatshape.models.prior import prior
from beatshape.pipeline.estimator import Estimator
from beatshape.pipeline.model import BeatModel, OfPart
from beatshape.pipeline.operating_point import OperatingPoint
from beatshape.tasks.classes import encode
from beatshape.tasks.multiclass import class_names

_TOO_FEW_PATIENTS = (
    "a target has too few patients of one class to set an operating point, so it is not calibrated "
    "and its threshold is not learned"
)


class BeatClassifier(ClassifierMixin, BeatModel):
    """Beats, feature families, a model and its operating point, fitted together.

    ``X`` is a sequence of records. They know their patient, so the inner folds on which the
    calibration and the threshold are chosen never split one. ``y`` has two classes, and may be a
    matrix with a column per target. With more classes, each is learned and calibrated against the
    rest, the probabilities are scaled to add up to 1, and the likeliest class is predicted.

    Parameters
    ----------
    features
        Transformers that take beats; their columns are joined. Their parameters are named as in
        ``features__phase__early``.
    model
        A classifier of those columns. If its ``fit`` takes ``groups``, ``sites``, ``findings`` or
        ``columns``, it gets the training records' patients, the walls or findings that came with
        ``y``, or the columns' names.
        One with ``takes_beats = True`` gets the beats instead of columns.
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

    pos_label, case_ = None, 1  # for saved models that lack them
    sigmoids_ = OfPart("operating_point_", OperatingPoint, "sigmoids")
    thresholds_ = OfPart("operating_point_", OperatingPoint, "thresholds")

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

    def check(self) -> None:
        """Refuse settings that cannot work, before anything is computed."""
        given = [v for v in (self.threshold, self.sensitivity, self.specificity) if v is not None]
        if len(given) > 1 or not all(isinstance(v, int | float) and 0 < v <= 1 for v in given):
            raise BeatshapeError(
                "give at most one of threshold, sensitivity and specificity, between 0 and 1"
            )
        if not isinstance(self.inner_folds, int) or self.inner_folds < 2:
            raise BeatshapeError("inner_folds must be 2 or more")
        super().check()

    @property
    def is_multiclass(self) -> bool:
        """Whether it was fitted to three or more classes, each of which is then a target."""
        return len(self.classes_) > 2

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
                "among several classes the likeliest is chosen, so no sensitivity or specificity "
                "can be asked for"
            )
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

        undecided = np.full(labels.shape[1], self._learns_decision)
        if validation is not None:
            undecided &= np.ptp(self._cases(validation[1]), axis=0) == 0
        self.estimator_ = Estimator(self.inner_folds, self.random_state, self.calibrate)
        held = self.estimator_.fit(model, table, labels, undecided, **context)
        forget_patients([self.features_, self.models_])

        self.operating_point_ = OperatingPoint(labels.shape[1], self.threshold)
        for target, (scores, truth) in held.items():
            self.operating_point_.choose(target, scores, truth, self)
        if len(held) < undecided.sum():
            warnings.warn(_TOO_FEW_PATIENTS, BeatshapeWarning, stacklevel=2)
        return self if validation is None else self.choose_operating_point(*validation)

    def _with_prior(self, model: Any, X: Any) -> Any:
        """``model`` with the prior, if that is wanted and did not learn from these very records."""
        informed = (
            self.model.informed(model, self.columns_) if isinstance(self.model, BySize) else model
        )
        if informed is model or recognised([prior().seen], digests_of(self._measured(X))).any():
            return model
        self.seen_ = (*self.seen_, prior().seen)
        return informed

    @property
    def _learns_decision(self) -> bool:
        asked = self.sensitivity or self.specificity
        has_rule = hasattr(self.model, "votes")  # it stands unless it is overruled
        return bool(asked) or (not has_rule and (self.calibrate or self.threshold is None))

    def _cases(self, y: Any) -> np.ndarray:
        """Labels like the training ones as 0 and 1, (records, targets)."""
        if not np.isin(y, self.classes_).all():
            raise BeatshapeError(f"the labels must be among {self.classes_.tolist()}")
        if self.is_multiclass:
            return (np.asarray(y).reshape(-1, 1) == self.classes_).astype(int)
        return (np.asarray(y) == self.classes_[self.case_]).astype(int).reshape(len(y), -1)

    def choose_operating_point(self, X: Any, y: Any) -> Self:
        """Choose the calibration and the threshold again, on validation records."""
        scores = self.estimator_.scores(
            self.table(X), np.full(len(self.thresholds_), self.calibrate)
        )
        self.remember(X)
        for index, target in enumerate(self._cases(y).T):
            if self._learns_decision and np.ptp(target):
                self.operating_point_.choose(index, scores[:, index], target, self)
        return self

    def probabilities(self, table: np.ndarray) -> np.ndarray:
        """Each target's probability for the rows of a :meth:`table`, (records, targets)."""
        return self.answer(table)[0]

    def _unsaved_names(self) -> list[str]:
        if self.is_multiclass:
            return class_names(self.classes_).tolist()
        return [f"target{index}" for index in range(len(self.thresholds_))]

    def answer(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The :meth:`probabilities`, and their :meth:`calls`."""
        return self.answer_to(self.estimator_.scores(table, self.operating_point_.calibrated))

    def answer_to(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same from the estimator's own scores."""
        chances = self.operating_point_.probabilities(scores)
        if self.is_multiclass:
            chances = (chances + 1e-12) / (chances + 1e-12).sum(1, keepdims=True)
        return chances, self.calls(chances)

    def calls(self, chances: np.ndarray) -> np.ndarray:
        """Whether each probability reaches its threshold, or among classes is the highest."""
        if self.is_multiclass:
            return chances.argmax(1)[:, None] == np.arange(chances.shape[1])
        return chances >= self.thresholds_

    def predict_proba(self, X: Any) -> np.ndarray:
        """(records, ``classes_``) for one target; for several, each one's of a case."""
        chances = self._answers(X)[0]
        if chances.shape[1] > 1:
            return chances
        return np.hstack([1 - chances, chances] if self.case_ else [chances, 1 - chances])

    def predict(self, X: Any) -> np.ndarray:
        """The case where its probability reaches the threshold, in the training labels' form."""
        reached = self._answers(X)[1]
        if self.is_multiclass:
            return self.classes_[reached.argmax(1)]
        classes = self.classes_[(reached == self.case_).astype(int)]
        return classes[:, 0] if classes.shape[1] == 1 else classes


def for_ranking(model: BeatModel) -> BeatModel:
    """A copy without a calibration or a learned threshold, which an AUC does not need."""
    plain = {"threshold": 0.5, "sensitivity": None, "specificity": None, "calibrate": False}
    return clone(model).set_params(**plain) if isinstance(model, BeatClassifier) else clone(model)


def without_prior(model: BeatModel) -> BeatModel:
    """``model``, or a copy of it that starts from nothing learned beforehand."""
    if isinstance(model.model, BySize) and model.model.prior:
        return clone(model).set_params(model__prior=False)
    return model
