"""From a model's scores to calibrated probabilities and a threshold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr

# A positive slope keeps the model's own ranking, whatever few held-out records say.
_SLOPES = (0.25, 50.0)
_SMOOTHING = 0.25
_USUAL_CHANGE = 0.15  # of a slope's logarithm, from one hospital to another


def fit_sigmoid(
    scores: np.ndarray, labels: np.ndarray, earlier_slope: float = np.nan
) -> tuple[float, float]:
    """Platt's slope and intercept. His softened targets keep separable classes finite.

    With an ``earlier_slope``, the new one leaves it only as far as these records can show.
    """
    from scipy.optimize import minimize  # late, as predicting does without

    positives, negatives = labels.sum(), (1 - labels).sum()
    targets = np.where(labels == 1, (positives + 1) / (positives + 2), 1 / (negatives + 2))
    unit = max(1.0, float(scores.std()) / 2)
    design = np.column_stack([scores / unit, np.ones(len(scores))])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        z = design @ weights
        value, slopes = (np.logaddexp(0, z) - targets * z).sum(), design.T @ (expit(z) - targets)
        if not np.isnan(earlier_slope):
            change = np.log(weights[0] / unit / earlier_slope) / _USUAL_CHANGE
            value += np.log1p(change**2)  # Cauchy's prior, which gives way to a clear difference
            slopes[0] += 2 * change / (1 + change**2) / (_USUAL_CHANGE * weights[0])
        return value, slopes

    slope, intercept = minimize(loss, [1.0, 0.0], jac=True, bounds=[_SLOPES, (None, None)]).x
    return float(slope / unit), float(intercept)


def balanced_threshold(probabilities: np.ndarray, labels: np.ndarray) -> float:
    """Where sensitivity equals specificity, so that the class balance plays no part.

    Both are smoothed, which steadies the choice and centres it in a gap between the classes.
    """
    from scipy.optimize import brentq

    scores = logit(np.clip(probabilities, 1e-15, 1 - 1e-15))
    cases, controls = scores[labels == 1], scores[labels == 0]
    # Each class by its own spread: one width for both would fatten the narrower class's tail more.
    case_width, control_width = (
        _SMOOTHING * c.std() + 1e-3 * np.ptp(scores) + 1e-9 for c in (cases, controls)
    )

    def imbalance(cut: float) -> float:
        return (
            ndtr((cases - cut) / case_width).mean() - ndtr((cut - controls) / control_width).mean()
        )

    reach = 5 * (case_width + control_width)
    return float(expit(brentq(imbalance, scores.min() - reach, scores.max() + reach)))


def threshold_for_sensitivity(probabilities: np.ndarray, labels: np.ndarray, share: float) -> float:
    """The highest threshold that at least ``share`` of the cases reach."""
    cases = np.sort(probabilities[labels == 1])[::-1]
    return float(cases[int(np.ceil(share * len(cases) - 1e-9)) - 1])


def threshold_for_specificity(probabilities: np.ndarray, labels: np.ndarray, share: float) -> float:
    """The lowest threshold that at least ``share`` of the controls stay below."""
    controls = np.sort(probabilities[labels == 0])
    return float(np.nextafter(controls[int(np.ceil(share * len(controls) - 1e-9)) - 1], np.inf))


class OperatingPoint:
    """Each target's threshold, and the slope and intercept of its sigmoid, or NaN without one."""

    def __init__(self, targets: int = 1, threshold: float | None = None) -> None:
        self.sigmoids = np.full((targets, 2), np.nan)
        self.thresholds = np.full(targets, threshold or 0.5)

    def keeping(self, targets: Sequence[int]) -> "OperatingPoint":
        """A copy for only these targets."""
        kept = OperatingPoint()
        kept.sigmoids, kept.thresholds = self.sigmoids[[*targets]], self.thresholds[[*targets]]
        return kept

    def choose(
        self,
        target: int,
        scores: np.ndarray,
        labels: np.ndarray,
        rule: Any,
        earlier_slope: float = np.nan,
    ) -> None:
        """From held-out scores, by the ``rule``'s ``calibrate``, rates and ``threshold``."""
        if rule.calibrate:
            self.sigmoids[target] = slope, intercept = fit_sigmoid(scores, labels, earlier_slope)
            scores = expit(slope * scores + intercept)
        if rule.sensitivity:
            self.thresholds[target] = threshold_for_sensitivity(scores, labels, rule.sensitivity)
        elif rule.specificity:
            self.thresholds[target] = threshold_for_specificity(scores, labels, rule.specificity)
        else:
            self.thresholds[target] = rule.threshold or balanced_threshold(scores, labels)

    @property
    def calibrated(self) -> np.ndarray:
        """The mask of the targets that have a sigmoid."""
        return ~np.isnan(self.sigmoids[:, 0])

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        """From log-odds where it is :attr:`calibrated`; other scores are probabilities already."""
        slopes, intercepts = self.sigmoids.T
        return np.where(self.calibrated, expit(slopes * scores + intercepts), scores)
