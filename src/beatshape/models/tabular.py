"""Making any scikit-learn classifier fit for a table with missing values."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler


class BestColumns(TransformerMixin, BaseEstimator):
    """Keeps up to ``count`` columns that correlate most with a binary label.

    It ranks as ``SelectKBest`` does, but takes constant and too few columns in silence.
    """

    def __init__(self, count: int = 500) -> None:
        self.count = count

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Rank the columns."""
        gap = np.abs(X[y == 1].mean(0) - X[y == 0].mean(0)) / (X.std(0) + 1e-6)
        self.columns_ = np.sort(np.argsort(-gap, kind="stable")[: self.count])
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """The kept columns."""
        return X[:, self.columns_]


def tabular(estimator: Any, scale: bool = True, select: int | None = None) -> Pipeline:
    """Fill in training means, optionally keep the ``select`` best columns and scale, then fit."""
    steps = [("impute", SimpleImputer(keep_empty_features=True))]
    if select:
        steps.append(("select", BestColumns(select)))
    if scale:
        steps.append(("scale", StandardScaler()))
    return Pipeline([*steps, ("estimator", estimator)])
