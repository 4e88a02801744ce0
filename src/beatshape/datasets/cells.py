"""The cells of one column as numbers, categories or dates. What is ambiguous is refused.

A column is a series whose index has line numbers or records' ids, by which a cell is named.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from dateutil import parser as date_parser

from beatshape.errors import BeatshapeError
from beatshape.records.grid import MISSING, SPREADSHEET_ERROR

OR = " ¦ "
"""Joins the cells of one record's repeated rows, where they differ."""

_EMPTY = MISSING - {"none"}  # which can be a category
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/. ])(\d\d?)\2(\d{4}|\d\d)(?!\d)")


def fold(text: str) -> str:
    """``text`` without the differences of case, spacing and Unicode form that typing brings."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def whole(cell: str) -> str:
    """``7.0``, as a spreadsheet writes it, is ``7``."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def refusal(column: pd.Series, row: int, complaint: str) -> BeatshapeError:
    """The error that names the cell at a position."""
    place = column.index[row]
    where = f"record {place}" if isinstance(place, str) else f"line {place}"
    return BeatshapeError(
        f"{where}: {str(column.iloc[row])[:40]!r} under {column.name!r} {complaint}"
    )


def filled(column: pd.Series) -> np.ndarray:
    """The mask of the cells that hold something."""
    return np.array([not (pd.isna(cell) or fold(str(cell)) in _EMPTY) for cell in column], bool)


def _bare(cell: Any) -> str:
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))| ?%$", "", fold(str(cell))).replace("−", "-")


def _decimal_mark(column: pd.Series, texts: list[str]) -> str:
    """A comma or a point, by the cells that can be read in one way only."""
    commas = [
        row for row, text in enumerate(texts) if "," in text and re.fullmatch(r"[-+\d.,e]+", text)
    ]
    marks = {
        text[max(text.rfind(","), text.rfind("."))]
        for text in texts
        if re.fullmatch(r"[-+\d.,e]*[.,][-+\de]+", text)
        and not any(grouped.fullmatch(text) for grouped in _GROUPED.values())
    }
    if commas and not marks and all(texts[row].count(",") == 1 for row in commas):
        raise refusal(
            column, commas[0], "could have a decimal or a thousands comma; write it without one"
        )
    return "," if "," in marks else "."


def numbers(column: pd.Series) -> np.ndarray:
    """Each cell's number, or NaN if it is none."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    with suppress(ValueError, TypeError):  # the quick way, for a large table
        if np.isfinite(plain := column.to_numpy(float)).all():
            return plain
    texts = [_bare(cell) for cell in column]
    decimal = _decimal_mark(column, texts)
    thousands, values = "." if decimal == "," else ",", np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        if _GROUPED[thousands].fullmatch(text.partition(decimal)[0]):
            text = text.replace(thousands, "")
        if _NUMBER.fullmatch(text := text.replace(",", ".")):
            values[row] = float(text)
    return values


def categories(column: pd.Series) -> pd.Series:
    """The cells as text, each in the first spelling of it; None where there is nothing."""
    spellings: dict[str, str] = {}
    texts = [whole(str(cell)) for cell in column]
    cells = zip(texts, filled(column), strict=True)
    spelled = [spellings.setdefault(fold(text), text) if there else None for text, there in cells]
    return pd.Series(spelled, column.index, object, column.name)


def require_agreement(column: pd.Series) -> None:
    """Refuse a column in which a record's repeated rows differ."""
    for row, cell in enumerate(column):
        if OR in str(cell):
            raise refusal(column, row, "comes from two rows that differ; keep one")


def typed(column: pd.Series) -> pd.Series:
    """Numbers if most cells are, or else :func:`categories`. Text among numbers is refused."""
    values = numbers(column)
    if np.isfinite(values).all() or pd.api.types.is_numeric_dtype(column):
        return pd.Series(np.where(np.isinf(values), np.nan, values), column.index, name=column.name)
    for row, cell in enumerate(column):
        if SPREADSHEET_ERROR.fullmatch(str(cell)) and fold(cell) not in _EMPTY:
            raise refusal(column, row, "is a spreadsheet error")
    require_agreement(column)
    texts = np.isnan(values) & filled(column)
    if texts.sum() > np.isfinite(values).sum():
        return categories(column)
    texts &= np.array([fold(str(cell)) not in MISSING for cell in column])
    if texts.any():
        raise refusal(
            column, int(texts.argmax()), "is text among numbers; write a number, or nothing"
        )
    return pd.Series(values, column.index, name=column.name)


def _is_day_first(column: pd.Series) -> bool:
    """By the dates such as 03/04/2020 that can be read in one way only. Points mean day first."""
    parts = {row: m for row, cell in enumerate(column) if (m := _DAY_AND_MONTH.match(str(cell)))}
    unsure = {row: (int(m[1]), int(m[3])) for row, m in parts.items() if m[2] != "."}
    day_first, month_first = (any(pair[place] > 12 for pair in unsure.values()) for place in (0, 1))
    if day_first == month_first:
        for row, (first, second) in unsure.items():
            if first != second and max(first, second) <= 12:
                raise refusal(column, row, "could be day or month first; write dates as 2020-03-31")
    return day_first


def _date(text: str, day_first: bool) -> Any:
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet's count of days
        days = float(text.replace(",", "."))
        return pd.Timestamp("1899-12-30") + pd.Timedelta(days=days) if days < 80_000 else pd.NaT
    match = _DAY_AND_MONTH.match(text)
    day_first = match is not None and (day_first or match[2] == ".")
    # Two defaults tell whether the text has a year at all.
    one, other = (
        date_parser.parse(text, default=datetime(year, 1, 1), dayfirst=day_first, ignoretz=True)
        for year in (1904, 1908)
    )
    return one if one == other and one.year > 1800 else pd.NaT


def dates(column: pd.Series) -> np.ndarray:
    """Each cell's day, or NaT if it is empty."""
    require_agreement(column)
    day_first, days = _is_day_first(column), np.full(len(column), np.datetime64("NaT", "D"))
    texts = [whole(str(cell)) for cell in column]
    for row in np.flatnonzero(filled(column)).tolist():
        with suppress(ValueError, OverflowError):
            if not pd.isna(day := _date(texts[row], day_first)):
                days[row] = np.datetime64(day.date())
        if np.isnat(days[row]):
            raise refusal(column, row, "is not a date; write it as 2020-03-31")
    return days
