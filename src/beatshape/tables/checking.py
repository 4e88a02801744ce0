"""A later table's columns, read as a model's training table was."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tables import cells, missing_codes
from beatshape.tables.conventions import SEX_WORDS, Conventions
from beatshape.tables.inference import blanked, without_codes, without_gaps
from beatshape.tables.numbers import common_unit, plain_numbers, read_numbers, within_limits
from beatshape.tables.person import read_ages, read_sexes
from beatshape.tables.schema import NUMBER, YES_OR_NO, ColumnType
from beatshape.tables.titles import find_title
from beatshape.tables.units import YEARS_IN, unit_in_title, unit_key

_SEXES = {"male", "female"}


def _conventions(column: pd.Series, trained: ColumnType) -> Conventions:
    """The training table's. Undeclared codes are judged by the training range instead."""
    return Conventions(
        missing_by_column={column.name: trained.missing},
        sex_codes=dict(trained.codes),
        detection_limits=trained.detection_limits,
    )


def require_unit(title: str, unit: str, trained: ColumnType) -> None:
    """Refuse a column whose stated unit is not the training table's."""
    if unit and trained.unit and unit_key(unit) != unit_key(trained.unit):
        raise BeatshapeError(
            f"{title!r} is in {unit}, and was in {trained.unit} in training; convert it"
        )


def _without_dashes(column: pd.Series, trained: ColumnType) -> pd.Series:
    """The cells without gaps. A dash is one unless it is, or was in training, a result."""
    column = without_gaps(column, trained.missing)
    words = cells.words(column)
    if "-" in map(cells.word, trained.categories):
        return column
    if trained.type == YES_OR_NO:
        if "+" in words:
            return column
        if not any(cells.YES_OR_NO.get(word) == 0 for word in set(words) - {"-"}):
            complaint = "could mean no or unknown; write no, or leave the cell empty"
            cells.refuse_any(column, words == "-", complaint)
    is_gap = words == "-"
    if trained.type in (NUMBER, YES_OR_NO):
        is_gap |= words == "none"
    return blanked(column, is_gap)


def _numbers(column: pd.Series, trained: ColumnType) -> np.ndarray:
    if (plain := plain_numbers(column)) is not None:
        return without_codes(plain, trained.missing)
    column = _without_dashes(column, trained)
    numbers = read_numbers(column)
    # A model of an earlier release cannot tell a column of 0 and 1 from any other number.
    if trained.type == YES_OR_NO or trained.high is None:
        words = cells.words(column)
        meanings = cells.meanings_among(words)
        answers = np.array([meanings.get(word, np.nan) for word in words])
        numbers = numbers._replace(values=np.where(np.isnan(answers), numbers.values, answers))
    cells.refuse_any(
        column,
        np.isnan(numbers.values) & column.notna().to_numpy(),
        f"was {'yes or no' if trained.type == YES_OR_NO else 'a number'} in training; write one, "
        "or leave the cell empty",
    )
    require_unit(str(column.name), common_unit(column, numbers), trained)
    values = within_limits(column, numbers, trained.detection_limits)
    return without_codes(values, trained.missing)


def _categories(column: pd.Series, trained: ColumnType) -> list[str | None]:
    column = _without_dashes(column, trained)
    spellings = {cells.word(category): category for category in reversed(trained.categories)}
    if trained.type == YES_OR_NO:
        meanings = cells.meanings_among([*cells.words(column), *spellings])
        spellings |= {word: trained.categories[yes] for word, yes in meanings.items()}
    elif {SEX_WORDS.get(word) for word in spellings} == _SEXES:
        by_sex = {SEX_WORDS[word]: category for word, category in spellings.items()}
        spellings = {word: by_sex[sex] for word, sex in SEX_WORDS.items()} | spellings
    exact = {cells.fold(category): category for category in trained.categories}
    return [
        exact.get(cells.fold(text)) or spellings.get(word, text) or None
        for text, word in zip(map(cells.text_of, column), cells.words(column), strict=True)
    ]


def recoded(column: pd.Series, trained: ColumnType) -> pd.Series:
    """A column's values as the training table had them: ``Y`` and ``1`` become its ``yes``.

    A category that is new stays as it is written.
    """
    if trained.is_numeric:
        return pd.Series(_numbers(column, trained), column.index, name=column.name)
    return pd.Series(
        np.array(_categories(column, trained), object), column.index, object, column.name
    )


