"""Giving a fitted model the probabilities and thresholds of other patients."""

from collections.abc import Mapping
from copy import copy
from types import SimpleNamespace
from typing import Any

import numpy as np

from beatshape.models.learners.fitting import log_odds
from beatshape.pipeline.classifier import BeatClassifier
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.operating_point import OperatingPoint
from beatshape.pipeline.regressor import BeatRegressor, slope_through_origin

NO_DECISION = dict.fromkeys(("threshold", "sensitivity", "specificity"))


def raw_scores(model: BeatModel, table: np.ndarray) -> np.ndarray:
    """(records, targets) before any calibration: log-odds, or standardised estimates."""
    if isinstance(model, BeatRegressor):
        return log_odds(model.models_[0], table).reshape(-1, 1)
    return model.estimator_.scores(table, np.ones(len(model.target_names), bool))


def _share_here(asked: float | None, count: int) -> float | None:
    """The share of ``count`` records to pass, so that on average the ``asked`` one of others do.

    A threshold at the k-th of n records passes k / (n + 1) of new ones.
    """
    return asked and min(1.0, asked * (count + 1) / count)


def recalibrated(
    model: BeatModel, scores: np.ndarray, truth: np.ndarray, decision: Mapping[str, Any]
) -> Any:
    """A copy that ranks alike, from :func:`raw_scores` and the labels, both (records, targets).

    ``decision`` may have a ``threshold``, a ``sensitivity`` or a ``specificity``.
    """
    if isinstance(model, BeatRegressor):
        line = copy(model)
        line.scale_ = (
            truth.std()
            * slope_through_origin(
                (scores - scores.mean()).ravel() / (scores.std() or 1),
                (truth - truth.mean()).ravel() / (truth.std() or 1),
            )
            / (scores.std() or 1)
        )
        line.centre_ = truth.mean() - line.scale_ * scores.mean()
        return line
    assert isinstance(model, BeatClassifier)
    # A plain classifier, as the shipped one's stand-ins for fewer leads are not recalibrated.
    moved = BeatClassifier(model.features, model.model)
    moved.__setstate__({name: value for name, value in vars(model).items() if name[0] != "_"})
    moved.set_params(calibrate=True, **{**NO_DECISION, **decision}).check()
    moved.operating_point_ = OperatingPoint(truth.shape[1])
    for target, slope in enumerate(model.sigmoids_[:, 0]):
        labels = truth[:, target]
        rule = SimpleNamespace(
            calibrate=True,
            threshold=moved.threshold,
            sensitivity=_share_here(moved.sensitivity, np.sum(labels == 1)),
            specificity=_share_here(moved.specificity, np.sum(labels == 0)),
        )
        moved.operating_point_.choose(target, scores[:, target], labels, rule, slope)
    return moved
