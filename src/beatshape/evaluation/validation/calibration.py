"""The calibration slope and intercept of predictions (Cox 1958), with intervals by patient."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

KEYS = ("calibration_slope", "calibration_intercept")

_Z = 1.96
_MOST_STEPS = 60
_EXTREME = 1e-12


def _fit(
    design: np.ndarray, offset: np.ndarray | float, y: np.ndarray, owner: np.ndarray, numeric: bool
) -> tuple[float, float]:
    """The last weight of a logistic or linear fit, and its sandwich error with patients as units.

    Both are NaN if there is no finite answer, as when the classes are wholly apart.
    """
    weights = np.zeros(design.shape[1])
    for _ in range(_MOST_STEPS):
        linear = design @ weights + offset
        mean = linear if numeric else expit(linear)
        curvature = (design.T * (1 if numeric else mean * (1 - mean))) @ design
        if np.linalg.matrix_rank(curvature) < len(weights):
            break
        inverse = np.linalg.inv(curvature)
        move = inverse @ design.T @ (y - mean)
        if np.abs(move).max() < 1e-9 * max(1, np.abs(weights).max()):
            sums = np.array([np.bincount(owner, column * (y - mean)) for column in design.T])
            return weights[-1], np.sqrt((inverse @ sums @ sums.T @ inverse)[-1, -1])
        weights += move if numeric else move / max(1, np.abs(design @ move).mean() / 2)
    return np.nan, np.nan


def _of_one_target(rows: pd.DataFrame) -> np.ndarray:
    """(:data:`KEYS`, 2): each estimate and its standard error."""
    numeric = "probability" not in rows
    answers = rows["predicted" if numeric else "probability"].to_numpy(float)
    scores = answers if numeric else logit(answers.clip(_EXTREME, 1 - _EXTREME))
    given = rows["label"].to_numpy(float), pd.factorize(rows["patient"])[0], numeric
    ones = np.ones((len(rows), 1))
    centred = np.column_stack([ones, scores - scores.mean()])
    return np.array([_fit(centred, 0.0, *given), _fit(ones, scores, *given)])


def calibration(predictions: pd.DataFrame) -> dict[str, float]:
    """The slope and the intercept with their ``_low`` and ``_high``, and the two means.

    The slope is that of the labels on the predicted log-odds, and the intercept is fitted with the
    slope held at 1; they are 1 and 0 for a calibrated model. Numbers get a straight line. Several
    targets get the mean of those that have one, with no interval.
    """
    parts = predictions.groupby("target") if "target" in predictions else [("", predictions)]
    each = np.array([_of_one_target(rows) for _, rows in parts])
    means = pd.DataFrame(each.reshape(len(each), -1)).mean().to_numpy().reshape(-1, 2)
    figures: dict[str, float] = {}
    for key, (value, error) in zip(KEYS, means.tolist(), strict=True):
        reach = _Z * error if len(each) == 1 else np.nan
        figures |= {key: value, f"{key}_low": value - reach, f"{key}_high": value + reach}
    answers = predictions["probability" if "probability" in predictions else "predicted"]
    return figures | {
        "mean_answer": float(answers.mean()),
        "mean_label": float(predictions["label"].mean()),
    }
