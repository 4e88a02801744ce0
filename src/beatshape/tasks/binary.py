"""Cases against controls."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from beatshape.tasks.classes import encode, meaning
from beatshape.tasks.task import FEWEST_PATIENTS, Scorer, Task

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
    metrics, headline = METRICS, "auc"
    brief: ClassVar[tuple[str, ...]] = ("auc", "sensitivity", "specificity")
    sections: ClassVar[tuple[str, ...]] = (
        "metrics",
        "decision_curve",
        "threshold",
        "evidence",
        "subgroups",
        "errors",
    )
    figures: ClassVar[tuple[str, ...]] = ("roc", "confusion", "precision_recall", "calibration")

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

    def columns(self, answers: np.ndarray, calls: np.ndarray) -> dict[str, np.ndarray]:
        return {"probability": answers, "predicted": calls.astype(int)}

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
        label, chance, call = predictions[["label", "probability", "predicted"]].to_numpy().T
        return partial(weighted_metrics, label, chance, call, folds=ranked_folds(predictions))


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


def ranked_folds(replicate: pd.DataFrame) -> list[np.ndarray]:
    """The rows of each fold that has both classes; none if the folds are to be pooled.

    Each fold's model has an offset of its own, which is lowest where the test patients took most
    cases away, so ranking across folds is biased downwards. Folds of one patient have to be pooled,
    and ``Protocol`` evens out their training sets for that.
    """
    folds = replicate["fold"].nunique() if "fold" in replicate else 1
    if folds in (1, replicate["patient"].nunique()):
        return []
    label = replicate["label"].to_numpy()
    return [rows for rows in replicate.groupby("fold").indices.values() if np.ptp(label[rows])]
