"""A number to estimate."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tasks.task import FEWEST_PATIENTS, Scorer, Task

_BANDS = 4
_AGREEMENT_Z = 1.96


class Regression(Task):
    """One numeric target. An error is the prediction less the label, in the label's unit."""

    kind = "regression"
    metrics: ClassVar[Mapping[str, str]] = {
        "mae": "Mean absolute error",
        "rmse": "RMSE",
        "r2": "R²",
        "bias": "Bias",
        "loa_lower": "Lower limit of agreement",
        "loa_upper": "Upper limit of agreement",
    }
    headline, higher_is_better, headline_range = "mae", False, (0.0, np.inf)
    brief = ("mae", "rmse", "r2")
    sections = ("metrics", "numeric_subgroups", "numeric_errors")
    figures = ("scatter", "agreement")

    def encode(self, labels: Any) -> tuple[np.ndarray, list[str]]:
        values = np.asarray(pd.to_numeric(np.ravel(labels), errors="coerce"), float)
        if not np.isfinite(values).all():
            wrong = np.ravel(labels).tolist()[np.isfinite(values).argmin()]
            raise BeatshapeError(f"{self.name} must be a number for every record, not {wrong!r}")
        return values, []

    def strata(self, labels: np.ndarray) -> np.ndarray:
        """Whether the label is above each quartile that parts the records."""
        values = self.matrix(labels)
        cuts = np.unique(np.quantile(values, np.arange(1, _BANDS) / _BANDS))
        cuts = cuts[cuts < values.max()]
        return (values > (cuts if len(cuts) else values.mean())).astype(int)

    def columns(self, answers: np.ndarray, calls: np.ndarray) -> dict[str, np.ndarray]:
        return {"predicted": answers}

    def by_patient(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """A row per patient, with the mean label and the mean prediction."""
        patients = predictions.groupby(["repeat", "fold", "patient"], as_index=False)
        return patients[["label", "predicted"]].mean()

    def too_few(self, predictions: pd.DataFrame) -> str | None:
        if (count := predictions["patient"].nunique()) >= FEWEST_PATIENTS:
            return None
        return (
            f"Too few cases for a firm claim: only {count} patients were tested, and it takes "
            f"{FEWEST_PATIENTS} to know a mean error to within about a fifth."
        )

    def scorer(self, predictions: pd.DataFrame) -> Scorer:
        """Bland and Altman's limits are the bias ± 1.96 standard deviations of the errors."""
        label, predicted = predictions[["label", "predicted"]].to_numpy(float).T
        error, centred = predicted - label, label - label.mean()
        terms = np.column_stack([np.abs(error), error**2, error, centred, centred**2])

        def score(weights: np.ndarray) -> np.ndarray:
            count = weights.sum(1)
            with np.errstate(invalid="ignore", divide="ignore"):
                absolute, square, bias, mean, spread = (weights @ terms).T / count
                reach = _AGREEMENT_Z * np.sqrt((square - bias**2).clip(0) * count / (count - 1))
                variance = spread - mean**2
                explained = np.where(variance > 1e-12 * spread, 1 - square / variance, np.nan)
            return np.column_stack(
                [absolute, np.sqrt(square), explained, bias, bias - reach, bias + reach]
            )

        return score
