"""Three or more classes, of which each record has one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tables.cells import word
from beatshape.tasks.binary import METRICS, Binary
from beatshape.tasks.task import Scorer, Task, Wording


class Multiclass(Binary):
    """The labels are the classes' names, which are the ``targets``.

    Each class is scored against the rest, and the metrics are the classes' mean. So the balanced
    accuracy is the mean sensitivity.
    """

    kind = "multiclass"
    wording = Wording("one of several classes", target="Class")
    has_thresholds = False
    has_separate_targets = False
    template = "multiclass"
    brief = ("auc", "balanced_accuracy")
    sections = ("metrics", "decision_curve", "evidence", "subgroups")
    figures = ("roc", "class_confusion", "precision_recall", "calibration")

    @property
    def of_one_target(self) -> Task:
        return Binary(self.targets[:1])

    def for_labels(self, labels: Any) -> Self:
        """One target names the outcome, and its values become the targets."""
        task: Any = Task.for_labels(self, labels)
        if len(task.targets) == 1:
            classes = tuple(set(class_names(labels).tolist()))
            task = replace(task, targets=classes, outcome=task.outcome or task.targets[0])
        task = replace(task, targets=tuple(sorted(task.targets)))  # as a classifier's classes_
        if len(task.targets) < 3:
            raise BeatshapeError(
                f"{task.name} has fewer than three classes; name the value that marks a case with "
                "data.positive"
            )
        return task

    def require_variation(self, labels: np.ndarray, where: str) -> None:
        Task.require_variation(self, labels, where)

    def with_other(self, other: Task, labels: np.ndarray, role: str) -> tuple[Self, Any, str]:
        """A class that one side lacks is later left out."""
        if other.kind != self.kind:
            return super().with_other(other, labels, role)
        spellings = {word(name): name for name in self.targets}
        names = [spellings.get(word(name), name) for name in labels.tolist()]
        return replace(self, targets=tuple({*self.targets, *names})), names, ""

    def unscorable_records(self, labels: np.ndarray, rare: Sequence[str]) -> np.ndarray:
        if len(self.targets) - len(rare) < 3:
            raise BeatshapeError(
                f"without {', '.join(rare)}, which the training or the test data lacks, fewer than "
                "three classes are left; name the value that marks a case with "
                "data.positive"
            )
        return np.isin(labels, rare)

    def answered_by(self, model: Task, name: str) -> dict[str, str]:
        super().answered_by(model, name)
        classes = {word(each): each for each in model.targets}
        if classes.keys() != {word(each) for each in self.targets}:
            raise BeatshapeError(
                f"{name} has the classes {', '.join(model.targets)}, and the data "
                f"{', '.join(self.targets)}"
            )
        return {each: classes[word(each)] for each in self.targets}

    def saved_targets(self, data: Task) -> tuple[str, ...]:
        """The classes keep the model's own order."""
        return self.targets

    def outcome_groups(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        return {name: np.asarray(labels) == name for name in self.targets}

    def outcome_columns(self, labels: np.ndarray) -> dict[str, np.ndarray]:
        return {self.outcome or "class": np.asarray(labels)}

    def label_text(self, label: Any, target: int) -> str:
        return str(label)

    def label_choices(self, target: int) -> dict[str, str]:
        return {name: name for name in self.targets}

    def read_label(self, typed: str) -> str | None:
        return {word(name): name for name in self.targets}.get(word(typed))

    def label_from(self, text: str) -> Any:
        return text

    def errors(self, answers: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """A record has one error, which is in its own class."""
        return (1 - answers) * self.matrix(labels)

    def from_classes(self, y: np.ndarray, classes: np.ndarray, case: int) -> np.ndarray:
        return (y.reshape(-1, 1) == classes).astype(int)

    def to_classes(self, calls: np.ndarray, classes: np.ndarray, case: int) -> np.ndarray:
        return classes[calls.argmax(1)]

    def names_for(self, classes: np.ndarray, count: int) -> list[str]:
        return class_names(classes).tolist()

    def classes_keeping(self, classes: np.ndarray, targets: Sequence[int]) -> np.ndarray:
        return classes[list(targets)]

    def thresholds_for(self, matrix: np.ndarray, chosen: np.ndarray, class_rule: str) -> np.ndarray:
        """Under the balanced rule, each class's share of the records."""
        if class_rule != "balanced":
            return chosen
        return (matrix.sum(0) + 0.5) / (len(matrix) + 0.5 * matrix.shape[1])

    def decision_in_words(self, of_a_threshold: str, class_rule: str) -> str:
        if class_rule != "balanced":
            return "The likeliest class was predicted."
        return "The class with the highest ratio of probability to prevalence was predicted."

    def decided(
        self, probabilities: np.ndarray, thresholds: np.ndarray, class_rule: str = "likeliest"
    ) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities add up to 1, and the likeliest class is predicted.

        Under the balanced rule the ``thresholds`` are the classes' shares, and the class with the
        highest ratio to its share is predicted. That maximises the balanced accuracy.
        """
        probabilities = (probabilities + 1e-12) / (probabilities + 1e-12).sum(1, keepdims=True)
        merits = probabilities / thresholds if class_rule == "balanced" else probabilities
        return probabilities, merits.argmax(1)[:, None] == np.arange(len(self.targets))

    def encode(self, labels: Any) -> tuple[np.ndarray, list[str]]:
        names = class_names(labels)
        if unknown := sorted(set(names.tolist()) - set(self.targets)):
            raise BeatshapeError(f"the label {unknown[0]!r} is not a class of {self.name}")
        return names, []

    def matrix(self, labels: np.ndarray) -> np.ndarray:
        return (np.asarray(labels)[:, None] == np.array(self.targets)).astype(int)

    def scorer(self, predictions: pd.DataFrame) -> Scorer:
        against_the_rest, keys = super().scorer(predictions), list(METRICS)

        def score(weights: np.ndarray) -> np.ndarray:
            values = against_the_rest(weights)
            values[:, keys.index("balanced_accuracy")] = values[:, keys.index("sensitivity")]
            return values

        return score


def class_names(labels: Any) -> np.ndarray:
    """Labels as text, in which ``2.0`` is ``2``."""
    values = np.asarray(labels).tolist()
    return np.array(
        [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
    )
