"""Numbers as people write them: with decimal commas, thousands marks, units and limits."""

import re
from contextlib import suppress
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from beatshape.tables import cells
from beatshape.tables.units import is_unit, unit_in_title, unit_key

_WRITTEN = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])? ?(?P<digits>[-+]?[\d.,]*\d([eE][-+]?\d+)?)"
    r" ?(?P<unit>(/?[^\W\d_]|[%°‰])[^\s,;]*)?"
)
_DECIMAL = re.compile(r"[-+]?(\d+|\d*\.\d+)([eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_OTHER_MARK = {",": ".", ".": ","}


class Numbers(NamedTuple):
    """Each cell's value, or NaN if it is no number; its unit; and its ``<`` or ``>``."""

    values: np.ndarray
    units: np.ndarray
    bounds: np.ndarray
    may_be_thousands: bool = False
    """Whether every point has three digits after it, and was only presumed to be a decimal one."""


def _match(cell: object) -> re.Match[str] | None:
    text = cells.with_plain_dashes(" ".join(normalize("NFKC", str(cell)).split()))
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    return _WRITTEN.fullmatch(text.removesuffix("."))


def _marks_shown(digits: list[str]) -> set[str]:
    """The decimal marks of the numbers that can be read in one way only."""
    marks = set()
    for text in digits:
        grouping = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)]
        if grouping and text.count(grouping[0]) > 1:
            marks.add(_OTHER_MARK[grouping[0]])
        elif not grouping and (found := re.findall("[.,]", text)):
            marks.add(found[-1])
    return marks


def _decimal_mark(column: pd.Series, digits: list[str], commas_elsewhere: bool) -> str:
    """A comma or a point. A number such as ``1,234`` that nothing explains is refused."""
    marks = _marks_shown(digits)
    if len(marks) == 1:
        return marks.pop()
    has_hundreds = any(re.fullmatch(r"[-+]?\d{3}", text) for text in digits)
    for mark, name in ((",", "comma"), (".", "point")):
        if mark == "," or marks or commas_elsewhere or has_hundreds:
            is_unclear = [_GROUPED[mark].fullmatch(t) and t.count(mark) == 1 for t in digits]
            cells.refuse_any(
                column,
                [*map(bool, is_unclear)],
                f"is ambiguous, as it could have a decimal or a thousands {name}; write it "
                "without a thousands mark, or with a fourth decimal",
            )
    return "."


def _value(digits: str, decimal: str) -> float:
    if "," in digits and "." in digits:
        decimal = digits[max(digits.rfind(","), digits.rfind("."))]
    thousands = _OTHER_MARK[decimal]
    if _GROUPED[thousands].fullmatch(digits.partition(decimal)[0]):
        digits = digits.replace(thousands, "")
    digits = digits.replace(",", ".")
    return float(digits) if _DECIMAL.fullmatch(digits) else np.nan


def plain_numbers(column: pd.Series) -> np.ndarray | None:
    """The values, if each cell is empty or a number that needs no interpreting; or else None."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        return np.where(np.isinf(values), np.nan, values)
    texts = column.tolist()
    with suppress(ValueError, TypeError):
        joined = "\n".join(texts)
        may_be_thousands = "." in joined and not re.search(r"\b0\.|\.(?!\d{3}\b)", joined)
        if not may_be_thousands and not re.search(r"[^-+.\deE\n]", joined):
            values = np.array([text or "nan" for text in texts], float)
            return np.where(np.isinf(values), np.nan, values)
    return None


def read_numbers(column: pd.Series, commas_elsewhere: bool = False) -> Numbers:
    """The cells that are numbers. ``commas_elsewhere`` says that the table has decimal commas."""
    nothing = np.full(len(column), "", object)
    if (plain := plain_numbers(column)) is not None:
        return Numbers(plain, nothing, nothing)
    matches = [_match(cell) for cell in column]
    digits = [match["digits"] if match else "" for match in matches]
    # A number that a program stored as one has a decimal point, whatever the text around it has.
    is_text = [isinstance(cell, str) for cell in column]
    written = [text if is_text[row] else "" for row, text in enumerate(digits)]
    decimal = _decimal_mark(column, written, commas_elsewhere)
    values = np.array(
        [_value(text, decimal if is_text[row] else ".") for row, text in enumerate(digits)], float
    )
    values[np.isinf(values)] = np.nan
    units, bounds = nothing.copy(), nothing.copy()
    for row, match in enumerate(matches):
        if match and not np.isnan(values[row]):
            units[row] = match["unit"] or ""
            bounds[row] = (match["bound"] or "")[:1].replace("≤", "<").replace("≥", ">")
    is_presumed = not _marks_shown(written) and any("." in text for text in written)
    return Numbers(values, units, bounds, is_presumed)


def common_unit(column: pd.Series, numbers: Numbers) -> str:
    """The unit of the title, or else of the cells. A cell in another unit is refused."""
    stated = [unit for unit in numbers.units if unit]
    if not stated:
        return unit_in_title(str(column.name))
    unit = unit_in_title(str(column.name)) or next(filter(is_unit, stated), stated[0])
    is_other = [bool(own) and unit_key(own) != unit_key(unit) for own in numbers.units]
    cells.refuse_any(column, is_other, f"is not in {unit}; write the whole column in one unit")
    if unit == "%" and (numbers.values[numbers.units != ""] > 1).any():
        is_fraction = (numbers.units == "") & (numbers.values > 0) & (numbers.values < 1)
        cells.refuse_any(column, is_fraction, "could be a fraction or a percentage; add its % sign")
    return unit


def within_limits(column: pd.Series, numbers: Numbers, rule: str | None) -> np.ndarray:
    """The values, in which ``<0.01`` is 0.01 by the rule ``limit``, and 0.005 by ``half``."""
    if rule is None:
        cells.refuse_any(
            column,
            numbers.bounds != "",
            "is a limit and not a value; to take it as a number, train with "
            "data.detection_limits=limit or data.detection_limits=half",
        )
    if rule == "half":
        return np.where((numbers.bounds == "<") & (numbers.values > 0), 0.5, 1) * numbers.values
    return numbers.values
