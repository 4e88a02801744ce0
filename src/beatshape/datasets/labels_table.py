"""A user's table of labels: who each record is, its outcome, and its other columns."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape.datasets import cells
from beatshape.datasets.cells import fold, whole
from beatshape.datasets.localisation import parse_site
from beatshape.datasets.outcomes import Outcome, read_outcome
from beatshape.datasets.record_table import find_title, read_table, require_title
from beatshape.errors import BeatshapeError
from beatshape.records.grid import MISSING
from beatshape.tasks.task import UNNAMED_TARGET

_SEXES = dict.fromkeys(("m", "male", "man"), "male")
_SEXES |= dict.fromkeys(("f", "female", "w", "woman"), "female")
_SEXES |= dict.fromkeys(("u", "unknown", "other", "x", "d", *MISSING), "")


class LabelsTable(NamedTuple):
    """Both tables are by line number. ``details`` has the fields of the records, as far as stated.

    ``further`` has the cells of every other column, and ``guessed`` says that the code page was.
    """

    details: pd.DataFrame
    outcome: Outcome
    further: pd.DataFrame
    guessed: bool


def _patients(column: pd.Series) -> list[str]:
    """Each in its first spelling, since two would put one patient on both sides of a split."""
    spellings: dict[str, str] = {}
    names = [whole(cell) for cell in column]
    for row, name in enumerate(names):
        if fold(name) in MISSING - {"na", "nan"}:  # those two are names
            raise cells.refusal(column, row, "names no patient")
    return [spellings.setdefault(re.sub(r"^0+(?=\d+$)", "", fold(name)), name) for name in names]


def _ages(column: pd.Series) -> list[float | None]:
    years = cells.numbers(column)
    for row, cell in enumerate(column):
        if fold(cell) not in MISSING and not 0 <= years[row] < 1000:
            raise cells.refusal(column, row, "is not a number of years")
    return [None if np.isnan(age) else age for age in years.tolist()]


def _sexes(column: pd.Series) -> list[str | None]:
    for row, cell in enumerate(column):
        if fold(cell) not in _SEXES:
            raise cells.refusal(column, row, "is ambiguous; write male or female")
    return [_SEXES[fold(cell)] or None for cell in column]


def _names_walls(column: pd.Series) -> bool:
    """Whether a column ``site`` is the infarct's, and not the hospital's."""
    texts = {fold(cell) for cell in column} - MISSING - {"no", "unknown"}
    return 2 * sum(bool(parse_site(text.replace("?", ""))) for text in texts) > len(texts)


def _parsed(
    table: pd.DataFrame, target: Any, kind: str | None, positive: Any
) -> tuple[pd.DataFrame, Outcome, pd.DataFrame]:
    if target is None and find_title(table, "label") is None:
        raise BeatshapeError(
            f"no column is called label; name the outcome with data.target, from {', '.join(table)}"
        )
    wanted = ["label"] if target is None else as_list(target)
    targets = [require_title(table, name, "data.target") for name in wanted]
    record = require_title(table, "record", "it")
    nameless = table[record] == ""
    for line in table.index[nameless & table[targets].map(lambda c: c[:1].isalnum()).all(axis=1)]:
        if line != table.index[0] or target is None:  # the first may be a row of units
            raise BeatshapeError(f"line {line}: the record's name is empty")
    table = table[~nameless]
    outcome = read_outcome(table[targets], kind, positive)
    details, further = (
        pd.DataFrame({"id": table[record].map(whole)}),
        table.drop(columns=[record, *targets]),
    )
    for name, parse in (("patient", _patients), ("age", _ages), ("sex", _sexes)):
        if title := find_title(further, name):
            details[name] = pd.Series(parse(further.pop(title)), table.index, object)
    if (title := find_title(further, "site")) and _names_walls(further[title]):
        details["site"] = pd.Series(
            [parse_site(cell) for cell in further.pop(title)], table.index, object
        )
        if outcome.targets == (UNNAMED_TARGET,):
            outcome = outcome._replace(targets=("infarction",))
    return details, outcome, further.loc[:, ~further.columns.duplicated()]


def read_labels(
    path: Path,
    target: Any = None,
    kind: str | None = None,
    positive: Any = None,
    encoding: str | None = None,
) -> LabelsTable:
    """Read the table, whose outcome is in the columns ``target``, or else under ``label``."""
    try:
        table, guessed = read_table(path, encoding)
        return LabelsTable(*_parsed(table, target, kind, positive), guessed)
    except BeatshapeError as error:
        raise BeatshapeError(f"{path}: {error}") from None
