"""Three levels of an answer: a finding is unlikely, possible or likely."""

import numpy as np

from beatshape.pipeline.thresholds import (
    threshold_for_precision,
    threshold_for_sensitivity,
    threshold_for_specificity,
)

LEVELS = ("unlikely", "possible", "likely")
UNLIKELY, POSSIBLE, LIKELY = range(3)

FEWEST_CASES = 20
"""Held-out cases, and controls. With fewer, the lowest case is no bound for 95 % of new ones."""
PRECISION, SENSITIVITY = 0.65, 0.95
# Where a finding is common or easy, nearly certain calls would otherwise carry improbable ones.
_LOWEST_LIKELY = 1 / 3


def unlikely_limit(probabilities: np.ndarray, labels: np.ndarray) -> float:
    """The probability that 95 % of new cases should reach."""
    cases = labels.sum()
    share = min(1.0, SENSITIVITY * (cases + 1) / cases)
    return threshold_for_sensitivity(probabilities, labels, share)


def likely_limit(
    probabilities: np.ndarray, labels: np.ndarray, specificity: float | None = None
) -> float:
    """The probability from which the calls have the :data:`PRECISION`, or this ``specificity``."""
    if specificity:
        return threshold_for_specificity(probabilities, labels, specificity)
    limit = threshold_for_precision(probabilities, labels, PRECISION)
    # Calibrated calls from the precision itself on have it, whatever a few held-out records say.
    return float(np.clip(limit, _LOWEST_LIKELY, PRECISION))


def levels_of(probabilities: np.ndarray, calls: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """(records, targets) of places in :data:`LEVELS`; NaN for a target without limits.

    ``limits`` are (targets, 2). A level never contradicts the call: what is likely is also
    predicted, and what is unlikely is not.
    """
    lower, upper = limits.T
    levels = np.full(probabilities.shape, float(POSSIBLE))
    levels[calls & (probabilities >= upper)] = LIKELY
    levels[~calls & (probabilities < lower)] = UNLIKELY
    return np.where(np.isnan(upper), np.nan, levels)
