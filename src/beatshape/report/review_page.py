"""``review.html``: a model's most confident errors, for a reviewer to judge their labels."""

from typing import Any

import numpy as np
import pandas as pd

from beatshape.datasets import Dataset
from beatshape.evaluation import Evaluation
from beatshape.inspection.held_out import WORST
from beatshape.inspection.similar import looks
from beatshape.measurements import intervals
from beatshape.report import traces
from beatshape.report.html import render
from beatshape.report.results_details import evidence_scale

_NEIGHBOURS = 4
_MOST_CANDIDATES = 5000  # records among which neighbours are looked for
_MOST_PATIENTS = 50


def scored_rows(evaluation: Evaluation) -> pd.DataFrame:
    """The predictions with their ``row``, the target's ``place``, ``error`` and ``is_wrong``."""
    data, task, table = evaluation.cohort.data, evaluation.task, evaluation.predictions
    count = len(data.targets)
    rows = data.metadata.index.get_indexer(table["record"])
    labels = data.labels[rows[: len(rows) // count]]

    def errors(column: str) -> np.ndarray:
        return task.errors(table[column].to_numpy(float).reshape(count, -1).T, labels).T.ravel()

    return table.assign(
        row=rows,
        place=np.repeat(np.arange(count), len(rows) // count),
        answer=table[task.answer_column],
        error=errors(task.answer_column),
        is_wrong=errors("predicted") > 0,
    )


def worst_errors(scored: pd.DataFrame) -> pd.DataFrame:
    """The first repeat's largest errors, with the number of repeats in which each is ``wrong``."""
    first = scored[(scored["repeat"] == 0) & scored["is_wrong"]]
    worst = first.loc[first["error"].nlargest(WORST).index]
    counts = scored.groupby(["row", "place"])["is_wrong"].agg(wrong="sum", repeats="size")
    return worst.join(counts, on=["row", "place"])


def _neighbours(
    evaluation: Evaluation, scored: pd.DataFrame, worst: pd.DataFrame
) -> tuple[list[np.ndarray], bool]:
    """For each error, the rows of the most alike; and whether its model was trained on those."""
    data, first = evaluation.cohort.data, scored[scored["repeat"] == 0]
    folds = np.full(len(data), -1)
    folds[first["row"]] = first["fold"]
    has_training = len(np.unique(folds)) > 1
    candidates = np.arange(len(data))[:: -(-len(data) // _MOST_CANDIDATES)]
    values = looks(evaluation.cohort.beats[np.r_[candidates, worst["row"]]])
    others, found = values[: len(candidates)], []
    patients = data.patients
    for own, row in zip(values[len(candidates) :], worst["row"], strict=True):
        is_other = patients[candidates] != patients[row]
        if has_training:
            is_other &= folds[candidates] != folds[row]
        order = np.argsort(((others - own) ** 2).sum(1), kind="stable")
        ranked = pd.Series(candidates[order[is_other[order]]])
        found.append(ranked[~pd.Series(patients[ranked]).duplicated()].to_numpy()[:_NEIGHBOURS])
    return found, has_training


def _record(data: Dataset, row: int, target: int) -> dict[str, Any]:
    record, label = data.records[row], data.labels[row]
    return {
        "record": record.id,
        "patient": record.patient,
        "label": data.task.label_text(label, target),
        "label_in_words": data.task.label_in_words(label, target),
    }


def _error(evaluation: Evaluation, error: dict[str, Any], neighbours: np.ndarray) -> dict[str, Any]:
    data, handles = evaluation.cohort.data, evaluation.cohort.beats
    row, target, reasons = error["row"], error["place"], evaluation.errors
    if reasons is not None:
        reasons = reasons[(reasons["row"] == row) & (reasons["target"] == target)]
    beats, scale = handles[row].whole(), evidence_scale(data, target)
    alike = [(other, handles[other].load()) for other in neighbours.tolist()]
    own_patient = np.flatnonzero(data.patients == error["patient"]).tolist()
    return (
        error
        | _record(data, row, target)
        | {
            "target": data.targets[target],
            "choices": data.task.label_choices(target),
            "warnings": handles[row].summary["warnings"],
            "measurements": intervals.in_words(intervals.intervals(beats)),
            "ecg": traces.paper(beats),
            "panels": traces.panels(beats.leads, *traces.on_normal_grid(beats), reasons, scale),
            "reasons": [] if reasons is None else traces.in_words(reasons, scale),
            "thumbnail": traces.thumbnail(beats),
            "rate": 60 / beats.mean_rr,
            "alike": [
                _record(data, other, target)
                | {"thumbnail": traces.thumbnail(own), "rate": 60 / own.mean_rr}
                for other, own in alike
            ],
            "same_patient": [_record(data, other, target) for other in own_patient if other != row],
        }
    )


def _disagreements(data: Dataset) -> list[dict[str, Any]]:
    """The patients whose records have very different labels, with the target in which they do."""
    by_patient = pd.DataFrame(data.matrix).groupby(data.patients, sort=False)
    gaps = (by_patient.max() - by_patient.min()) / data.task.large_difference(data.labels)
    widest = gaps.max(axis=1).sort_values(ascending=False, kind="stable")
    return [
        {
            "patient": patient,
            "rows": by_patient.indices[patient],
            "target": gaps.loc[patient].idxmax(),
        }
        for patient in widest.index[widest >= 1]
    ]


def review_page(evaluation: Evaluation, name: str) -> str:
    """The HTML for the evaluation called ``name``."""
    data, scored = evaluation.cohort.data, scored_rows(evaluation)
    worst, errors, has_training = worst_errors(scored), [], False
    if len(worst):
        neighbours, has_training = _neighbours(evaluation, scored, worst)
        pairs = zip(worst.to_dict("records"), neighbours, strict=True)
        errors = [_error(evaluation, error, rows) for error, rows in pairs]
    patients = _disagreements(data)
    return render(
        "review.html",
        name=name,
        data=data,
        task=data.task,
        caption=evaluation.caption,
        errors=errors,
        has_training=has_training,
        candidates=_MOST_CANDIDATES if len(data) > _MOST_CANDIDATES else None,
        group="test" if evaluation.cohort.external.any() else "data",
        disagreeing=len(patients),
        patients=[
            [_record(data, row, each["target"]) for row in each["rows"]]
            for each in patients[:_MOST_PATIENTS]
        ],
    )
