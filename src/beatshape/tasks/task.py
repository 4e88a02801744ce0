"""A kind of outcome, and all that depends on it. Nothing outside this package asks for the kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError

UNNAMED_TARGET = "case"
"""Names a target of which the labels say no more than 1 or 0."""

FEWEST_PATIENTS = 50
"""With this many cases, a sensitivity of 85 % is known to within 10 points."""

SUBGROUP_RESAMPLES = 500

Scorer = Callable[[np.ndarray], np.ndarray]
"""From weights, (resamples, records), to metrics, (resamples, metrics)."""

Summariser = Callable[[pd.DataFrame, int], Mapping[str, float]]
"""From predictions and a number of resamples to each metric with its interval."""


class ColumnTest(Protocol):
    """Tests one column after another against a target."""

    def test(self, values: np.ndarray) -> tuple[float, ...]:
        """The effect, the ends of its 95 % interval, and the two-sided p; or NaN."""


@dataclass(frozen=True)
class Wording:
    """How reports and messages speak of a kind of outcome."""

    answers_with: str
    """Completes "the model answers with …". Kinds that share it can use the same models."""
    headline: str = "AUC"
    others: str = "control"
    """The records that are no cases."""
    answer: str = "probability"
    label_mean: str = "share of cases"
    target: str = "Target"
    total: str = "risk at this data's share of cases"
    """What a point score's total stands for."""
    loss: str = "log-loss"
    evidence: str = "log-odds"
    """What the evidence adds up to."""
    pushes: str = "for {}"
    """Completes "orange speaks …", with the target's name."""
    calibrated: str = "threshold"
    """What a validation set is used for."""
    score_effect: str = "odds ratio"
    """What :meth:`Task.score_effect` stands for; for a ratio it is the logarithm."""
    effect: str = "AUC"
    effect_explained: str = (
        "An AUC above 0.5 means higher values in the cases, and one below 0.5 lower."
    )


def main_index(targets: Sequence[str]) -> int:
    """The target that summaries show: the infarction, where there is one, and else the first."""
    return list(targets).index("MI") if "MI" in targets else 0


