"""A number to estimate."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from beatshape._utils.regression import Gaussian, adjusted_coefficient
from beatshape.errors import BeatshapeError
from beatshape.tasks.association import Association
from beatshape.tasks.calibration import slope_and_intercept
from beatshape.tasks.task import FEWEST_PATIENTS, ColumnTest, Scorer, Task, Wording

_BANDS = 4
_AGREEMENT_Z = 1.96


class Regression(Task):
    """One numeric target. An error is the prediction less the label, in the label's unit."""

    kind = "regression"
    wording = Wording(
        "a number",
        headline="MAE",
        answer="estimate",
        label_mean="labels' mean",
        total="estimate",
        loss="mean error",
        evidence="estimate",
        pushes="for a higher {}",
        calibrated="slope",
        effect="Correlation",
        effect_explained="The correlation is of ranks.",
        score_effect="difference",
    )
    pipeline = "beatshape.pipeline.regressor:BeatRegressor"
    metrics: ClassVar[Mapping[str, str]] = {
        "mae": "Mean absolute error",
        "rmse": "RMSE",
        "r2": "R²",
        "bias": "Bias",
        "loa_lower": "Lower limit of agreement",
        "loa_upper": "Upper limit of agreement",
    }
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {
        **dict.fromkeys(metrics, (-np.inf, np.inf)),
        **{"mae": (0.0, np.inf), "rmse": (0.0, np.inf), "r2": (-np.inf, 1.0)},
    }
    headline = "mae"
    higher_is_better = False
    subgroup_metrics = ("mae", "bias")
    answer_columns: ClassVar[Mapping[str, str]] = {"predicted": "double"}
    has_thresholds = False
    counts_cases = False
    no_effect = 0.0
    template = "regression"
    brief = ("mae", "rmse", "r2")
    sections = ("metrics", "evidence", "numeric_subgroups")
    figures = ("scatter", "agreement")

    def encode(self, labels: Any) -> tuple[np.ndarray, list[str]]:
        values = np.asarray(pd.to_numeric(np.ravel(labels), errors="coerce"), float)
        if not np.isfinite(values).all():
            wrong = np.ravel(labels).tolist()[np.isfinite(values).argmin()]
            raise BeatshapeError(f"{self.name} must be a number for every record, not {wrong!r}")
        return values, []

    def strata(self, labels: np.ndarray) -> np.ndarray:
        """Whether the label is above each quartile that separates some records."""
        values = self.matrix(labels)
        cuts = np.unique(np.quantile(values, np.arange(1, _BANDS) / _BANDS))
        cuts = cuts[cuts < values.max()]
        return (values > (cuts if len(cuts) else values.mean())).astype(int)

    def columns(self, answers: np.ndarray, calls: np.ndarray) -> dict[str, np.ndarray]:
        return {"predicted": answers}

    def cases(self, labels: np.ndarray, target: int) -> tuple[str, np.ndarray]:
        return f"a high {self.name}", np.asarray(labels) > np.median(labels)

    def contrasts(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        """The lowest and the highest third."""
        values = np.asarray(labels)
        low, high = np.quantile(values, [1 / 3, 2 / 3])
        return {
            f"{self.name} ≤ {low:.3g}": values <= low,
            f"{self.name} ≥ {high:.3g}": values >= high,
        }

    def outcome_groups(self, labels: np.ndarray, target: int) -> dict[str, np.ndarray]:
        """The thirds; fewer if many values are equal."""
        values = np.asarray(labels)
        cuts = np.unique(np.quantile(values, [1 / 3, 2 / 3], method="lower"))
        places = np.searchsorted(cuts, values)
        return {
            f"{self.name} {values[own].min():.4g} to {values[own].max():.4g}": own
            for own in (places == place for place in np.unique(places))
        }

    def outcome_columns(self, labels: np.ndarray) -> dict[str, np.ndarray]:
        return {self.name: np.asarray(labels)}

    def large_difference(self, labels: np.ndarray) -> float:
        return 2 * float(np.std(labels))

    def label_text(self, label: Any, target: int) -> str:
        return f"{label:.10g}"

    def label_choices(self, target: int) -> dict[str, str]:
        return {}

    def read_label(self, typed: str) -> str | None:
        # A comma before three digits could part thousands or decimals, and is not guessed at.
        if re.fullmatch(r"[-+]?(\d*\.?\d+(e[-+]?\d+)?|\d+,(\d\d?|\d{4,})|0,\d+)", typed, re.I):
            return self.label_text(float(typed.replace(",", ".")), 0)
        return None

    def label_from(self, text: str) -> Any:
        return float(text)

    def in_methods(self, labels: np.ndarray) -> str:
        return f"The outcome was {self.name} (continuous)."

    def evidence_size(self, labels: np.ndarray) -> float:
        return float(np.std(labels)) / 2

    def loss(self, answers: np.ndarray, labels: np.ndarray) -> np.ndarray:
        return self.errors(answers, labels).mean((1, 2))

    def scatter(self, predictions: pd.DataFrame) -> pd.Series:
        """The errors."""
        return predictions["predicted"] - predictions["label"]

    def calibration(self, predictions: pd.DataFrame) -> np.ndarray:
        estimates, labels = predictions[["predicted", "label"]].to_numpy(float).T
        return slope_and_intercept(estimates, Gaussian(labels), predictions["patient"])

    def score_effect(self, rows: pd.DataFrame, covariates: pd.DataFrame) -> tuple[float, float]:
        likelihood, owner = (
            Gaussian(rows["label"].to_numpy(float)),
            pd.factorize(rows["patient"])[0],
        )
        return adjusted_coefficient(
            rows["score"].to_numpy(), covariates.to_numpy(), likelihood, owner
        )

    def column_test(
        self, labels: np.ndarray, target: int, patients: np.ndarray, design: np.ndarray
    ) -> ColumnTest:
        return Association(np.asarray(labels), patients, design, numeric=True)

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
