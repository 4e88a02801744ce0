"""Columns that come with the records, and not from their signals."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import WHOLE_RECORD, Column, Quantity, columns_of
from beatshape.extraction.family import require_beats
from beatshape.extraction.lazy import ManyBeats
from beatshape.records.record import RecordSource

_MOST_CATEGORIES = 30
_SEXES = {"m": "male", "man": "male", "f": "female", "w": "female", "woman": "female"}


def _category(value: Any) -> str | None:
    """One spelling for a category in any case, and for ``2`` and ``2.0``."""
    if value is None or value != value:
        return None
    return f"{value:.15g}" if isinstance(value, Real) else " ".join(str(value).casefold().split())


class Covariates(TransformerMixin, BaseEstimator):
    """Each record's ``covariates``, such as those that ``data.covariates`` names.

    A number is a column, and each of the 30 commonest training categories is a column of 0 and 1.
    What is missing is NaN.
    """

    name = "covariates"
    _remedy = "name some columns with data.covariates"

    def _given(self, record: RecordSource) -> Mapping[str, Any]:
        return getattr(record, self.name)

    def lacks(self, record: RecordSource) -> list[str]:
        """The names for which a record has not even a missing value. Its age and sex serve too."""
        given = self._given(record)
        return [n for n in self.categories_ if n not in given and self._value(record, n) is None]

    def _value(self, record: RecordSource, name: str) -> Any:
        known = getattr(record, name) if name in ("age", "sex") else None
        value = self._given(record).get(name, known)
        return _SEXES.get(_category(value) or "", value) if name == "sex" else value

    def fit(self, X: ManyBeats, y: Any = None) -> Self:
        """Note the names, and the categories of those that are not numbers."""
        records = [beats.source for beats in require_beats(X)]
        self.categories_: dict[str, list[str] | None] = {}
        for name in dict.fromkeys(name for record in records for name in self._given(record)):
            values = [self._value(record, name) for record in records]
            self.categories_[name] = None
            if any(isinstance(value, str) for value in values):
                common = Counter(filter(None, map(_category, values))).most_common(_MOST_CATEGORIES)
                self.categories_[name] = sorted(category for category, _ in common)
        if not self.categories_:
            raise BeatshapeError(f"features={self.name} has nothing to read; {self._remedy}")
        return self

    def transform(self, X: ManyBeats) -> np.ndarray:
        """(records, columns), in single precision."""
        check_is_fitted(self)
        records, columns = [beats.source for beats in require_beats(X)], []
        for record in records:
            if lacking := self.lacks(record):
                raise BeatshapeError(f"{record.id}: {needs(lacking)}")
        for name, categories in self.categories_.items():
            values = [self._value(record, name) for record in records]
            if categories is not None:
                texts = [_category(value) for value in values]
                columns += [[np.nan if t is None else t == c for t in texts] for c in categories]
            elif text := next((value for value in values if isinstance(value, str)), None):
                raise BeatshapeError(f"{name} was a number in training, and is now {text!r}")
            else:
                columns.append(values)
        return np.array(columns, np.float32).T

    def described_columns(self) -> list[Column]:
        """What each column is. A title such as ``EF (%)`` gives the unit."""
        check_is_fitted(self)
        quantities = []
        for name, categories in self.categories_.items():
            if categories is None:
                match = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", name)
                quantities.append(Quantity(name, *(match.groups() if match else ())))
            else:
                quantities += [
                    Quantity(f"{name}={each}", f"{name} is {each}") for each in categories
                ]
        return columns_of(self.name, [WHOLE_RECORD], quantities)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Such as ``covariates.all.troponin`` and ``covariates.all.ward=icu``."""
        return np.array([column.name for column in self.described_columns()], object)


def needs(names: Sequence[str]) -> str:
    """Why a record that lacks these values gets no answer."""
    listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return f"the model also needs {listed}; give a table of them by record, with --covariates"
