"""ROC, precision–recall, calibration and decision curves of one target's predictions, as tables.

For a time to an event they are at the horizon, with weights for censoring.
"""

import numpy as np
import pandas as pd
from sklearn.metrics import precision_recall_curve, roc_curve

from beatshape.evaluation.added_value import net_benefits
from beatshape.tasks.binary import folds_to_rank
from beatshape.tasks.task import Task

_STEPS = np.arange(201) / 200
_THRESHOLDS = np.arange(1, 100) / 100
_RECORDS_IN_A_GROUP, _FEWEST_GROUPS, _MOST_GROUPS = 50, 3, 10


def _outcome(rows: pd.DataFrame, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """Each row's label as it is compared with the answer, and its weight."""
    return task.cases_and_weights(rows) or (rows["label"].to_numpy(), np.ones(len(rows)))


def roc_of_repeat(rows: pd.DataFrame, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """The folds' curves, weighted by their pairs, so that the area is the reported AUC."""
    (cases, weights), answers = _outcome(rows, task), rows["probability"].to_numpy()
    curves, pairs = [], []
    for fold in folds_to_rank(rows) or [np.arange(len(rows))]:
        own = weights[fold]
        if count := (own @ cases[fold]) * (own @ (1 - cases[fold])):
            curves.append(roc_curve(cases[fold], answers[fold], sample_weight=own)[:2])
            pairs.append(count)
    if len(curves) < 2:
        return curves[0] if curves else roc_curve(cases, answers, sample_weight=weights)[:2]
    corners = np.unique(np.concatenate([x for x, _ in curves]))
    grid = np.column_stack([corners - 1e-9, corners + 1e-9]).ravel()  # both ends of each rise
    heights = [np.interp(grid, x, y) for x, y in curves]
    return grid.clip(0, 1), np.average(heights, axis=0, weights=pairs)


def roc(predictions: pd.DataFrame, task: Task) -> pd.DataFrame:
    """The mean of the repeats' curves."""
    repeats = [roc_of_repeat(rows, task) for _, rows in predictions.groupby("repeat")]
    heights = np.mean([np.interp(_STEPS + 1e-8, *curve) for curve in repeats], axis=0)
    return pd.DataFrame({"false_positive_rate": np.r_[0, _STEPS], "sensitivity": np.r_[0, heights]})


def precision_recall(predictions: pd.DataFrame, task: Task) -> pd.DataFrame:
    """At each recall, the precision of the highest threshold that has it; the repeats' mean."""
    repeats = []
    for _, rows in predictions.groupby("repeat"):
        cases, weights = _outcome(rows, task)
        precision, recall, _ = precision_recall_curve(
            cases[weights > 0], rows["probability"][weights > 0], sample_weight=weights[weights > 0]
        )
        repeats.append(precision[::-1][np.searchsorted(recall[::-1], _STEPS[1:] - 1e-9)])
    table = pd.DataFrame({"recall": _STEPS[1:], "precision": np.mean(repeats, axis=0)})
    return table.assign(share_of_cases=np.average(cases, weights=weights))


def calibration(predictions: pd.DataFrame, task: Task) -> pd.DataFrame:
    """The mean answer and the mean outcome in groups of equal size, by the answer."""
    (outcome, weights), answers = _outcome(predictions, task), predictions[task.answer_column]
    repeats = predictions["repeat"].nunique()
    count = np.clip(len(answers) // repeats // _RECORDS_IN_A_GROUP, _FEWEST_GROUPS, _MOST_GROUPS)
    table = pd.DataFrame({"answer": answers, "weighted": outcome * weights, "weight": weights})
    groups = table.groupby((answers.rank() - 0.5) * count // len(answers))
    return pd.DataFrame(
        {
            "predicted": groups["answer"].mean(),
            "observed": groups["weighted"].sum() / groups["weight"].sum(),
            "records": groups.size() / repeats,
        }
    ).reset_index(drop=True)


def net_benefit(predictions: pd.DataFrame, task: Task) -> pd.DataFrame:
    """For each threshold, the net benefit of acting on the model's answers, and on everyone."""
    table = pd.DataFrame({"threshold": _THRESHOLDS})
    everyone = predictions.assign(**{task.answer_column: 1.0})
    for name, rows in (("net_benefit", predictions), ("of_acting_on_everyone", everyone)):
        table[name] = np.mean(net_benefits(rows, task, _THRESHOLDS), axis=1)  # type: ignore[arg-type]
    return table


def performance_curves(predictions: pd.DataFrame, task: Task) -> dict[str, pd.DataFrame]:
    """Each curve that this kind of outcome has, by its name."""
    curves = {"calibration": calibration(predictions, task)}
    if task.cases_and_weights(predictions) is None:
        return curves
    return {
        "roc": roc(predictions, task),
        "precision_recall": precision_recall(predictions, task),
        **curves,
        "decision_curve": net_benefit(predictions, task),
    }
