"""From the outcome's typed columns to labels, and the kind of question that they ask."""

import re
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tables import cells, missing_codes
from beatshape.tables.conventions import SEX_WORDS, Conventions
from beatshape.tables.inference import Typed, typed
from beatshape.tables.numbers import plain_numbers
from beatshape.tables.person import read_sexes
from beatshape.tables.schema import CATEGORY, DATE, NUMBER, YES_OR_NO, ColumnType
from beatshape.tables.titles import usual_titles
from beatshape.tasks.choosing import kind_of_values, require_kind
from beatshape.tasks.classes import CASE_WORDS, CONTROL_WORDS
from beatshape.tasks.task import UNNAMED_TARGET

_MEANINGS = cells.YES_OR_NO | dict.fromkeys(CASE_WORDS, 1) | dict.fromkeys(CONTROL_WORDS, 0)
_INFARCTION = ("mi", "infarction", "myocardial infarction")
_GENERAL_TITLES = ("label", "class", "target", "diagnosis")
_SHARE_OF_SLIPS = 0.05


class Outcome(NamedTuple):
    """``labels`` has an item for each row, which counts only where the outcome is ``known``."""

    labels: np.ndarray
    known: np.ndarray
    targets: tuple[str, ...]
    kind: str
    name: str = ""
    columns: tuple[ColumnType, ...] = ()
    settings: Mapping[str, Any] = MappingProxyType({})
    """Any further arguments of the dataset, such as a horizon."""

    def fields(self, rows: Any) -> dict[str, Any]:
        """The arguments of a ``Dataset`` of some rows."""
        labels, targets = self.labels[rows], self.targets
        if self.kind == "multiclass" and len(targets) > 1:
            targets = tuple(name for name in targets if name in labels)
        return {
            "labels": labels,
            "targets": targets,
            "kind": self.kind,
            "outcome": self.name,
            **self.settings,
        }


def _target_name(title: str, case: str, is_named_by_user: bool) -> str:
    """What to call a yes-or-no target, whose cases are written as ``case``."""
    if cells.word(case) in _INFARCTION or cells.fold(title) == "infarction":
        return "infarction"
    says_nothing = cells.word(case) in _MEANINGS or re.fullmatch(r"[-+\d.,]+", case)
    if is_named_by_user and not says_nothing:
        return case
    return UNNAMED_TARGET if cells.fold(title) in _GENERAL_TITLES else title


def _is_sex(values: pd.Series) -> bool:
    words = set(cells.words(values)) - {""}
    return bool(words) and words <= SEX_WORDS.keys()


def _with_positive(column: pd.Series, positive: Any, conventions: Conventions) -> Outcome:
    """``positive`` is a case, and every other value a control."""
    values, column_type = typed(column, conventions, CATEGORY)
    words = cells.words(values)
    is_case = words == cells.word(positive)
    controls = values.where(~is_case)
    doubts = []
    if not conventions.knows_all_codes_of(column.name):
        numbers = plain_numbers(values.fillna(""))
        if numbers is not None and not missing_codes.is_code(numbers[is_case.argmax()]):
            doubts += missing_codes.check(column, numbers)
        doubts += [
            f"{value!r} under {column.name!r} counts as a control; if it means unknown, add "
            f'"data.missing=[{value}]".'
            for value in controls.dropna().unique()
            if cells.word(value) in cells.UNKNOWN_WORDS
        ]
    case = values[is_case].iloc[0] if is_case.any() else str(positive)
    column_type = replace(
        column_type,
        type=YES_OR_NO,
        categories=(cells.listed(controls.dropna().unique()), case),
        doubts=(*column_type.doubts, *doubts),
    )
    name = _target_name(str(column.name), case, is_named_by_user=True)
    return Outcome(is_case.astype(int), words != "", (name,), "binary", columns=(column_type,))


def _binary(column: pd.Series, outcome: Typed) -> Outcome:
    words = cells.words(outcome.values)
    known = (words != "") & (words != "none")
    if _is_sex(outcome.values):
        labels = np.array([SEX_WORDS.get(word) == "female" for word in words], int)
        return Outcome(labels, known, ("female",), "binary", columns=(outcome.type,))
    cells.refuse_any(
        column,
        known & ~cells.is_among(words, cells.meanings_among(words, _MEANINGS)),
        "is neither 1 nor 0; name the value that marks a case with data.positive, or set data.kind",
    )
    labels = np.array([_MEANINGS.get(word, 0) for word in words], int)
    case = cells.text_of(column.iloc[int(labels.argmax())]) if labels.any() else "1"
    name = _target_name(str(column.name), case, is_named_by_user=False)
    return Outcome(labels, known, (name,), "binary", columns=(outcome.type,))


