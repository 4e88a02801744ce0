"""A family as its paper has it, without our additions."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import Column
from beatshape.extraction.family import Family
from beatshape.extraction.lazy import ManyBeats


def _of_the_paper(table: np.ndarray, columns: list[Column]) -> np.ndarray:
    return table[:, np.array([column.paper for column in columns], bool)]


class AsPublished(TransformerMixin, BaseEstimator):
    """Only those columns of a family that its paper defines.

    Parameters
    ----------
    family
        One of the five published methods, such as ``Topology()``.
    """

    def __init__(self, family: Family) -> None:
        self.family = family

    @property
    def name(self) -> str:
        """Such as ``phase_paper``. The columns keep the family's name."""
        return f"{self.family.name}_paper"

    def untrained_columns(self, leads: Sequence[str]) -> list[Column]:
        """The columns that need no training."""
        return [column for column in self.family.untrained_columns(leads) if column.paper]

    def untrained_names(self, leads: Sequence[str]) -> list[str]:
        """Their names."""
        return [column.name for column in self.untrained_columns(leads)]

    def untrained(self, X: ManyBeats) -> np.ndarray:
        """Those columns, (records, columns)."""
        return _of_the_paper(self.family.untrained(X), self.family.untrained_columns(X[0].leads))

    def fit(self, X: ManyBeats, y: Any = None) -> Self:
        """Fit the family."""
        self.family_ = clone(self.family).fit(X, y)
        if not self.described_columns():
            raise BeatshapeError(f"no paper defines any column of {self.family.name}")
        return self

    def transform(self, X: ManyBeats) -> np.ndarray:
        """(records, columns), in single precision."""
        check_is_fitted(self)
        table = np.asarray(self.family_.transform(X))
        return _of_the_paper(table, self.family_.described_columns())

    def described_columns(self) -> list[Column]:
        """What each column is."""
        check_is_fitted(self)
        return [column for column in self.family_.described_columns() if column.paper]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """``family.lead.quantity`` for each column."""
        return np.array([column.name for column in self.described_columns()], object)
