"""What PTB-XL teaches a small cohort: the directions in which ECG findings lie.

``training/prior.py`` learns from folds 1–8 the linear scores of all the common statements. They are
the covariance of a Gaussian prior on a linear model's weights. How much it counts beside an even
prior on all the columns is left to the cohort, by the marginal likelihood, so an outcome that has
nothing to do with those statements loses little.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

from beatshape.models.learners.network import squashed
from beatshape.models.territories import Territories

FILE = Path(__file__).with_suffix(".npz")
PTBXL_FOLDS = tuple(range(1, 9))
IN_WORDS = "a prior that was learned beforehand from the statements of PTB-XL's folds 1–8"

_SHARES_OF_PRIOR = (0.0, 0.3, 0.7, 0.9)
_NOISES = (0.5, 1.5, 4.0, 15.0)  # variances, over that of the linear part


class Prior(NamedTuple):
    """The ``columns`` that it is about, their ``scales``, and (columns, statements) ``directions``.

    ``size`` is a squashed row's usual distance from the mean, in which the directions give 1 too.
    ``seen`` is a Bloom filter of the signals that it learned from.
    """

    columns: np.ndarray
    scales: np.ndarray
    directions: np.ndarray
    size: np.ndarray
    seen: np.ndarray


@cache
def prior() -> Prior:
    """The one that comes with the package."""
    with np.load(FILE) as saved:
        return Prior(**saved)


def covers(columns: Sequence[str] | np.ndarray) -> bool:
    """Whether these have all the columns that the prior is about."""
    return set(prior().columns.tolist()) <= set(np.asarray(columns).tolist())


def posterior_mean(x: np.ndarray, y: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The weights of centred (rows, columns) for a centred ``y``, averaged over the priors.

    Each prior has the covariance (1 − s)·I + s·DDᵀ for the ``directions`` D, and counts by its
    marginal likelihood with the overall scale left free (Rasmussen and Williams 2006, eq. 2.30).
    """
    count = len(x)
    if count > x.shape[1] + 1:  # these fewer rows have the same products
        x, y = np.hsplit(np.linalg.qr(np.column_stack([x, y]), mode="r"), [-1])
    y, scores = y.ravel(), x @ directions
    even, informed = x @ x.T, scores @ scores.T
    weights, evidences = [], []
    for share, noise in product(_SHARES_OF_PRIOR, _NOISES):
        factor = cho_factor((1 - share) * even + share * informed + noise * np.eye(len(x)))
        dual = cho_solve(factor, y)
        volume = 2 * np.log(factor[0].diagonal()).sum() + (count - len(x)) * np.log(noise)
        evidences.append(-(volume + count * np.log(y @ dual)) / 2)
        weights.append((1 - share) * dual @ x + share * directions @ (dual @ scores))
    return softmax(evidences) @ np.array(weights)


class InformedTerritories(Territories):
    """Half of the walls' log-odds, plus a linear model's estimate under the :func:`prior`."""

    def fit(self, X: np.ndarray, y: np.ndarray, columns: Any = None, sites: Any = None) -> Self:
        """The ``columns`` must be ones that :func:`covers` accepts."""
        super().fit(X, y, columns, sites)
        (X, y), known = self._training_data(X, y), prior()
        places = {name: place for place, name in enumerate(self._column_names(columns))}
        self.prior_columns_ = np.array([places[name] for name in known.columns.tolist()])
        self.scales_ = known.scales
        x = squashed(X[:, self.prior_columns_], self.scales_).astype(np.float64)
        centred, directions = (x - x.mean(0)) / known.size, known.directions.astype(np.float64)
        self.weights_ = posterior_mean(centred, (y - y.mean()) / y.std(), directions) / known.size
        self.intercept_ = float(-x.mean(0) @ self.weights_)
        return self

    def linear_terms(self, X: np.ndarray) -> np.ndarray:
        """(records, ``prior_columns_``), which add up to the linear part less its intercept."""
        return squashed(X[:, self.prior_columns_], self.scales_) * self.weights_

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return super()._case_log_odds(X) / 2 + self.linear_terms(X).sum(1) + self.intercept_
