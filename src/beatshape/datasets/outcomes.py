"""From the cells of the outcome's columns to labels, and the kind of question that they ask."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape.datasets import cells
from beatshape.datasets.cells import fold
from beatshape.errors import BeatshapeError
from beatshape.records.grid import MISSING, SPREADSHEET_ERROR
from beatshape.tasks.choosing import kind_of_values, require_kind
from beatshape.tasks.classes import CASE_WORDS, CONTROL_WORDS
from beatshape.tasks.multiclass import class_names
from beatshape.tasks.task import UNNAMED_TARGET

_WORDS = dict.fromkeys(CASE_WORDS, 1) | dict.fromkeys(CONTROL_WORDS, 0)
_SEXES = {"f": 1, "female": 1, "w": 1, "woman": 1, "m": 0, "male": 0, "man": 0}
_INFARCTION = ("mi", "infarction", "myocardial infarction")
_GENERAL_TITLES = ("label", "class", "target", "diagnosis")


class Outcome(NamedTuple):
    """``labels`` has an item for each row, which counts only where the outcome is ``known``."""

    labels: np.ndarray
    known: np.ndarray
    targets: tuple[str, ...]
    kind: str
    name: str = ""

    def fields(self, rows: Any) -> dict[str, Any]:
        """The arguments of a ``Dataset`` of some rows."""
        labels, targets = self.labels[rows], self.targets
        if self.kind == "multiclass" and len(targets) > 1:
            targets = tuple(name for name in targets if name in labels)
        return {"labels": labels, "targets": targets, "kind": self.kind, "outcome": self.name}


def _word(cell: Any) -> str:
    """One spelling for ``1``, ``1,0`` and ``1E+00``, and for a word in any case."""
    with suppress(ValueError):
        return f"{float(fold(str(cell)).replace(',', '.')):.15g}"
    return fold(str(cell))


def _binary(column: pd.Series, positive: Any) -> Outcome:
    words, title = [_word(cell) for cell in column], str(column.name)
    # "none" can be a class, and is one when the user names the other.
    known = cells.filled(column) & np.array(
        [positive is not None or w != "none" for w in words], bool
    )
    meanings: Mapping[str, int] = _WORDS
    if positive is not None:
        meanings = {word: int(word == _word(positive)) for word in words}
    elif known.any() and all(word in _SEXES for word in compress(words, known)):
        meanings, title = _SEXES, "female"
    for row in np.flatnonzero(known).tolist():
        if SPREADSHEET_ERROR.fullmatch(str(column.iloc[row])):
            raise cells.refusal(column, row, "is a spreadsheet error")
        if words[row] not in meanings:
            remedy = "name the cases' label with data.positive, or set data.kind"
            raise cells.refusal(column, row, f"is neither 1 nor 0; {remedy}")
    labels = np.array([meanings.get(word, 0) for word in words], int)
    case = str(column.iloc[labels.argmax()]) if labels.any() else str(positive or 1)
    if _word(case) in _INFARCTION or fold(title) == "infarction":
        title = "infarction"
    elif (
        positive is not None and _word(case) not in _WORDS and not re.fullmatch(r"[-+\d.,]+", case)
    ):
        title = case
    elif fold(title) in _GENERAL_TITLES:
        title = UNNAMED_TARGET
    return Outcome(labels, known, (title,), "binary")


def _seems_binary(column: pd.Series) -> bool:
    """Whether it holds words for 1 and 0, with at most a few slips among them."""
    words = [word for word in map(_word, column) if word not in MISSING]
    meanings = [_WORDS[word] for word in words if word in _WORDS]
    if all(word in _SEXES for word in words):
        return True
    strays = [word for word in words if word not in _WORDS]
    return not strays or (len(set(meanings)) == 2 and len(strays) <= len(words) / 20)


def _one_column(column: pd.Series, kind: str | None, positive: Any) -> Outcome:
    if kind in ("binary", "multilabel") or positive is not None:
        return _binary(column, positive)
    if kind is None and _seems_binary(column):
        return _binary(column, None)
    values = cells.categories(column) if kind == "multiclass" else cells.typed(column)
    known, title = values.notna().to_numpy(), str(column.name)
    kind = kind or kind_of_values(values[known], repr(title))
    if kind == "binary":
        return _binary(column, None)
    if kind == "multiclass":
        return Outcome(class_names(values), known, (title,), kind)
    if values.dtype == object:
        texts = known & np.isnan(cells.numbers(column))
        raise cells.refusal(column, int(texts.argmax()), "is not a number, as regression needs")
    return Outcome(values.to_numpy(), known, (title,), kind)


def one_of_several(marks: Outcome, name: str) -> Outcome:
    """Columns of 0 and 1 as the classes of one outcome, which is known where just one is marked."""
    names = np.array(marks.targets)[marks.labels.argmax(1)]
    return Outcome(
        names, marks.known & (marks.labels.sum(1) == 1), marks.targets, "multiclass", name
    )


def read_outcome(table: pd.DataFrame, kind: str | None = None, positive: Any = None) -> Outcome:
    """The outcome that all the columns of ``table`` make up."""
    require_kind(kind)
    if positive is not None and kind in ("multiclass", "regression"):
        raise BeatshapeError(f"data.positive makes two classes, and data.kind is {kind}; drop one")
    columns = [column for _, column in table.items()]
    if len(columns) == 1:
        return _one_column(columns[0], kind, positive)
    if kind in ("binary", "regression"):
        raise BeatshapeError(
            f"data.kind={kind} takes one column, and data.target names {len(columns)}"
        )
    parts = [_binary(column, positive) for column in columns]
    labels, known = (
        np.column_stack([p.labels for p in parts]),
        np.all([p.known for p in parts], axis=0),
    )
    marks = Outcome(labels, known, tuple(map(str, table)), "multilabel")
    return one_of_several(marks, "class") if kind == "multiclass" else marks