def _is_binary_with_slips(values: pd.Series) -> bool:
    """Whether it holds words for 1 and 0, with at most a few others among them."""
    words = [word for word in cells.words(values) if word not in ("", "none")]
    meanings = [*map(cells.meanings_among(words, _MEANINGS).get, words)]
    return {0, 1} <= set(meanings) and meanings.count(None) <= _SHARE_OF_SLIPS * len(meanings)


def _typed(column: pd.Series, kind: str | None, conventions: Conventions) -> Typed:
    if conventions.sex_codes and usual_titles([column.name], "sex"):
        return read_sexes(column, conventions)
    wanted = {"multiclass": CATEGORY, "regression": NUMBER}.get(kind or "")
    outcome = typed(column, conventions, wanted, meanings=_MEANINGS)
    if outcome.type.type == DATE:
        raise cells.refusal(column, outcome.values.notna().argmax(), "is a date, not an outcome")
    return outcome


def _classes(outcome: Typed) -> Outcome:
    values, column_type = outcome
    doubts = [
        f"{name!r} under {column_type.title!r} counts as a class; if it means unknown, add "
        f'"data.missing=[{name}]".'
        for name in column_type.categories
        if cells.word(name) in cells.UNKNOWN_WORDS or re.fullmatch(r"-?99+|-9", name)
    ]
    if not column_type.knows_all_codes:
        column_type = replace(column_type, doubts=(*column_type.doubts, *doubts))
    names = np.array([cells.text_of(value) for value in values])
    return Outcome(names, names != "", (column_type.title,), "multiclass", columns=(column_type,))


def _one_column(column: pd.Series, kind: str | None, conventions: Conventions) -> Outcome:
    outcome = _typed(column, kind, conventions)
    known = outcome.values.notna().to_numpy()
    if kind is None and (_is_sex(outcome.values) or _is_binary_with_slips(outcome.values)):
        kind = "binary"
    kind = kind or kind_of_values(outcome.values[known], repr(str(column.name)))
    if kind == "multiclass":
        return _classes(outcome)
    if kind == "regression":
        targets = (str(column.name),)
        return Outcome(outcome.values.to_numpy(), known, targets, kind, columns=(outcome.type,))
    return _binary(column, outcome)


def _one_of_several(marks: Outcome, name: str) -> Outcome:
    """Columns of 0 and 1 as the classes of one outcome, which is known where just one is marked."""
    return marks._replace(
        labels=np.array(marks.targets)[marks.labels.argmax(1)],
        known=marks.known & (marks.labels.sum(1) == 1),
        kind="multiclass",
        name=name,
    )


def read_diagnoses(
    marks: np.ndarray, known: np.ndarray, names: list[str], kind: str | None
) -> Outcome:
    """From (records, diagnoses) of 0 and 1. Three or more that exclude each other are classes."""
    if kind not in (None, "multilabel", "multiclass") and (kind != "binary" or len(names) > 1):
        raise BeatshapeError(f"data.kind={kind} does not suit the target {', '.join(names)}")
    outcome = Outcome(marks, known, tuple(names), "multilabel")
    is_one_each = len(names) > 2 and (marks[known].sum(1) == 1).all()
    if kind == "multiclass" or (kind is None and is_one_each):
        return _one_of_several(outcome, "diagnosis")
    return outcome if len(names) > 1 else outcome._replace(labels=marks[:, 0])


def read_outcome(
    table: pd.DataFrame, conventions: Conventions, kind: str | None = None, positive: Any = None
) -> Outcome:
    """The outcome that all the columns of ``table`` make up."""
    require_kind(kind)
    if kind == "survival":
        raise BeatshapeError("data.kind=survival needs a labels table with times; use data=folder")
    if positive is not None and kind in ("multiclass", "regression"):
        raise BeatshapeError(
            f"data.positive makes two classes, and data.kind is {kind}; remove one of the two"
        )
    if table.shape[1] > 1 and kind in ("binary", "regression"):
        raise BeatshapeError(
            f"data.kind={kind} takes one column, and data.target names {table.shape[1]}"
        )
    parts = [
        _one_column(column, kind if table.shape[1] == 1 else "binary", conventions)
        if positive is None
        else _with_positive(column, positive, conventions)
        for _, column in table.items()
    ]
    if len(parts) == 1:
        return parts[0]
    marks = Outcome(
        labels=np.column_stack([part.labels for part in parts]),
        known=np.all([part.known for part in parts], axis=0),
        targets=tuple(map(str, table)),
        kind="multilabel",
        columns=tuple(part.columns[0] for part in parts),
    )
    return _one_of_several(marks, "class") if kind == "multiclass" else marks
