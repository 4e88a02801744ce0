"""Metrics of out-of-fold predictions, and their spread when patients are resampled."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

METRICS = (
    "sensitivity",
    "specificity",
    "balanced_accuracy",
    "ppv",
    "npv",
    "f1",
    "auc",
    "average_precision",
    "brier",
)
_BLOCK_VALUES = 2**21


def _ranking(
    label: np.ndarray, probability: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the cases and of the controls at each probability, from the highest down."""
    order = np.argsort(-probability, kind="stable")
    ties = np.flatnonzero(np.diff(probability[order], prepend=np.inf))
    ranked = weights[:, order]
    cases, controls = (np.add.reduceat(ranked * (label[order] == k), ties, axis=1) for k in (1, 0))
    return cases, controls


def _ordered_pairs(cases: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Of a :func:`_ranking`, the pairs in which the case is higher, and all pairs: (2, rows)."""
    higher = (controls * (cases.cumsum(1) - cases / 2)).sum(1)
    return np.array([higher, cases.sum(1) * controls.sum(1)])


def weighted_metrics(
    label: np.ndarray,
    probability: np.ndarray,
    predicted: np.ndarray,
    weights: np.ndarray,
    folds: Sequence[np.ndarray] = (),
) -> np.ndarray:
    """:data:`METRICS` under each row of ``weights``, (rows, records): (rows, metrics).

    The AUC pairs cases and controls only within each of ``folds``, if there are any. A metric that
    is undefined under a weighting is NaN.
    """
    cells = np.column_stack([(label == a) & (predicted == b) for a in (1, 0) for b in (1, 0)])
    tp, fn, fp, tn = (weights @ cells).T
    cases, controls = _ranking(label, probability, weights)
    rankings = [_ranking(label[rows], probability[rows], weights[:, rows]) for rows in folds]
    higher, pairs = np.sum([_ordered_pairs(*r) for r in rankings or [(cases, controls)]], axis=0)
    cases_above = cases.cumsum(1)
    with np.errstate(invalid="ignore", divide="ignore"):
        sensitivity, specificity = tp / (tp + fn), tn / (tn + fp)
        precision = cases_above / np.maximum(cases_above + controls.cumsum(1), 1e-12)
        return np.column_stack(
            [
                sensitivity,
                specificity,
                (sensitivity + specificity) / 2,
                tp / (tp + fp),
                tn / (tn + fn),
                2 * tp / (2 * tp + fp + fn),
                higher / pairs,
                (cases * precision).sum(1) / (tp + fn),
                weights @ (probability - label) ** 2 / weights.sum(1),
            ]
        )


def ranked_folds(replicate: pd.DataFrame) -> list[np.ndarray]:
    """The rows of each fold that has both classes; none if the folds are to be pooled.

    Each fold's model has an offset of its own, which is lowest where the test patients took most
    cases away, so ranking across folds is biased downwards. Folds of one patient have to be pooled,
    and ``Protocol`` evens out their training sets for that.
    """
    if "fold" not in replicate or replicate["fold"].nunique() in (
        1,
        replicate["patient"].nunique(),
    ):
        return []
    label = replicate["label"].to_numpy()
    return [rows for rows in replicate.groupby("fold").indices.values() if np.ptp(label[rows])]


def replicates(predictions: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The predictions of each repeat and target, in which a record appears once."""
    keys = [key for key in ("target", "repeat") if key in predictions]
    return (part for _, part in predictions.groupby(keys, sort=False))


def resampled_metrics(predictions: pd.DataFrame, resamples: int, seed: int) -> np.ndarray:
    """(1 + resamples, metrics): the estimate, then its value in each resample of the patients.

    Metrics other than the AUC pool the folds of one repeat. All are averaged over repeats and
    targets. The resamples depend on the patients and the seed alone, so two models' are paired.
    """
    names = pd.Index(sorted(set(predictions["patient"])))
    parts: list[Any] = [
        (
            names.get_indexer(part["patient"]),
            *part[["label", "probability", "predicted"]].to_numpy().T,
            ranked_folds(part),
        )
        for part in replicates(predictions)
    ]
    rng = np.random.default_rng(seed)
    step = max(1, _BLOCK_VALUES // len(parts[0][0]))
    blocks = []
    for size in (0, *np.diff(np.r_[np.arange(0, resamples, step), resamples]).tolist()):
        counts = np.ones((1, len(names)))
        if size:
            counts = rng.multinomial(len(names), counts[0] / len(names), size).astype(float)
        values = [
            weighted_metrics(y, p, call, counts[:, owner], folds)
            for owner, y, p, call, folds in parts
        ]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            blocks.append(np.nanmean(values, axis=0))
    return np.vstack(blocks)


def interval(resampled: np.ndarray) -> np.ndarray:
    """The central 95 % along the first axis, as (2, …)."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanpercentile(resampled, [2.5, 97.5], axis=0)


def summarise(resampled: np.ndarray) -> dict[str, float]:
    """Each metric, with its 95 % interval as ``<metric>_low`` and ``<metric>_high``."""
    low, high = interval(resampled[1:])
    summary = dict(zip(METRICS, resampled[0].tolist(), strict=True))
    for name, first, last in zip(METRICS, low.tolist(), high.tolist(), strict=True):
        summary |= {f"{name}_low": first, f"{name}_high": last}
    return summary


def by_patient(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per patient and label: the mean probability, and the majority, with ties positive."""
    keys = [key for key in ("target", "repeat", "fold", "patient", "label") if key in predictions]
    means = predictions.groupby(keys, as_index=False)[["probability", "predicted"]].mean()
    return means.assign(predicted=(means["predicted"] >= 0.5).astype(int))


def training_overlap(folds: int) -> float:
    """The factor on a resampled variance for the folds' shared training patients.

    Nadeau and Bengio (2003) put 1/k + n_test/n_train in place of 1/k. A single split is taken as
    it is, and so compares its two fitted models.
    """
    return 1.0 if folds == 1 else 1 + folds / (folds - 1)


def auc_difference(gaps: np.ndarray, folds: int, patients: int) -> dict[str, float]:
    """``difference``, its 95 % interval and the two-sided ``p``, from a gap and its resamples."""
    factor = training_overlap(folds)
    error, freedom = np.sqrt(factor * np.nanvar(gaps[1:])) + 1e-12, max(1, patients - 2)
    reach = stdtrit(freedom, 0.975) * error
    low, high = np.clip([gaps[0] - reach, gaps[0] + reach], -1, 1).round(10)
    p_value = 2 * stdtr(freedom, -abs(gaps[0]) / error)
    return {"difference": gaps[0], "low": low, "high": high, "p": p_value}
