"""The whole pipeline as one scikit-learn classifier: records in, decisions out."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin, clone
from sklearn.utils.validation import check_is_fitted

from beatshape._utils.members import HasMembers
from beatshape._utils.sequences import as_list
from beatshape.errors import BeatshapeError, BeatshapeWarning, SimulatedModelWarning
from beatshape.extraction import BeatExtractor
from beatshape.extraction.batch import measure_here
from beatshape.extraction.family import families_in
from beatshape.extraction.lazy import read_summaries
from beatshape.extraction.references import forget_patients
from beatshape.pipeline.estimator import Estimator
from beatshape.pipeline.feature_table import FeatureTable
from beatshape.pipeline.operating_point import OperatingPoint
from beatshape.tasks.classes import encode
from beatshape.tasks.labels import with_findings

_SIMULATED_MODEL = (
    "This model was trained on simulated data, so its answers say nothing about a real heart; "
    "train one with 'beatshape run data=ptb'."
)
_TOO_FEW_PATIENTS = (
    "a target has too few patients of one class to set an operating point, so it is not calibrated "
    "and its threshold is not learned"
)


class _OfPart:
    """A fitted attribute that one of the classifier's three parts holds."""

    def __init__(self, part: str, kind: type, name: str) -> None:
        self.part, self.kind, self.name = part, kind, name

    def __get__(self, owner: Any, _: type) -> Any:
        return self if owner is None else getattr(getattr(owner, self.part), self.name)

    def __set__(self, owner: Any, value: Any) -> None:
        setattr(vars(owner).setdefault(self.part, self.kind()), self.name, value)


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

    _members = "features"
    pos_label, case_ = None, 1  # for saved models that lack them
    features_ = _OfPart("feature_table_", FeatureTable, "steps")
    columns_ = _OfPart("feature_table_", FeatureTable, "columns")
    typical_ = _OfPart("feature_table_", FeatureTable, "typical")
    untrained_only_ = _OfPart("feature_table_", FeatureTable, "untrained_only")
    models_ = _OfPart("estimator_", Estimator, "models")
    sigmoids_ = _OfPart("operating_point_", OperatingPoint, "sigmoids")
    thresholds_ = _OfPart("operating_point_", OperatingPoint, "thresholds")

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
        parameters = super().get_params(deep)
        if deep and self.beats is None:
            parameters |= {f"beats__{key}": v for key, v in self.extractor.get_params().items()}
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        """Set any of :meth:`get_params`."""
        sets_beats = any(key.startswith("beats__") for key in parameters)
        if sets_beats and parameters.get("beats", self.beats) is None:
            parameters["beats"] = BeatExtractor()
        return super().set_params(**parameters)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # one at a time, so that each finds its part
            setattr(self, name, value)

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
            return self.model.measurers() if hasattr(self.model, "measurers") else []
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
        cases, classes, self.case_ = encode(y, self.pos_label)
        labels = cases.reshape(len(cases), -1)
        if (labels.any(0) == labels.all(0)).any():
            raise BeatshapeError("both classes must occur in the training labels of every target")
        beats = self._measured(X)
        if len(beats) != len(cases):
            raise BeatshapeError(f"{len(beats)} records have {len(cases)} labels")
        y = with_findings(cases, y, beats)
        self.classes_ = np.array([0, 1]) if classes.tolist() == [0, 1] else classes
        self.simulated_ = any(b.source.simulated or b.summary["simulated"] for b in beats)
        model, patients = self.model, np.array([item.source.patient for item in beats])
        if hasattr(model, "model_for"):
            model = model.model_for(len(set(patients)))

        steps = [] if self.takes_beats else as_list(self.features)
        self.feature_table_ = FeatureTable(steps, not getattr(model, "learned_columns", True))
        table = self.feature_table_.fit_transform(beats, y)

        undecided = np.full(labels.shape[1], self._learns_decision)
        if validation is not None:
            undecided &= np.ptp(self._cases(validation[1]), axis=0) == 0
        context = {"groups": patients, "sites": y.walls, "findings": y.findings}
        self.estimator_ = Estimator(self.inner_folds, self.random_state, self.calibrate)
        held = self.estimator_.fit(
            model, table, labels, undecided, columns=self.columns_, **context
        )
        forget_patients([self.features_, self.models_])

        self.operating_point_ = OperatingPoint(labels.shape[1], self.threshold)
        for target, (scores, truth) in held.items():
            self.operating_point_.choose(target, scores, truth, self)
        if len(held) < undecided.sum():
            warnings.warn(_TOO_FEW_PATIENTS, BeatshapeWarning, stacklevel=2)
        return self if validation is None else self.choose_operating_point(*validation)

    @property
    def _learns_decision(self) -> bool:
        asked = self.sensitivity or self.specificity
        has_rule = hasattr(self.model, "votes")  # it stands unless it is overruled
        return bool(asked) or (not has_rule and (self.calibrate or self.threshold is None))

    def _cases(self, y: Any) -> np.ndarray:
        """Labels like the training ones as 0 and 1, (records, targets)."""
        if not np.isin(y, self.classes_).all():
            raise BeatshapeError(f"the labels must be among {self.classes_.tolist()}")
        return (np.asarray(y) == self.classes_[self.case_]).astype(int).reshape(len(y), -1)

    def choose_operating_point(self, X: Any, y: Any) -> Self:
        """Choose the calibration and the threshold again, on validation records."""
        scores = self.estimator_.scores(
            self.table(X), np.full(len(self.thresholds_), self.calibrate)
        )
        for index, target in enumerate(self._cases(y).T):
            if self._learns_decision and np.ptp(target):
                self.operating_point_.choose(index, scores[:, index], target, self)
        return self

    def warn_if_simulated(self) -> None:
        """A loaded model that has seen no real heart says so at every use."""
        if self.simulated_ and hasattr(self, "description_"):
            warnings.warn(_SIMULATED_MODEL, SimulatedModelWarning, stacklevel=3)

    def table(self, X: Any) -> np.ndarray:
        """What the model sees of some records: (records, ``columns_``)."""
        check_is_fitted(self)
        self.warn_if_simulated()
        return self.feature_table_.transform(self._measured(X))

    def probabilities(self, table: np.ndarray) -> np.ndarray:
        """Each target's probability for the rows of a :meth:`table`, (records, targets)."""
        point = self.operating_point_
        return point.probabilities(self.estimator_.scores(table, point.calibrated))

    def blocks(self) -> dict[tuple[str, str], list[int]]:
        """The columns of each family and lead."""
        blocks: dict[tuple[str, str], list[int]] = {}
        for index, column in enumerate(self.feature_table_.described(self.extractor.leads_out())):
            blocks.setdefault((column.family, column.lead), []).append(index)
        return blocks

    def stand_in(self, record: Any) -> tuple["BeatClassifier", str] | None:
        """Another model for a record that this one refused, and a note of that; by default none."""
        return None

    def _answers(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Each target's probability, and whether that reaches its threshold."""
        table = self.table(beats := self.extractor.transform(X))
        for unfit in (item for item in beats if item.unfit):
            warnings.warn(f"{unfit.source.id}: {unfit.unfit}", BeatshapeWarning, stacklevel=3)
        chances = self.probabilities(table)
        return chances, chances >= self.thresholds_

    def predict_proba(self, X: Any) -> np.ndarray:
        """(records, ``classes_``) for one target; for several, each one's of a case."""
        chances = self._answers(X)[0]
        if chances.shape[1] > 1:
            return chances
        return np.hstack([1 - chances, chances] if self.case_ else [chances, 1 - chances])

    def predict(self, X: Any) -> np.ndarray:
        """The case where its probability reaches the threshold, in the training labels' form."""
        reached = self._answers(X)[1]
        classes = self.classes_[(reached == self.case_).astype(int)]
        return classes[:, 0] if classes.shape[1] == 1 else classes


def for_ranking(classifier: BeatClassifier) -> BeatClassifier:
    """A copy without a calibration or a learned threshold, which an AUC does not need."""
    plain = {"threshold": 0.5, "sensitivity": None, "specificity": None, "calibrate": False}
    return clone(classifier).set_params(**plain)
