"""A recalibrated model, and its scores from folds of patients."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from beatshape.datasets import Dataset
from beatshape.errors import BeatshapeError
from beatshape.evaluation.cohort import Cohort
from beatshape.evaluation.evaluate import Evaluation, prediction_table
from beatshape.evaluation.protocol import Protocol
from beatshape.persistence.saving import data_summary
from beatshape.pipeline.model import BeatModel
from beatshape.tasks.task import FEWEST_PATIENTS

_FEWEST_AT_ALL = 5


def _scarcest(data: Dataset) -> tuple[int, str]:
    """The patients of the smallest class, and who they are."""
    return data.task.scarcest(data.labels, data.patients)


def require_cases(data: Dataset, decision: Mapping[str, Any]) -> None:
    """Refuse what cannot be recalibrated."""
    count, who = _scarcest(data)
    if count < _FEWEST_AT_ALL:
        raise BeatshapeError(
            f"too few cases to recalibrate: there are {count} {who}, and at least "
            f"{_FEWEST_AT_ALL} are needed; validate without recalibrating"
        )
    if any(decision.values()) and not data.task.has_thresholds:
        raise BeatshapeError(f"a {data.task.kind} model has no threshold to set")


def too_few_cases(data: Dataset) -> str | None:
    """A plain warning, if the new probabilities and thresholds rest on too few patients."""
    count, who = _scarcest(data)
    if count >= FEWEST_PATIENTS:
        return None
    return (
        f"Too few cases to recalibrate well: there are {count} {who}. With under "
        f"{FEWEST_PATIENTS}, the new model's sensitivity and calibration can be far off."
    )


def _final(model: BeatModel, moved: Any, cohort: Cohort) -> BeatModel:
    """``moved`` with an account of both of its sources."""
    data, earlier, moved = cohort.data, model.description, copy(moved)
    moved.remember(cohort.beats)
    moved.simulated_ = model.simulated_ or data.simulated
    moved.description_ = {
        "targets": list(data.targets),
        "training": earlier.get("training"),
        "recalibration": data_summary(data) | {"of_targets": model.target_names},
    }
    return moved


def recalibrate(
    model: BeatModel,
    table: np.ndarray,
    cohort: Cohort,
    protocol: Protocol,
    decision: Mapping[str, Any],
) -> tuple[BeatModel, Evaluation]:
    """The model recalibrated on all the cohort, and how doing so scores on patients held out."""
    data, scores = cohort.data, model.raw_scores(table)
    require_cases(data, decision)
    folds = Protocol("kfold", min(protocol.folds, _scarcest(data)[0]), protocol.repeats)
    folds = replace(folds, resamples=protocol.resamples, seed=protocol.seed)
    splits, labels = folds.splits(cohort), data.labels
    held = [
        model.recalibrated(scores[s.train], labels[s.train], data.task, decision).answer_to(
            scores[s.test]
        )
        for s in splits
    ]
    predictions = prediction_table(data, splits, *map(np.vstack, zip(*held, strict=True)))
    how = f"recalibrated in {folds.describe(cohort)}"
    final = _final(model, model.recalibrated(scores, labels, data.task, decision), cohort)
    return final, Evaluation(cohort, folds, predictions, how=how)
