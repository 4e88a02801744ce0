"""Thresholds on held-out probabilities, each for another aim."""

from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr

_SMOOTHING = 0.25


def balanced_threshold(probabilities: np.ndarray, labels: np.ndarray, weights: Any = None) -> float:
    """Where sensitivity equals specificity, so that the class balance plays no part.

    Both are smoothed, which steadies the choice and centres it in a gap between the classes.
    """
    from scipy.optimize import brentq

    scores = logit(np.clip(probabilities, 1e-15, 1 - 1e-15))
    weights = np.ones(len(labels)) if weights is None else weights
    cases, controls = scores[labels == 1], scores[labels == 0]
    # Each class by its own spread: one width for both would fatten the narrower class's tail more.
    case_width, control_width = (
        _SMOOTHING * c.std() + 1e-3 * np.ptp(scores) + 1e-9 for c in (cases, controls)
    )

    def imbalance(cut: float) -> float:
        sensitivity = np.average(ndtr((cases - cut) / case_width), weights=weights[labels == 1])
        cleared = ndtr((cut - controls) / control_width)
        return sensitivity - np.average(cleared, weights=weights[labels == 0])

    reach = 5 * (case_width + control_width)
    return float(expit(brentq(imbalance, scores.min() - reach, scores.max() + reach)))


def _reaching_share(values: np.ndarray, weights: Any, share: float) -> float:
    """The least of the ``values`` such that at least this ``share`` of them is no greater."""
    order = np.argsort(values)
    counted = np.cumsum(np.ones(len(values)) if weights is None else weights[order])
    return float(values[order][np.searchsorted(counted, share * counted[-1] - 1e-9)])


def threshold_for_sensitivity(
    probabilities: np.ndarray, labels: np.ndarray, share: float, weights: Any = None
) -> float:
    """The highest threshold that at least ``share`` of the cases reach."""
    own = None if weights is None else weights[labels == 1]
    return -_reaching_share(-probabilities[labels == 1], own, share)


def threshold_for_specificity(
    probabilities: np.ndarray, labels: np.ndarray, share: float, weights: Any = None
) -> float:
    """The lowest threshold that at least ``share`` of the controls stay below."""
    own = None if weights is None else weights[labels == 0]
    return float(np.nextafter(_reaching_share(probabilities[labels == 0], own, share), np.inf))


def threshold_for_precision(probabilities: np.ndarray, labels: np.ndarray, share: float) -> float:
    """The lowest threshold at which at least ``share`` of the calls are cases; 1 if none is."""
    order = np.argsort(-probabilities)
    ranked = probabilities[order]
    precisions = np.cumsum(labels[order]) / np.arange(1, len(order) + 1)
    is_last_of_its_ties = np.diff(ranked, append=-np.inf) < 0
    return float(ranked[is_last_of_its_ties & (precisions >= share)].min(initial=1.0))
