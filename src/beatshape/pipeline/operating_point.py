"""From a model's scores to calibrated probabilities, a threshold and the levels' limits."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from beatshape._utils.regression import Bernoulli, fit_linear
from beatshape.errors import BeatshapeError, announce
from beatshape.pipeline.levels import FEWEST_CASES, likely_limit, unlikely_limit
from beatshape.pipeline.thresholds import (
    balanced_threshold,
    threshold_for_sensitivity,
    threshold_for_specificity,
)

ON_HELD_OUT = "on patients that were held out from the fit, and never on the test patients"

# A positive slope keeps the model's own ranking, whatever few held-out records say.
_SLOPES = (0.25, 50.0)
_USUAL_CHANGE = 0.15  # of a slope's logarithm, from one hospital to another


def fit_sigmoid(
    scores: np.ndarray, labels: np.ndarray, earlier_slope: float = np.nan
) -> tuple[float, float]:
    """Platt's slope and intercept. His softened targets keep separable classes finite.

    With an ``earlier_slope``, the new one leaves it only as far as these records can show.
    """
    positives, negatives = labels.sum(), (1 - labels).sum()
    targets = np.where(labels == 1, (positives + 1) / (positives + 2), 1 / (negatives + 2))
    unit = max(1.0, float(scores.std()) / 2)
    design = np.column_stack([scores / unit, np.ones(len(scores))])

    def prior(weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Cauchy's, which gives way to a clear difference."""
        change = np.log(weights[0] / unit / earlier_slope) / _USUAL_CHANGE
        gradient = 2 * change / (1 + change**2) / (_USUAL_CHANGE * weights[0])
        return np.log1p(change**2), np.array([gradient, 0.0])

    penalty = None if np.isnan(earlier_slope) else prior
    bounds = [_SLOPES, (None, None)]
    slope, intercept = fit_linear(design, Bernoulli(targets), penalty, start=[1, 0], bounds=bounds)
    return float(slope / unit), float(intercept)


@dataclass(frozen=True)
class Decision:
    """How a threshold is set: at most one of a fixed probability and the two rates."""

    threshold: float | None = None
    sensitivity: float | None = None
    specificity: float | None = None

    @classmethod
    def of(cls, model: Any) -> "Decision":
        """The one that a model's parameters state."""
        return cls(model.threshold, model.sensitivity, model.specificity)

    def check(self) -> None:
        """Refuse what cannot work."""
        given = [value for value in astuple(self) if value is not None]
        if len(given) > 1 or not all(isinstance(v, int | float) and 0 < v <= 1 for v in given):
            raise BeatshapeError(
                "give at most one of threshold, sensitivity and specificity, between 0 and 1"
            )

    def for_new_patients(self, labels: np.ndarray) -> "Decision":
        """With the rates to reach on these ``labels``, so that others get the asked ones.

        A threshold at the k-th of n records passes k / (n + 1) of new ones.
        """

        def raised(rate: float | None, count: int) -> float | None:
            return rate and min(1.0, rate * (count + 1) / count)

        cases, controls = int(np.sum(labels == 1)), int(np.sum(labels == 0))
        return Decision(
            self.threshold, raised(self.sensitivity, cases), raised(self.specificity, controls)
        )

    def threshold_for(
        self, probabilities: np.ndarray, labels: np.ndarray, weights: Any = None
    ) -> float:
        """From held-out probabilities. It warns of a rate that so few records cannot show."""
        for rate, label in ((self.sensitivity, 1), (self.specificity, 0)):
            if rate and rate < 1 and np.sum(labels == label) < rate / (1 - rate) - 1e-9:
                who, name = ("cases", "sensitivity") if label else ("controls", "specificity")
                announce(
                    f"A threshold rests on too few held-out {who} for a {name} of {rate:.0%}, so "
                    f"new patients will get less; it takes {np.ceil(rate / (1 - rate) - 1e-9):.0f}."
                )
        if self.sensitivity:
            return threshold_for_sensitivity(probabilities, labels, self.sensitivity, weights)
        if self.specificity:
            return threshold_for_specificity(probabilities, labels, self.specificity, weights)
        return self.threshold or balanced_threshold(probabilities, labels, weights)

    def in_words(self, is_learned: bool) -> str:
        """For a paper's methods. Too few cases leave a threshold at its default."""
        if self.threshold or not is_learned:
            return f"The threshold was fixed at {self.threshold or 0.5:g}."
        aim = "equal sensitivity and specificity"
        if self.sensitivity:
            aim = f"a sensitivity of {self.sensitivity:.0%}"
        if self.specificity:
            aim = f"a specificity of {self.specificity:.0%}"
        return f"The threshold was set for {aim} {ON_HELD_OUT}."


class OperatingPoint:
    """Each target's threshold, the slope and intercept of its sigmoid, and its levels' limits.

    A target without a sigmoid or without levels has NaN for them.
    """

    limits = np.full((1, 2), np.nan)  # for a stored model that lacks them

    def __init__(self, targets: int = 1, threshold: float | None = None) -> None:
        self.sigmoids, self.limits = np.full((2, targets, 2), np.nan)
        self.thresholds = np.full(targets, threshold or 0.5)

    def keeping(self, targets: Sequence[int]) -> "OperatingPoint":
        """A copy for only these targets."""
        kept = OperatingPoint()
        kept.sigmoids, kept.thresholds = self.sigmoids[[*targets]], self.thresholds[[*targets]]
        kept.limits = self._limits_of_each()[[*targets]]
        return kept

    def _limits_of_each(self) -> np.ndarray:
        return np.broadcast_to(self.limits, self.sigmoids.shape).copy()

    def choose(
        self,
        target: int,
        scores: np.ndarray,
        labels: np.ndarray,
        decision: Decision,
        calibrate: bool = True,
        earlier_slope: float = np.nan,
        likely_specificity: float | None = None,
    ) -> None:
        """Set one target's sigmoid, threshold and limits from held-out scores."""
        if calibrate:
            self.sigmoids[target] = slope, intercept = fit_sigmoid(scores, labels, earlier_slope)
            scores = expit(slope * scores + intercept)
        self.thresholds[target] = decision.threshold_for(scores, labels)
        self.limits = self._limits_of_each()
        self.limits[target] = np.nan
        if calibrate and min(labels.sum(), len(labels) - labels.sum()) >= FEWEST_CASES:
            likely = likely_limit(scores, labels, likely_specificity)
            self.limits[target] = unlikely_limit(scores, labels), likely

    @property
    def calibrated(self) -> np.ndarray:
        """The mask of the targets that have a sigmoid."""
        return ~np.isnan(self.sigmoids[:, 0])

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        """From log-odds where it is :attr:`calibrated`; other scores are probabilities already."""
        slopes, intercepts = self.sigmoids.T
        return np.where(self.calibrated, expit(slopes * scores + intercepts), scores)
