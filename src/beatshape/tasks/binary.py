"""Cases against controls."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri, xlogy

from beatshape._utils.regression import Bernoulli, adjusted_coefficient
from beatshape.errors import BeatshapeError
from beatshape.tables.cells import YES_OR_NO, word
from beatshape.tasks import calibration
from beatshape.tasks.association import Association
from beatshape.tasks.classes import encode, meaning
from beatshape.tasks.task import FEWEST_PATIENTS, ColumnTest, Scorer, Summariser, Task, Wording

METRICS = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "balanced_accuracy": "Balanced accuracy",
    "ppv": "PPV",
    "npv": "NPV",
    "f1": "F1",
    "auc": "AUC",
    "average_precision": "Average precision",
    "brier": "Brier score",
}


class Binary(Task):
    """One target, which is 1 for a case and 0 for a control."""

    kind = "binary"
    wording = Wording("yes or no")
    pipeline = "beatshape.pipeline.classifier:BeatClassifier"
    metrics = METRICS
    headline = "auc"
    subgroup_metrics = ("sensitivity", "specificity")
    has_levels = True
    has_separate_targets: ClassVar[bool] = True
    template = "binary"
    brief: ClassVar[tuple[str, ...]] = ("auc", "sensitivity", "specificity")
    sections: ClassVar[tuple[str, ...]] = (
        "metrics",
        "decision_curve",
        "threshold",
        "evidence",
        "subgroups",
    )
    figures: ClassVar[tuple[str, ...]] = ("roc", "confusion", "precision_recall", "calibration")

    def for_labels(self, labels: Any) -> Self:
        width = np.size(labels) // len(labels)
        if width != len(self.targets):
            raise BeatshapeError(f"the labels have {width} columns; name each one in targets")
        return self

    def encode(self, labels: Any) -> tuple[np.ndarray, list[str]]:
        """The case is the value that is the target's name or a usual word, or else the greater."""
        labels = np.asarray(labels)
        values = set(labels.ravel().tolist())
        if values <= {0, 1} or values <= {"0", "1"}:
            return labels.astype(int), []
        named = self.targets[0] if self.targets[0] in values else None
        encoded, classes, case = encode(labels, named)
        if named is None and values != {-1, 1} and not any(map(meaning, values)):
            return encoded, [f"The label {classes.tolist()[case]!r} is taken for a case."]
        return encoded, []

    def require_variation(self, labels: np.ndarray, where: str) -> None:
        if not self.varies(labels).any():
            which = "every" if self.matrix(labels)[:, 0].any() else "no"
            raise BeatshapeError(
                f"{where} has a single class: {which} record has the label {self.targets[0]}; "
                "add records of the other class"
            )

    def only(self, labels: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        return labels[:, is_kept] if labels.ndim > 1 else labels

    def outcome_groups(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        name, is_case = self.cases(labels, target)
        return {f"no {name}": ~is_case, name: is_case}

    def label_text(self, label: Any, target: int) -> str:
        return str(np.ravel(label)[target])

    def label_in_words(self, label: Any, target: int) -> str:
        return self.label_choices(target)[self.label_text(label, target)]

    def label_choices(self, target: int) -> dict[str, str]:
        return {"0": f"no {self.targets[target]}", "1": self.targets[target]}

    def read_label(self, typed: str) -> str | None:
        answer = YES_OR_NO.get(word(typed))
        return None if answer is None else str(answer)

    def label_from(self, text: str) -> Any:
        return int(text)

    def from_classes(self, y: np.ndarray, classes: np.ndarray, case: int) -> np.ndarray:
        """Labels that are among a classifier's ``classes`` as 0 and 1, (records, targets)."""
        return (y == classes[case]).astype(int).reshape(len(y), -1)

    def to_classes(self, calls: np.ndarray, classes: np.ndarray, case: int) -> np.ndarray:
        """The reverse, of its decisions."""
        labels = classes[(calls == case).astype(int)]
        return labels[:, 0] if labels.shape[1] == 1 else labels

    def names_for(self, classes: np.ndarray, count: int) -> list[str]:
        """For the targets of a classifier that has not been saved with its data."""
        return [f"target{index}" for index in range(count)]

    def classes_keeping(self, classes: np.ndarray, targets: Sequence[int]) -> np.ndarray:
        """The classes of a classifier that keeps only these ``targets``, in this order."""
        return classes

    def thresholds_for(self, matrix: np.ndarray, chosen: np.ndarray, class_rule: str) -> np.ndarray:
        """A classifier's thresholds, from its labels and those ``chosen`` for each target."""
        return chosen

    def decision_in_words(self, of_a_threshold: str, class_rule: str) -> str:
        """The sentence on the decision in a paper's methods."""
        return of_a_threshold

    def decided(
        self, probabilities: np.ndarray, thresholds: np.ndarray, class_rule: str = "likeliest"
    ) -> tuple[np.ndarray, np.ndarray]:
        """A classifier's probabilities and its decisions, from each target's own probability."""
        return probabilities, probabilities >= thresholds

    def loss(self, answers: np.ndarray, labels: np.ndarray) -> np.ndarray:
        return log_loss(answers, self.matrix(labels)).mean((1, 2))

    def scatter(self, predictions: pd.DataFrame) -> pd.Series:
        """The rank of each probability, less that of its class."""
        ranks = ranks_in_folds(predictions)
        return ranks - ranks.groupby(predictions["label"].to_numpy()).transform("mean")

    def scarcest(self, labels: np.ndarray, patients: np.ndarray) -> tuple[int, str]:
        counts = [fewest_patients(column, patients) for column in self.matrix(labels).T]
        return min(counts), f"patients in the smaller class of {self.targets[np.argmin(counts)]}"

    @property
    def subgroup_columns(self) -> list[str]:
        return ["cases", "controls", "auc", *super().subgroup_columns, "auc_low", "auc_high"]

    def subgroup_row(self, predictions: pd.DataFrame, summarise: Summariser) -> dict[str, Any]:
        cases = predictions[predictions["label"] == 1]
        controls = predictions[predictions["label"] == 0]
        auc = summarise(predictions, 0)["auc"] if len(cases) and len(controls) else np.nan
        counts = [cases["record"].nunique(), controls["record"].nunique()]
        values = [*counts, auc, *_share_right(cases), *_share_right(controls)]
        values += newcombe(auc, *map(_effective_patients, (cases, controls)))
        return dict(zip(self.subgroup_columns, values, strict=True))

    def calibration(self, predictions: pd.DataFrame) -> np.ndarray:
        probabilities, labels = predictions[["probability", "label"]].to_numpy(float).T
        weights = np.ones(len(labels))
        return calibration.of_probabilities(probabilities, labels, weights, predictions["patient"])

    def score_effect(self, rows: pd.DataFrame, covariates: pd.DataFrame) -> tuple[float, float]:
        likelihood, owner = (
            Bernoulli(rows["label"].to_numpy(float)),
            pd.factorize(rows["patient"])[0],
        )
        return adjusted_coefficient(
            rows["score"].to_numpy(), covariates.to_numpy(), likelihood, owner
        )

    def cases_and_weights(self, predictions: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return predictions["label"].to_numpy(), np.ones(len(predictions))

    def column_test(
        self, labels: np.ndarray, target: int, patients: np.ndarray, design: np.ndarray
    ) -> ColumnTest:
        return Association(self.matrix(labels)[:, target], patients, design, numeric=False)

    def by_patient(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """A row per patient and label: the mean probability, and the majority; a tie is 1."""
        keys = [
            key for key in ("target", "repeat", "fold", "patient", "label") if key in predictions
        ]
        means = predictions.groupby(keys, as_index=False)[["probability", "predicted"]].mean()
        return means.assign(predicted=(means["predicted"] >= 0.5).astype(int))

    def too_few(self, predictions: pd.DataFrame) -> str | None:
        table = predictions if "target" in predictions else predictions.assign(target=self.name)
        counts = table.groupby(["target", "label"], sort=False)["patient"].nunique()
        if counts.min() >= FEWEST_PATIENTS:
            return None
        (target, label), fewest = counts.idxmin(), counts.min()
        others = counts[counts < FEWEST_PATIENTS].index.unique("target").size - 1
        who, rate = ("cases", "sensitivity") if label else ("controls", "specificity")
        who += f" for {target}" if "target" in predictions else ""
        return (
            f"Too few cases for a firm claim: only {fewest} tested patients are {who}, and it "
            f"takes {FEWEST_PATIENTS} to know a {rate} to within about 10 points."
        ) + (f" {others} more of the targets have too few as well." if others else "")

    def scorer(self, predictions: pd.DataFrame) -> Scorer:
        label, probability, predicted = (
            predictions[["label", "probability", "predicted"]].to_numpy().T
        )
        return partial(
            weighted_metrics, label, probability, predicted, folds=ranked_folds(predictions)
        )


def fewest_patients(labels: np.ndarray, patients: np.ndarray) -> int:
    """How many patients the smaller class has; one with both labels counts in both."""
    return min(len(set(patients[labels == label])) for label in (0, 1))


def log_loss(probabilities: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Of each probability, which is kept a millionth away from certainty."""
    probabilities = np.clip(probabilities, 1e-6, 1 - 1e-6)
    return -(xlogy(labels, probabilities) + xlogy(1 - labels, 1 - probabilities))


def ranks_in_folds(replicate: pd.DataFrame) -> pd.Series:
    """Each probability's rank in its fold, from 0 to 1, which no fold's own calibration moves."""
    folds = replicate["probability"].groupby(replicate["fold"].to_numpy())
    return (folds.rank() - 0.5) / folds.transform("size")


def wilson(rate: float, count: float) -> tuple[float, float]:
    """Wilson's 95 % interval, which keeps a width where a small group has no errors."""
    z = ndtri(0.975) ** 2 / count
    reach = np.sqrt(z * rate * (1 - rate) + z**2 / 4)
    return max(0.0, (rate + z / 2 - reach) / (1 + z)), min(1.0, (rate + z / 2 + reach) / (1 + z))


def newcombe(auc: float, cases: float, controls: float) -> tuple[float, float]:
    """An AUC's 95 % interval by Newcombe's (2006) fifth method, which keeps a width at 1."""
    from scipy.optimize import brentq

    if np.isnan(auc):
        return np.nan, np.nan

    def excess(true: float) -> float:
        spread = (1 - true) / (2 - true) + true / (1 + true)
        variance = true * (1 - true) * (1 + ((cases + controls) / 2 - 1) * spread)
        return (true - inside) ** 2 - ndtri(0.975) ** 2 * variance / (cases * controls)

    inside = float(np.clip(auc, 1e-9, 1 - 1e-9))
    low, high = brentq(excess, 0, inside), brentq(excess, inside, 1)
    return min(low, auc), max(high, auc)


def _effective_patients(rows: pd.DataFrame) -> float:
    """Kish's effective number: a patient's records and repeats are taken to agree entirely."""
    sizes = rows["patient"].value_counts().to_numpy()
    return float(sizes.sum() ** 2 / (sizes**2).sum()) if len(sizes) else 0.0


def _share_right(rows: pd.DataFrame) -> tuple[float, float, float]:
    """The share of right answers among rows of one class, and its interval."""
    if rows.empty:
        return np.nan, np.nan, np.nan
    rate = float((rows["predicted"] == rows["label"]).mean())
    return rate, *wilson(rate, _effective_patients(rows))


def _ranking(
    label: np.ndarray, probability: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the cases and of the controls at each probability, from the highest down."""
    order = np.argsort(-probability, kind="stable")
    ties = np.flatnonzero(np.diff(probability[order], prepend=np.inf))
    ranked = weights[:, order]
    cases, controls = (np.add.reduceat(ranked * (label[order] == k), ties, axis=1) for k in (1, 0))
    return cases, controls


def _ordered_pairs(cases: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Of a :func:`_ranking`, the pairs in which the case is higher, and all pairs: (2, rows)."""
    higher = (controls * (cases.cumsum(1) - cases / 2)).sum(1)
    return np.array([higher, cases.sum(1) * controls.sum(1)])


def weighted_metrics(
    label: np.ndarray,
    probability: np.ndarray,
    predicted: np.ndarray,
    weights: np.ndarray,
    folds: Sequence[np.ndarray] = (),
) -> np.ndarray:
    """:data:`METRICS` under each row of ``weights``, (rows, records): (rows, metrics).

    The AUC pairs cases and controls only within each of ``folds``, if there are any. A metric that
    is undefined under a weighting is NaN.
    """
    cells = np.column_stack([(label == a) & (predicted == b) for a in (1, 0) for b in (1, 0)])
    tp, fn, fp, tn = (weights @ cells).T
    cases, controls = _ranking(label, probability, weights)
    rankings = [_ranking(label[rows], probability[rows], weights[:, rows]) for rows in folds]
    higher, pairs = np.sum([_ordered_pairs(*r) for r in rankings or [(cases, controls)]], axis=0)
    cases_above = cases.cumsum(1)
    with np.errstate(invalid="ignore", divide="ignore"):
        sensitivity, specificity = tp / (tp + fn), tn / (tn + fp)
        precision = cases_above / np.maximum(cases_above + controls.cumsum(1), 1e-12)
        return np.column_stack(
            [
                sensitivity,
                specificity,
                (sensitivity + specificity) / 2,
                tp / (tp + fp),
                tn / (tn + fn),
                2 * tp / (2 * tp + fp + fn),
                higher / pairs,
                (cases * precision).sum(1) / (tp + fn),
                weights @ (probability - label) ** 2 / weights.sum(1),
            ]
        )


def folds_to_rank(replicate: pd.DataFrame) -> list[np.ndarray]:
    """The rows of each fold; none if the folds are to be pooled.

    Each fold's model has an offset of its own, which is lowest where the test patients took most
    cases away, so ranking across folds is biased downwards. Folds of one patient have to be pooled,
    and ``Protocol`` evens out their training sets for that.
    """
    folds = replicate["fold"].nunique() if "fold" in replicate else 1
    if folds in (1, replicate["patient"].nunique()):
        return []
    return list(replicate.groupby("fold").indices.values())


def ranked_folds(replicate: pd.DataFrame) -> list[np.ndarray]:
    """Those of the :func:`folds_to_rank` that have both classes."""
    label = replicate["label"].to_numpy()
    return [rows for rows in folds_to_rank(replicate) if np.ptp(label[rows])]
