"""Columns that come with the records, and not from their signals."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from beatshape._compat.columns import types_from_categories
from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import WHOLE_RECORD, Column, Quantity, columns_of
from beatshape.extraction.family import require_beats
from beatshape.extraction.lazy import ManyBeats
from beatshape.records.record import RecordSource
from beatshape.records.rows import table_of
from beatshape.tables import cells, checking
from beatshape.tables.conventions import SEX_WORDS
from beatshape.tables.inference import described, type_of_values
from beatshape.tables.schema import MOST_CATEGORIES, ColumnType
from beatshape.tables.units import split_title

_OF_THE_RECORD = ("age", "sex")
# Among thousands of features, a few of any record's lie outside their training range.
_COLUMNS_FOR_A_DOUBT = 50


class Covariates(TransformerMixin, BaseEstimator):
    """Each record's ``covariates``, such as those that ``data.covariates`` names.

    A number is a column, and each of the 30 commonest training categories is a column of 0 and 1.
    What is missing is NaN. Later values are read as the training ones were, so that ``Y`` and ``1``
    count as ``yes``.
    """

    name = "covariates"
    _remedy = "name some columns with data.covariates"

    schema_: dict[str, dict[str, Any]] | None = None
    """Each column's type, unit and training range. A model of an earlier release has none."""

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
                table[name] = [SEX_WORDS.get(cells.word(value), value) for value in values]
        return table.set_axis(pd.Index([record.id for record in records], name="record"))

    def fit(self, X: ManyBeats, y: Any = None) -> Self:
        """Note each column's type, and its range or its categories."""
        records = [beats.source for beats in require_beats(X)]
        table = self._table(records, self._given(records[0]))
        if table.columns.empty:
            raise BeatshapeError(f"features={self.name} has no input; {self._remedy}")
        loaded = getattr(self._given(records[0]), "types", {})
        self.schema_ = {}
        self.categories_: dict[str, list[str] | None] = {}
        for name, values in table.items():
            column_type = loaded.get(name)
            if column_type is None or column_type.is_numeric != _is_numeric(values):
                values, column_type = type_of_values(values)
            column_type = replace(described(values, column_type), role="")
            self.schema_[name] = column_type.to_dict()
            self.categories_[name] = None
            if not column_type.is_numeric:
                commonest = values.dropna().value_counts(sort=False).nlargest(MOST_CATEGORIES)
                self.categories_[name] = sorted({cells.fold(each) for each in commonest.index})
        return self

    def transform(self, X: ManyBeats) -> np.ndarray:
        """(records, columns), in single precision."""
        check_is_fitted(self)
        records = [beats.source for beats in require_beats(X)]
        for record in records:
            if lacking := self.lacks(record):
                raise BeatshapeError(f"{record.id}: {needs(lacking)}")
        table = _recoded(self, records)
        numeric = [name for name, categories in self.categories_.items() if categories is None]
        numbers = iter(table[numeric].to_numpy(np.float32, na_value=np.nan).T)
        columns = []
        for name, categories in self.categories_.items():
            if categories is None:
                columns.append(next(numbers))
                continue
            texts = np.array([cells.fold(cells.text_of(value)) for value in table[name]])
            columns += [np.where(texts == "", np.nan, texts == each) for each in categories]
        return np.array(columns, np.float32).T

    def described_columns(self) -> list[Column]:
        """What each column is. A title such as ``EF (%)`` gives the unit."""
        check_is_fitted(self)
        quantities = []
        for name, categories in self.categories_.items():
            if categories is None:
                meaning, unit = split_title(name)
                unit = unit or (self.schema_ or {}).get(name, {}).get("unit", "")
                quantities.append(Quantity(name, meaning, unit))
            else:
                quantities += [
                    Quantity(f"{name}={each}", f"{name} is {each}") for each in categories
                ]
        return columns_of(self.name, [WHOLE_RECORD], quantities)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Such as ``covariates.all.troponin`` and ``covariates.all.ward=icu``."""
        return np.array([column.name for column in self.described_columns()], object)


def _is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values)


def column_types(reader: Covariates) -> dict[str, ColumnType]:
    """The types of the columns that a fitted ``reader`` learned from."""
    if reader.schema_ is None:
        return types_from_categories(reader.categories_)
    return {name: ColumnType(**fields) for name, fields in reader.schema_.items()}


def _recoded(reader: Covariates, records: list[RecordSource]) -> pd.DataFrame:
    table = reader._table(records, reader.categories_)
    numeric = set(table.select_dtypes(["number", "bool"]))
    names = [n for n, kept in reader.categories_.items() if kept is not None or n not in numeric]
    types = column_types(reader) if names else {}
    for name in names:
        table[name] = checking.recoded(table[name], types[name])
    return table


def doubts_about(reader: Covariates, records: Sequence[RecordSource]) -> list[str]:
    """For each record, a warning of its values that training had nothing like; or nothing."""
    complete = [row for row, record in enumerate(records) if not reader.lacks(record)]
    found: list[list[str]] = [[] for _ in records]
    if complete:
        table = _recoded(reader, [records[row] for row in complete])
        for name, trained in column_types(reader).items():
            for row, doubt in checking.doubts(table[name], name, trained).items():
                found[complete[row]].append(doubt)
    warnings = []
    for doubts in found:
        if len(doubts) <= len(reader.categories_) // _COLUMNS_FOR_A_DOUBT:
            doubts = []
        elif len(doubts) > 3:
            doubts = [*doubts[:2], f"{len(doubts) - 2} more values are unlike the training data's"]
        warnings.append("; ".join(doubts))
    return warnings


def needs(names: Sequence[str]) -> str:
    """Why a record that lacks these values gets no answer."""
    return (
        f"the model also needs {cells.listed(names)}; give a table of them by record, with "
        "--covariates"
    )
