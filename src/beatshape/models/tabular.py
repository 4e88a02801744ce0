"""Making any scikit-learn classifier fit for a table with missing values."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from beatshape.errors import BeatshapeError
from beatshape.tasks.classes import encode

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

_FLOATS = (np.float64, np.float32)


class Winsoriser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Holds each column between its training quantiles ``share`` and 1 − ``share``.

    A linear model then cannot be carried away by one wild value, as from a noisy lead.
    """

    def __init__(self, share: float = 0.02) -> None:
        self.share = share

    def fit(self, X: np.ndarray, y: Any = None) -> Self:
        """Find the bounds."""
        if not (isinstance(self.share, float) and 0 < self.share < 0.5):
            raise BeatshapeError(f"clip must be a share below 0.5, or null, not {self.share!r}")
        X = validate_data(self, X, dtype=_FLOATS)
        self.bounds_ = np.quantile(X, [self.share, 1 - self.share], axis=0).astype(X.dtype)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """The columns within their bounds."""
        check_is_fitted(self)
        return np.clip(validate_data(self, X, dtype=_FLOATS, reset=False), *self.bounds_)


class BestColumns(TransformerMixin, BaseEstimator):
    """Keeps up to ``count`` columns that correlate most with the label.

    It ranks as ``SelectKBest`` does, but takes constant and too few columns in silence.
    """

    def __init__(self, count: int = 500) -> None:
        self.count = count

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Rank the columns."""
        X, y = validate_data(self, X, y, dtype=_FLOATS)
        if y.dtype.kind == "f" and len(np.unique(y)) > 2:
            gap = (y - y.mean()) @ X
        else:
            y = encode(y)[0]
            gap = X[y == 1].mean(0) - X[y == 0].mean(0)
        gap = np.abs(gap) / (X.std(0) + 1e-6)
        self.columns_ = np.sort(np.argsort(-gap, kind="stable")[: self.count])
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """The kept columns."""
        check_is_fitted(self)
        return validate_data(self, X, dtype=_FLOATS, reset=False)[:, self.columns_]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The kept columns' names."""
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)[self.columns_]


class TrainingRows(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Passes a table on, and keeps the training rows, from which a saved k-NN is made again."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Keep the rows and their labels."""
        self.rows_, self.labels_ = validate_data(self, X, dtype=_FLOATS), np.asarray(y)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """The table as it is."""
        return X


def tabular(
    estimator: Any, scale: bool = True, select: int | None = None, clip: float | None = None
) -> "Pipeline":
    """Put the usual preprocessing in front of an estimator. Missing values get the column's mean.

    Parameters
    ----------
    estimator
        Any estimator of a table.
    scale
        Whether to standardise the columns.
    select
        How many columns to keep, of those that correlate most with the label; by default all.
    clip
        The share of the values at either end of a column to clip, such as 0.02; by default none.

    Returns
    -------
    Pipeline
        A scikit-learn pipeline, whose steps are all fitted on the training rows.
    """
    from sklearn.impute import SimpleImputer  # late, as these bring much of scikit-learn along
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    steps = [("impute", SimpleImputer(keep_empty_features=True))]
    if clip:
        steps.append(("clip", Winsoriser(clip)))
    if select:
        steps.append(("select", BestColumns(select)))
    if scale:
        steps.append(("scale", StandardScaler()))
    if hasattr(estimator, "n_neighbors"):
        steps.append(("rows", TrainingRows()))
    return Pipeline([*steps, ("estimator", estimator)])
