"""What every kind of outcome's model has: the beats, the feature table and the estimator."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.utils.validation import check_is_fitted

from beatshape._utils.members import HasMembers
from beatshape._utils.sequences import as_list
from beatshape.errors import BeatshapeError, BeatshapeWarning, SimulatedModelWarning
from beatshape.extraction.batch import measure_here
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.family import families_in
from beatshape.extraction.lazy import read_summaries
from beatshape.extraction.previous import as_needed_by
from beatshape.extraction.seen import memory_of, recognised
from beatshape.models.adapters import about
from beatshape.models.learners.fitting import log_odds
from beatshape.pipeline.estimator import Estimator
from beatshape.pipeline.feature_table import FeatureTable
from beatshape.pipeline.given_columns import doubts_of
from beatshape.pipeline.unread import measured_steps, without_unread
from beatshape.tables.ids import first_spellings
from beatshape.tasks.labels import with_findings
from beatshape.tasks.task import Task

_SIMULATED_MODEL = (
    "This model was trained on simulated data, so its answers say nothing about a real heart; "
    "train one with 'beatshape run data=ptb'."
)


class OfPart:
    """A fitted attribute that one of a model's parts holds."""

    def __init__(self, part: str, kind: type, name: str) -> None:
        self.part, self.kind, self.name = part, kind, name

    def __get__(self, owner: Any, _: type) -> Any:
        return self if owner is None else getattr(getattr(owner, self.part), self.name)

    def __set__(self, owner: Any, value: Any) -> None:
        setattr(vars(owner).setdefault(self.part, self.kind()), self.name, value)