@dataclass(frozen=True)
class Task:
    """A question about each record, whose answers are called ``targets``.

    Where those are the classes of one column, ``outcome`` is that column's name. ``labels`` are as
    :meth:`encode` gives them, and ``predictions`` are rows of ``predictions.csv``.
    """

    targets: tuple[str, ...] = (UNNAMED_TARGET,)
    outcome: str = ""

    kind: ClassVar[str]
    wording: ClassVar[Wording]
    pipeline: ClassVar[str]
    """The estimator of records that serves it, as ``module:Class``."""

    metrics: ClassVar[Mapping[str, str]]
    """Each metric's key and its name in a report, in the order of :meth:`scorer`'s columns."""
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}
    """Of the metrics that do not lie between 0 and 1."""
    headline: ClassVar[str]
    """The metric by which models are ranked and tuned."""
    higher_is_better: ClassVar[bool] = True
    brief: ClassVar[tuple[str, ...]]
    """The metrics that a short table shows, beginning with the ``headline``."""
    subgroup_counts: ClassVar[tuple[str, ...]] = ()
    subgroup_metrics: ClassVar[tuple[str, ...]]
    """Those that a subgroup gets with an interval."""

    answer_columns: ClassVar[Mapping[str, str]] = {"probability": "double", "predicted": "long"}
    """What ``predict`` gives for a target, with MLflow's types. The first is the answer itself."""
    has_thresholds: ClassVar[bool] = True
    has_levels: ClassVar[bool] = False
    """Whether ``predict`` says that a target is likely, possible or unlikely."""
    has_separate_targets: ClassVar[bool] = False
    """Whether a target can be left out, while the others stay as they are."""
    counts_cases: ClassVar[bool] = True
    no_effect: ClassVar[float] = 0.5
    """A screened column's effect if it has none."""

    template: ClassVar[str]
    """The report's words on the result, a file in ``report/templates/tasks``."""
    sections: ClassVar[tuple[str, ...]]
    """The report's sections on the scores, each a file in ``report/templates/sections``."""
    figures: ClassVar[tuple[str, ...]]

    @property
    def name(self) -> str:
        """The question in a few words."""
        listed = ", ".join(self.targets[:5]) + (", …" if len(self.targets) > 5 else "")
        return f"{self.outcome} ({listed})" if self.outcome else listed

    @property
    def estimated(self) -> str:
        """Completes "the model estimates …"."""
        return self.name

    # The labels

    def for_labels(self, labels: Any) -> Self:
        """This task with its targets settled, as a new dataset needs. Wrong shapes are refused."""
        if np.size(labels) != len(labels):
            width = np.size(labels) // len(labels)
            raise BeatshapeError(f"{self.kind} takes one column of labels, not {width}")
        if self.targets == ("infarction",):  # that default names two classes
            return replace(self, targets=("outcome",))
        return self

    def encode(self, labels: Any) -> tuple[np.ndarray, list[str]]:
        """The labels as a dataset keeps them, and notes on whatever had to be assumed."""
        raise NotImplementedError

    def matrix(self, labels: np.ndarray) -> np.ndarray:
        """One number for each record and target, (records, targets)."""
        return np.asarray(labels).reshape(len(labels), len(self.targets))

    def strata(self, labels: np.ndarray) -> np.ndarray:
        """(records, marks) of 0 and 1, of which every fold should get its share."""
        return self.matrix(labels)

    def varies(self, labels: np.ndarray) -> np.ndarray:
        """For each target, whether these records differ in it."""
        matrix = self.matrix(labels)
        return (matrix != matrix[:1]).any(0)

    def require_variation(self, labels: np.ndarray, where: str) -> None:
        """Refuse the records ``where``, if nothing could be learned or measured on them."""
        if not self.varies(labels).any():
            raise BeatshapeError(f"every record of {where} has the same {self.name}")

    def require_enough(self, labels: np.ndarray, patients: np.ndarray, where: str) -> None:
        """The same for a whole dataset, of which a kind may ask more than of a fold."""
        self.require_variation(labels, where)

    def case_counts(self, labels: np.ndarray) -> list[int] | None:
        """Each target's number of cases; None if the outcome has no cases."""
        return self.matrix(labels).sum(0).tolist() if self.counts_cases else None

    def cases(self, labels: np.ndarray, target: int) -> tuple[str, np.ndarray]:
        """What the records that have a target are said to have, and their mask."""
        return self.targets[target], self.matrix(labels)[:, target] == 1

    def contrasts(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        """Two groups of records that differ in a target, by name; the cases come last."""
        name, is_case = self.cases(labels, target)
        return {"the others": ~is_case, name: is_case}

    def outcome_groups(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        """Masks by name that have each record once. The worst outcome comes last."""
        raise NotImplementedError

    def outcome_columns(self, labels: np.ndarray) -> dict[str, np.ndarray]:
        """What a table of the patients says of their outcome: numbers, or categories as text."""
        matrix = self.matrix(labels)
        return {
            name: np.where(has, "yes", "no")
            for name, has in zip(self.targets, matrix.T, strict=True)
        }

    def large_difference(self, labels: np.ndarray) -> float:
        """From which difference in the :meth:`matrix` two records of a patient disagree."""
        return 1.0

    def label_text(self, label: Any, target: int) -> str:
        """One record's label for a target, as a table of verdicts has it."""
        raise NotImplementedError

    def label_in_words(self, label: Any, target: int) -> str:
        """The same for a reader."""
        return self.label_text(label, target)

    def label_choices(self, target: int) -> dict[str, str] | None:
        """The words for each :meth:`label_text`. Empty for a number; None if it cannot be set."""
        return None

    def read_label(self, typed: str) -> str | None:
        """The :meth:`label_text` that a cell stands for; None if it is no label."""
        return None

    def label_from(self, text: str) -> Any:
        """The value that :meth:`read_label`'s text has among the labels."""
        return text

    def for_features(self, labels: np.ndarray) -> np.ndarray:
        """The labels as the feature families get them: classes, or numbers."""
        return labels

    def only(self, labels: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        """The labels that a model is to learn, if some targets are absent from a fold."""
        return labels

    def with_other(self, other: "Task", labels: np.ndarray, role: str) -> tuple[Self, Any, str]:
        """The task of this data and ``other`` data together, the latter's labels, and any note."""
        if other.kind != self.kind:
            raise BeatshapeError(
                f"the {role} data must have the same task as the data: it is {other.kind} "
                f"({other.name}), not {self.kind} ({self.name})"
            )
        if len(self.targets) > 1 and other.targets != self.targets:
            raise BeatshapeError(
                f"the {role} data must have the same task as the data: its targets are "
                f"{other.name}, not {self.name}"
            )
        if len(self.targets) == 1 and len({*self.targets, *other.targets} - {UNNAMED_TARGET}) > 1:
            return (
                self,
                labels,
                f"The {role} data's {other.name} is taken for the data's {self.name}.",
            )
        return self, labels, ""

    def unscorable_records(self, labels: np.ndarray, rare: Sequence[str]) -> np.ndarray:
        """The mask of the records that must be left out along with some ``rare`` targets."""
        return np.zeros(len(labels), bool)

    # A model's answers

    def answered_by(self, model: "Task", name: str) -> dict[str, str] | None:
        """Refuse a model of another kind. Returns its target for each of ours, if that is fixed."""
        if model.wording.answers_with != self.wording.answers_with:
            raise BeatshapeError(
                f"{name} predicts {model.wording.answers_with}, but {self.name} is "
                f"{self.wording.answers_with}"
            )
        return None

    def saved_targets(self, data: "Task") -> tuple[str, ...]:
        """What a model of this task calls its targets, once it is saved with that of its data."""
        return data.targets

    @property
    def answer_column(self) -> str:
        """The column of ``predictions.csv`` that holds a model's answer."""
        return next(iter(self.answer_columns))

    def label_columns(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        """The columns of ``predictions.csv`` that hold one target's truth."""
        return {"label": self.matrix(labels)[:, target]}

    def columns(self, answers: np.ndarray, calls: np.ndarray) -> dict[str, np.ndarray]:
        """Those that hold a model's answers and decisions for one target."""
        return {"probability": answers, "predicted": calls.astype(int)}

    def errors(self, answers: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """How far each of (records, targets) answers lies from the truth."""
        return np.abs(answers - self.matrix(labels))

    def evidence_size(self, labels: np.ndarray) -> float:
        """A change in the evidence that means about as much as one unit of log-odds."""
        return 1.0

    def loss(self, answers: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """The mean loss of each of several sets of answers, (sets, records, targets): (sets,)."""
        raise NotImplementedError

    # The scores

    @property
    def of_one_target(self) -> "Task":
        """The task by which each target is scored alone."""
        return self

    def merit(self, score: float) -> float:
        """A ``headline`` score with the sign that makes higher better. It is its own inverse."""
        return score if self.higher_is_better else -score

    @property
    def headline_index(self) -> int:
        """Where the ``headline`` is among the ``metrics``."""
        return list(self.metrics).index(self.headline)

    def range_of(self, metric: str) -> tuple[float, float]:
        """The least and the greatest value that a metric can have."""
        return self.ranges.get(metric, (0.0, 1.0))

    def scorer(self, predictions: pd.DataFrame) -> Scorer:
        """Scores one repeat's predictions of one target."""
        raise NotImplementedError

    def scatter(self, predictions: pd.DataFrame) -> pd.Series:
        """What makes the metrics vary from patient to patient, for each row of one repeat."""
        raise NotImplementedError

    def by_patient(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """The predictions with each patient's records joined."""
        raise NotImplementedError

    def too_few(self, predictions: pd.DataFrame) -> str | None:
        """A plain warning, if too few patients were tested for the scores to mean much."""
        raise NotImplementedError

    def scarcest(self, labels: np.ndarray, patients: np.ndarray) -> tuple[int, str]:
        """The number of patients that limits a recalibration, and who they are."""
        return len(set(patients)), "patients"

    def subgroup_row(self, predictions: pd.DataFrame, summarise: Summariser) -> dict[str, Any]:
        """A subgroup's columns of ``subgroups.csv``, after its counts of records and patients."""
        scores = summarise(predictions, SUBGROUP_RESAMPLES)
        return {name: scores[name] for name in self.subgroup_columns}

    @property
    def subgroup_columns(self) -> list[str]:
        """The names in a :meth:`subgroup_row`."""
        ends = ("", "_low", "_high")
        return [
            *self.subgroup_counts,
            *(name + end for name in self.subgroup_metrics for end in ends),
        ]

    def calibration(self, predictions: pd.DataFrame) -> np.ndarray:
        """One target's calibration slope and intercept, each with its standard error: (2, 2)."""
        raise NotImplementedError

    def mean_label(self, predictions: pd.DataFrame) -> float:
        """What the mean answer of a calibrated model would be."""
        return float(predictions["label"].mean())

    def further_metrics(
        self, predictions: pd.DataFrame, covariates: Callable[[], pd.DataFrame], widening: float
    ) -> dict[str, Any]:
        """What else ``metrics.json`` holds. ``covariates`` gives a table of those, by record.

        Intervals are to be wider by the factor ``widening``, as the other metrics' are.
        """
        return {}

    def score_effect(self, rows: pd.DataFrame, covariates: pd.DataFrame) -> tuple[float, float]:
        """The coefficient of one repeat's column ``score`` beside the covariates, and its error."""
        raise NotImplementedError

    def cases_and_weights(self, predictions: pd.DataFrame) -> tuple[np.ndarray, np.ndarray] | None:
        """What a net benefit counts: 1 or 0 for each row, and its weight. None for a number."""
        return None

    def column_test(
        self, labels: np.ndarray, target: int, patients: np.ndarray, design: np.ndarray
    ) -> ColumnTest:
        """The screen's test of what a column adds to the ``design``."""
        raise NotImplementedError

    def in_methods(self, labels: np.ndarray) -> str:
        """The sentence on the outcome in a paper's methods."""
        return f"The outcome was {self.name} ({self.kind})."
