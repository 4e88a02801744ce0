"""Columns that come with the records, and not from their signals."""

import re
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from numbers import Real
from typing import Any, Self
from unicodedata import normalize

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import WHOLE_RECORD, Column, Quantity, columns_of
from beatshape.extraction.family import require_beats
from beatshape.extraction.lazy import ManyBeats
from beatshape.records.record import RecordSource
from beatshape.records.rows import table_of

_MOST_CATEGORIES = 30
_OF_THE_RECORD = ("age", "sex")
_SEXES = {"m": "male", "man": "male", "f": "female", "w": "female", "woman": "female"}


def _category(value: Any) -> str | None:
    """One spelling for a category in any case, and for ``2`` and ``2.0``."""
    if value is None or value != value:
        return None
    return (
        f"{value:.15g}"
        if isinstance(value, Real)
        else " ".join(normalize("NFKC", str(value)).casefold().split())
    )


def _with_text(table: pd.DataFrame) -> list[str]:
    others = table.select_dtypes(exclude=["number", "bool"])
    return [name for name in others if any(isinstance(value, str) for value in others[name])]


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
        absent = self.categories_.keys() - self._given(record).keys()
        absent -= {name for name in _OF_THE_RECORD if getattr(record, name) is not None}
        return [name for name in self.categories_ if name in absent] if absent else []

    def _table(self, records: list[RecordSource], names: Container[str]) -> pd.DataFrame:
        table = table_of([self._given(record) for record in records])
        for name in _OF_THE_RECORD:
            if name in names:
                values = [self._given(r).get(name, getattr(r, name)) for r in records]
                table[name] = [_SEXES.get(_category(v) or "", v) for v in values]
        return table

    def fit(self, X: ManyBeats, y: Any = None) -> Self:
        """Note the names, and the categories of those that are not numbers."""
        records = [beats.source for beats in require_beats(X)]
        table = self._table(records, self._given(records[0]))
        if table.columns.empty:
            raise BeatshapeError(f"features={self.name} has nothing to read; {self._remedy}")
        self.categories_: dict[str, list[str] | None] = dict.fromkeys(table)
        for name in _with_text(table):
            common = Counter(filter(None, map(_category, table[name]))).most_common(
                _MOST_CATEGORIES
            )
            self.categories_[name] = sorted(category for category, _ in common)
        return self

    def transform(self, X: ManyBeats) -> np.ndarray:
        """(records, columns), in single precision."""
        check_is_fitted(self)
        records = [beats.source for beats in require_beats(X)]
        for record in records:
            if lacking := self.lacks(record):
                raise BeatshapeError(f"{record.id}: {needs(lacking)}")
        table = self._table(records, self.categories_)
        numeric = [name for name, categories in self.categories_.items() if categories is None]
        for name in _with_text(table[numeric]):
            text = next(value for value in table[name] if isinstance(value, str))
            raise BeatshapeError(f"{name} was a number in training, and is now {text!r}")
        numbers, columns = iter(table[numeric].to_numpy(np.float32, na_value=np.nan).T), []
        for name, categories in self.categories_.items():
            if categories is None:
                columns.append(next(numbers))
            else:
                texts = [_category(value) for value in table[name]]
                columns += [
                    np.array([np.nan if t is None else t == c for t in texts]) for c in categories
                ]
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