class BeatModel(HasMembers):
    """Records in, answers out. A subclass takes ``features``, ``model`` and ``beats``."""

    features: Sequence[Any]
    model: Any
    beats: BeatExtractor | None

    feature_table_: FeatureTable
    estimator_: Estimator

    _members = "features"
    features_ = OfPart("feature_table_", FeatureTable, "steps")
    columns_ = OfPart("feature_table_", FeatureTable, "columns")
    typical_ = OfPart("feature_table_", FeatureTable, "typical")
    spreads_ = OfPart("feature_table_", FeatureTable, "spreads")
    untrained_only_ = OfPart("feature_table_", FeatureTable, "untrained_only")
    models_ = OfPart("estimator_", Estimator, "models")

    thresholds_: Any
    seen_: tuple[np.ndarray, ...] = ()
    """Bloom filters of the signals that it learned from; earlier models have none."""
    description_: dict[str, Any]
    """Only on a loaded model: what ``model.json`` says of it."""

    _takes_batches = True
    _in_a_message = "a model"

    @classmethod
    def serving(cls, model: "BeatModel", task: Task) -> "BeatModel":
        """``model`` if it is of this class, or else one that has a classifier's settings."""
        if isinstance(model, cls):
            return model
        if not is_classifier(model):
            raise BeatshapeError(
                f"{model._in_a_message} cannot predict the {task.kind} outcome {task.name}; "
                "give a classifier, or change the data's kind"
            )
        declared = inspect.signature(cls).parameters
        return cls(**{n: v for n, v in model.get_params(deep=False).items() if n in declared})

    @property
    def description(self) -> dict[str, Any]:
        """What a loaded model's ``model.json`` says of it; empty for any other."""
        return vars(self).get("description_", {})

    @property
    def task(self) -> Task:
        """The kind of outcome that it was fitted to, with its targets."""
        raise NotImplementedError

    def for_ranking(self) -> Self:
        """An unfitted copy without what the task's main metric does not need."""
        return clone(self)

    def without_prior(self) -> Self:
        """Itself, or a copy that starts from nothing learned beforehand."""
        if about(self.model).asks_for_prior:
            return clone(self).set_params(model__prior=False)
        return self

    def keeping(self, targets: Sequence[int]) -> Self:
        """A fitted copy that answers for these of its targets, in this order."""
        raise NotImplementedError

    def in_words(self) -> dict[str, str]:
        """For a paper: its ``model``, and sentences on its ``calibration`` and ``decision``."""
        words = " or ".join(dict.fromkeys(about(model).in_words() for model in self.models_))
        return {"model": words}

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
        return about(self.model).takes_beats

    def measurers(self) -> list[Any]:
        """The estimators in which to look for families that can be measured ahead."""
        if self.takes_beats:
            return about(self.model).measurers()
        return as_list(self.features)

    def _handles(self, X: Any) -> np.ndarray:
        return self.extractor.transform(as_needed_by(self.measurers(), X))

    def _measured(self, X: Any) -> np.ndarray:
        handles = self._handles(X)
        measure_here(handles, families_in(self.measurers()))  # all at once, from one analysis
        read_summaries(handles)
        return handles

    def warn_if_simulated(self) -> None:
        """A loaded model that has seen no real heart says so at every use."""
        if self.simulated_ and self.description:
            warnings.warn(_SIMULATED_MODEL, SimulatedModelWarning, stacklevel=3)

    def table(self, X: Any) -> np.ndarray:
        """What the model sees of some records: (records, ``columns_``)."""
        check_is_fitted(self)
        self.warn_if_simulated()
        return self.feature_table_.transform(self._measured(X))

    def narrowed(self) -> Self:
        """A fitted model with the same answers, which measures only the families that it reads."""
        check_is_fitted(self)
        table = without_unread(self.feature_table_, self.estimator_, self.extractor.leads_out())
        if table is self.feature_table_:
            return self
        narrow = copy(self)
        narrow.feature_table_, narrow.features = table, measured_steps(table)
        return narrow

    def remember(self, X: Any) -> None:
        """Count these records among those that it learned from."""
        self.seen_ = (*self.seen_, memory_of(self._measured(X)))

    def has_seen(self, X: Any) -> np.ndarray:
        """The mask of the records that it learned from, at whatever sampling rate."""
        return recognised(self.seen_, self._measured(X))

    def blocks(self) -> dict[tuple[str, str], list[int]]:
        """The columns of each family and lead."""
        blocks: dict[tuple[str, str], list[int]] = {}
        for index, column in enumerate(self.feature_table_.described(self.extractor.leads_out())):
            blocks.setdefault((column.family, column.lead), []).append(index)
        return blocks

    def stand_in(self, record: Any) -> tuple["BeatModel", str] | None:
        """Another model for a record that this one refused, and a note of that; by default none."""
        return None

    def check(self) -> None:
        """Refuse settings that cannot work, before anything is computed."""
        if not (self.takes_beats or as_list(self.features)):
            raise BeatshapeError("no feature family is chosen")
        for part in (self.model, *self.measurers()):
            about(part)._refuse_bad_settings()

    def model_for(self, patients: int) -> Any:
        """The unfitted model that so many training patients get."""
        return about(self.model).model_for(patients)

    def _fit_table(self, X: Any, values: np.ndarray, y: Any) -> tuple[Any, Any, dict[str, Any]]:
        """Fit the feature table to ``values``, which are ``y`` as the transformers get it.

        Returns the model for this many patients, the table, and what the model may ask for.
        """
        beats = self._measured(X)
        if len(beats) != len(values):
            raise BeatshapeError(f"{len(beats)} records have {len(values)} labels")
        labels, self.seen_ = with_findings(values, y, beats), ()
        self.remember(beats)
        self.simulated_ = any(b.source.simulated or b.summary["simulated"] for b in beats)
        patients = np.array(first_spellings(item.source.patient for item in beats))
        model = self.model_for(len(set(patients)))
        steps = [] if self.takes_beats else as_list(self.features)
        self.feature_table_ = FeatureTable(steps, not about(model).learned_columns)
        table: Any
        batches_from = about(model).batches_from if self._takes_batches else None
        if batches_from and len(beats) >= batches_from and self.feature_table_.reads_by_row:
            table = self.feature_table_.fit_in_batches(beats, labels)
        else:
            table = self.feature_table_.fit_transform(beats, labels)
        context = {"groups": patients, "sites": labels.walls, "findings": labels.findings}
        return model, table, context | {"columns": self.columns_}

    def _staged(self, model: Any, table: Any) -> Any:
        """``model``, or two stages around it. A table in batches is too large to need them."""
        if isinstance(table, np.ndarray):
            return about(self.model).staged(model, self.columns_)
        return model

    @property
    def target_names(self) -> list[str]:
        """A loaded model's targets; numbered ones for a model that has not been saved."""
        return self.description.get("targets", self._unsaved_names())

    def _unsaved_names(self) -> list[str]:
        return ["target0"]

    def raw_scores(self, table: np.ndarray) -> np.ndarray:
        """The scores of a :meth:`table` before any calibration, (records, targets)."""
        return log_odds(self.models_[0], table).reshape(-1, 1)

    def answer(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the same, each target's probability or estimate, and its prediction."""
        return self.answer_to(self.raw_scores(table))

    def answer_to(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same from the estimator's own scores."""
        raise NotImplementedError

    def levels(self, beats: Any, table: np.ndarray, answers: np.ndarray) -> np.ndarray:
        """For some records, their :meth:`table` and its answers: each answer's place in ``LEVELS``.

        It is NaN where the model has no levels.
        """
        return np.full(answers.shape, np.nan)

    def evidence_line(self, target: int) -> tuple[float, float]:
        """The slope and intercept that turn :meth:`raw_scores` into what evidence adds up to."""
        raise NotImplementedError

    @property
    def evidence_size(self) -> float:
        """A change in its evidence that means about as much as one unit of log-odds."""
        return 1.0

    def evidence_totals(self, table: np.ndarray, target: int) -> np.ndarray:
        """What the evidence on each row of a :meth:`table` adds up to, such as its log-odds."""
        slope, intercept = self.evidence_line(target)
        return slope * self.raw_scores(table)[:, target] + intercept

    def meaning_of_scores(self, scores: np.ndarray, target: int) -> dict[str, np.ndarray]:
        """The column of ``totals.csv`` that says what one target's raw scores stand for."""
        return {"risk": self.answer_to(scores[:, None])[0][:, 0]}

    def recalibrated(
        self, scores: np.ndarray, labels: np.ndarray, task: Task, decision: Mapping[str, Any]
    ) -> "BeatModel":
        """A copy that ranks alike, calibrated to other patients' :meth:`raw_scores` and labels.

        ``decision`` may have a ``threshold``, a ``sensitivity`` or a ``specificity``.
        """
        raise NotImplementedError

    def _answers(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """:meth:`answer` for some records."""
        table = self.narrowed().table(beats := self._handles(X))
        for unfit in (item for item in beats if item.unfit):
            warnings.warn(f"{unfit.source.id}: {unfit.unfit}", BeatshapeWarning, stacklevel=3)
        for item, doubt in zip(
            beats, doubts_of(self, [item.source for item in beats]), strict=True
        ):
            if doubt:
                warnings.warn(f"{item.source.id}: {doubt}", BeatshapeWarning, stacklevel=3)
        return self.answer(table)
