"""A model that fits on a page: whole points for a few columns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from beatshape._compat.columns import cuts_as_applied
from beatshape._utils.regression import Bernoulli, Gaussian, Likelihood
from beatshape._utils.settings import require_counts
from beatshape.extraction.columns import Column
from beatshape.models.base import LogOddsClassifier, NumberRegressor, OnTable
from beatshape.models.learners.attributions import Attribution
from beatshape.models.learners.network import scales_of
from beatshape.models.learners.steps import Search, as_compared, fit_weights
from beatshape.models.protocol import Counterparts

_MOST_POINTS = 9


class Points(OnTable):
    """A record gets each step's ``points_`` if its value in ``columns_`` is above ``cuts_``.

    A missing value counts as the training median. The score is linear in the total.
    """

    has_exact_cuts_ = False  # for a score of an earlier release

    def __init__(self, columns: int = 10, cuts: int = 3) -> None:
        self.columns = columns
        self.cuts = cuts

    def _refuse_bad_settings(self) -> None:
        require_counts(self, columns=1, cuts=1)

    def _choose(self, X: np.ndarray, likelihood: Likelihood) -> None:
        self._refuse_bad_settings()
        medians = scales_of(X)[0]
        search = Search(np.where(np.isnan(X), medians, X), likelihood)
        steps = search.steps(self.columns, self.cuts)
        weights = fit_weights(search.design(steps), likelihood)[1:]
        points = np.round(weights * _MOST_POINTS / max(np.abs(weights).max(), 1e-9)).astype(int)
        columns, cuts = np.transpose(steps)[:, points != 0]
        self.columns_, self.points_ = columns, points[points != 0]
        self.cuts_, self.medians_ = search.cuts[columns, cuts], medians[columns]
        self.has_exact_cuts_ = True
        design = np.column_stack([np.ones(len(X)), self.earned(X).sum(1)])
        self.intercept_, self.slope_ = fit_weights(design, likelihood)

    def earned(self, X: np.ndarray) -> np.ndarray:
        """The points from each step, (records, steps)."""
        values = X[:, self.columns_]
        values = np.where(np.isnan(values), self.medians_, values)
        return np.where(as_compared(values) > as_compared(applied_cuts(self)), self.points_, 0)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return self.intercept_ + self.slope_ * self.earned(X).sum(1)

    def in_words(self) -> str:
        return "a score of whole points"

    def point_score(self) -> Self:
        return self

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        return np.unique(columns[self.columns_])

    def left_out(self, columns: Sequence[Column]) -> list[str]:
        if self.columns >= len(columns):
            return []
        return [f"all but the {self.columns} columns, at most, that it selects"]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        parts, gained = np.zeros(X.shape), self.earned(X) - self.earned(usual[None])
        np.add.at(parts.T, self.columns_, self.slope_ * gained.T)
        return Attribution(float(self._scores(usual[None])[0]), parts)


def applied_cuts(score: Points) -> np.ndarray:
    """The cuts above which a fitted score gives each step's points."""
    return score.cuts_ if score.has_exact_cuts_ else cuts_as_applied(score.cuts_)


class PointScore(LogOddsClassifier, Points):
    """A score of whole points for a few columns, which can be printed and added up by hand.

    The columns are chosen one at a time, for as long as each adds enough to a logistic regression
    on the others. :func:`points_table` gives the result as a table.

    Parameters
    ----------
    columns
        The greatest number of columns.
    cuts
        The greatest number of cut-offs in each column.
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Choose the columns, their cuts and their points."""
        X, y = self._training_data(X, y)
        self._choose(X, Bernoulli(y))
        return self

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return self._scores(X)

    def counterpart(self, counterparts: Counterparts) -> Any:
        return counterparts.score(self)


class PointRegressor(NumberRegressor, Points):
    """The same, of a number."""

    def fit(self, X: Any, y: Any) -> Self:
        """Choose the columns, their cuts and their points."""
        X, y = self._training_data(X, y)
        self._choose(X, Gaussian(y))
        return self