def is_far_outside(values: np.ndarray, trained: ColumnType) -> np.ndarray:
    """The mask of the numbers that lie beyond the training range by more than half its width.

    Where training kept well above zero, a quarter of its least value is far too, as when a
    percentage comes as a fraction.
    """
    if trained.high is None:
        return np.array([missing_codes.is_long_code(value) for value in values], bool)
    margin = 0 if trained.type == YES_OR_NO else (trained.high - trained.low) / 2
    lowest = trained.low - margin
    if trained.low > trained.high / 20 > 0:
        lowest = max(lowest, trained.low / 4)
    return (values < lowest) | (values > trained.high + margin)


def _require_same_codes(column: pd.Series, values: pd.Series, trained: ColumnType) -> None:
    """Refuse values that belong to another way of coding the column."""
    if trained.is_numeric:
        numbers = values.to_numpy(float)
        is_far = is_far_outside(numbers, trained)
        if trained.high is not None and not trained.knows_all_codes:
            cells.refuse_any(
                column,
                [
                    far and missing_codes.is_long_code(n)
                    for n, far in zip(numbers, is_far, strict=True)
                ],
                "looks like a code for a missing value; if it means unknown, leave the cell empty",
            )
        if trained.type == YES_OR_NO and 0 not in numbers:
            cells.refuse_any(column, is_far, "was 0 or 1 in training; write 0 for no, 1 for yes")
        return
    is_new = (values.notna() & ~values.isin(trained.categories)).to_numpy()
    if trained.type != YES_OR_NO:
        was_numbered = any(category[:1].isdigit() for category in trained.categories)
        is_new = is_new & np.array([cells.word(v).isdecimal() and not was_numbered for v in values])
    cells.refuse_any(
        column,
        is_new,
        f"is not among the training values, {cells.listed(trained.categories)}; "
        "write one of those, or leave the cell empty",
    )


def _conformed(column: pd.Series, name: str, trained: ColumnType) -> pd.Series:
    title = str(column.name)
    if name == "age" and (trained.unit == "years" or unit_key(unit_in_title(title)) in YEARS_IN):
        return read_ages(column, _conventions(column, trained)).values
    if name == "sex" and not trained.is_numeric and set(trained.categories) <= _SEXES:
        return read_sexes(column, _conventions(column, trained)).values
    require_unit(title, unit_in_title(title), trained)
    values = recoded(column, trained)
    _require_same_codes(column, values, trained)
    return values


def titles_for(titles: pd.Index, schema: Mapping[str, ColumnType]) -> dict[str, str]:
    """For each of a model's columns that a table has, its title there."""
    unique = set(titles[~titles.duplicated(keep=False)])
    # A title that is exactly another of the model's columns stands for that one alone.
    others = [title for title in titles if title not in schema or title not in unique]
    found = {
        name: name
        if name in unique
        else find_title(others, trained.title) or find_title(others, name)
        for name, trained in schema.items()
    }
    return {name: title for name, title in found.items() if title is not None}


def conformed(table: pd.DataFrame, schema: Mapping[str, ColumnType]) -> pd.DataFrame:
    """The columns of ``schema`` that a table has, :func:`recoded` and under the model's names.

    A column in another unit or coding is refused, with a message that names the cell.
    """
    columns = {
        name: _conformed(table[title], name, schema[name])
        for name, title in titles_for(table.columns, schema).items()
    }
    return pd.DataFrame(columns, table.index)


def doubts(values: pd.Series, name: str, trained: ColumnType) -> dict[int, str]:
    """A warning for the position of each :func:`recoded` value that training had nothing like."""
    if trained.is_numeric:
        numbers = values.to_numpy(float)
        where = "which may be a code for a missing value"
        if trained.high is not None:
            where = f"far outside its training range of {trained.low:.6g} to {trained.high:.6g}"
        rows = np.flatnonzero(is_far_outside(numbers, trained)).tolist()
        return {row: f"{name} is {numbers[row]:.6g}, {where}" for row in rows}
    if trained.distinct > len(trained.categories):  # its rare categories are not kept
        return {}
    rows = np.flatnonzero(values.notna() & ~values.isin(trained.categories)).tolist()
    known = cells.listed(trained.categories)
    return {
        row: f"{name} is {values.iloc[row]!r}, which is none of its training values ({known})"
        for row in rows
    }
