"""Differences between two evaluations on the same folds and the same resamples of patients."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from beatshape.evaluation.evaluate import Evaluation
from beatshape.evaluation.metrics import METRICS, interval

COLUMNS = ["question", "first", "second", "difference", "low", "high", "p", "p_holm"]


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's correction: the chance of any false finding among all of them stays as stated."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def paired_differences(
    pairs: Sequence[tuple[str, str, str]], evaluations: dict[str, Evaluation]
) -> pd.DataFrame:
    """The AUC of the first minus that of the second, for each (question, first, second).

    ``low`` and ``high`` bound 95 % of the resamples. ``p`` is two-sided, from the difference over
    its resampled standard error; ``p_holm`` is corrected for all the rows together.
    """
    rows, column = [], METRICS.index("auc")
    for question, first, second in pairs:
        gap = evaluations[first].resampled[:, column] - evaluations[second].resampled[:, column]
        p_value = 2 * ndtr(-abs(gap[0]) / (np.nanstd(gap[1:]) + 1e-12))
        rows.append((question, first, second, gap[0], *interval(gap[1:]), p_value))
    table = pd.DataFrame(rows, columns=COLUMNS[:-1])
    return table.assign(p_holm=holm(table["p"].to_numpy(float)))
