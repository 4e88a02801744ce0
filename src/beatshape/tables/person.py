"""The columns age and sex, whose meaning is known beforehand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from beatshape.tables import cells, missing_codes
from beatshape.tables.conventions import SEX_WORDS, Conventions
from beatshape.tables.inference import Typed, described, typed, without_gaps
from beatshape.tables.schema import CATEGORY, NUMBER, ColumnType
from beatshape.tables.titles import plain_title
from beatshape.tables.units import YEARS_IN, unit_key

OLDEST = 130

_NO_SEX = cells.UNKNOWN_WORDS | {"", "-", "none", "u", "other", "x", "d"}
_YES_MEANS = {"ismale": ("female", "male"), "isfemale": ("male", "female")}


def read_ages(column: pd.Series, conventions: Conventions) -> Typed:
    """Ages in years. The title or the cells may give them in months, weeks or days."""
    values, column_type = typed(column, conventions, NUMBER)
    unit = unit_key(column_type.unit or "years")
    if unit not in YEARS_IN:
        raise cells.refusal(column, values.notna().argmax(), "is not a number of years")
    years = values * YEARS_IN[unit]
    is_impossible = ((years < 0) | (years > OLDEST)).to_numpy()
    if is_impossible.any():
        row = int(is_impossible.argmax())
        remedy = missing_codes.remedy(column.name, [values.iloc[row]]).partition(";")[0]
        raise cells.refusal(column, row, f"is not a possible age; {remedy}")
    return Typed(years, described(years, replace(column_type, type=NUMBER, unit="years")))


def is_yes_or_no_for_a_sex(title: str) -> bool:
    """Whether a title is such as ``is_male``."""
    return plain_title(title)[0] in _YES_MEANS


def read_sexes(column: pd.Series, conventions: Conventions) -> Typed:
    """``male`` or ``female``, from words, from the user's codes, or from a column ``is_male``."""
    meanings = SEX_WORDS | dict(conventions.sex_codes)
    if sexes := _YES_MEANS.get(plain_title(str(column.name))[0]):
        meanings = {word: sexes[answer] for word, answer in cells.YES_OR_NO.items() if word != "-"}
    codes = conventions.codes_of(column.name)
    words = cells.words(without_gaps(column, codes))
    cells.refuse_any(
        column,
        ~cells.is_among(words, _NO_SEX | meanings.keys()),
        'is ambiguous; write male or female, or train with the codes, as in "data.sex_codes='
        '{male:1,female:2}", and with data.missing for any other',
    )
    values = pd.Series(
        np.array([meanings.get(word) for word in words], object), column.index, object
    )
    column_type = ColumnType(
        str(column.name), CATEGORY, missing=codes, codes=tuple(conventions.sex_codes.items())
    )
    return Typed(values.rename(column.name), described(values, column_type))
