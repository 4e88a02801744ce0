"""A user's table of labels."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from beatshape.datasets.localisation import parse_site
from beatshape.errors import BeatshapeError
from beatshape.records.grid import (
    FALLBACK_ENCODING,
    MISSING,
    SPREADSHEET_ERROR,
    Sheet,
    split_unit,
)
from beatshape.tasks.classes import CASE_WORDS, CONTROL_WORDS

_TITLES = {
    "record": ("record", "recordid", "recordname", "recording", "file", "filename", "ecgid"),
    "patient": ("patient", "patientid", "subject", "subjectid"),
    "label": ("label", "class", "target", "diagnosis", "infarction"),
    "age": ("age", "ageyears"),
    "sex": ("sex", "gender"),
    "site": ("site", "localisation", "localization"),
}
_LABELS = dict.fromkeys(CASE_WORDS, 1) | dict.fromkeys(CONTROL_WORDS, 0)
_SEXES = dict.fromkeys(("m", "male", "man"), "male")
_SEXES |= dict.fromkeys(("f", "female", "w", "woman"), "female")
_SEXES |= dict.fromkeys(("u", "unknown", "other", "x", "d"), "")


@dataclass(frozen=True)
class LabelRow:
    """One record's row. ``patient`` is None without such a column, ``label`` for an empty cell."""

    record: str
    patient: str | None
    label: int | None
    age: float | None
    sex: str | None
    site: str | None
    further: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    """The title and the cell of ``site`` and of each other column."""
    outcome: str = field(default="", compare=False)
    """What a case has, if the row's label or its column says so."""


def fold(text: str) -> str:
    """``text`` without the differences of case, spacing and Unicode form that typing brings."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _whole(cell: str) -> str:
    """``7.0``, as a spreadsheet writes it, is ``7``."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def _titles(cells: list[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", fold(split_unit(cell)[0])) for cell in cells]


def _columns(cells: list[str]) -> dict[str, int]:
    titles = _titles(cells)
    return {
        name: titles.index(present[0])
        for name, spellings in _TITLES.items()
        if (present := [title for title in spellings if title in titles])
    }


def is_site(title: str) -> bool:
    """Whether a column may name the infarcted walls."""
    return _titles([title])[0] in _TITLES["site"]


def _score(cells: list[str]) -> int:
    columns = _columns(cells)
    return len(columns) if {"record", "label"} <= columns.keys() else 0


def _class_name(cell: str) -> str:
    """One spelling for ``1``, ``1,0`` and ``1E+00``, and for a word in any case."""
    with suppress(ValueError):
        return f"{float(fold(cell).replace(',', '.')):.15g}"
    return fold(cell)


def _label(cell: str, positive: str | None) -> int | None:
    name = _class_name(cell)
    # "none" can be a class, and is one when the user names the other.
    if name in (MISSING if positive is None else MISSING - {"none"}):
        return None
    if SPREADSHEET_ERROR.fullmatch(cell):
        raise BeatshapeError(f"the label is the spreadsheet error {cell}")
    if positive is not None:
        return int(name == _class_name(positive))
    if name not in _LABELS:
        raise BeatshapeError(
            f"the label {cell!r} is neither 1 nor 0; name the cases' label with data.positive"
        )
    return _LABELS[name]


def _outcome(title: str, cell: str) -> str:
    if fold(cell) in ("mi", "infarction", "myocardial infarction") or fold(title) == "infarction":
        return "infarction"
    is_number = re.fullmatch(r"[-+\d.,eE]+", cell)
    return "" if is_number or fold(cell) in (*CASE_WORDS, *CONTROL_WORDS) else cell


def _parse(cells: dict[str, str], positive: str | None) -> LabelRow:
    text = {name: _whole(fold(cells.get(name, ""))) for name in _TITLES}
    label, age = _label(cells["label"], positive), None
    if text["age"] not in MISSING:
        with suppress(ValueError):
            age = float(text["age"].replace(",", "."))
        if age is None or not 0 <= age < 1000:
            raise BeatshapeError(f"the age {cells['age']!r} is not a number of years")
    if text["sex"] not in MISSING and text["sex"] not in _SEXES:
        raise BeatshapeError(f"the sex {cells['sex']!r} is ambiguous; write male or female")
    if not cells["record"]:
        raise BeatshapeError("the record's name is empty")
    if "patient" in cells and text["patient"] in MISSING - {"na", "nan"}:  # those two are names
        raise BeatshapeError(f"{cells['record']!r} has no patient")
    patient = _whole(cells["patient"]) if "patient" in cells else None
    sex, site = _SEXES.get(text["sex"]) or None, parse_site(text["site"])
    return LabelRow(_whole(cells["record"]), patient, label, age, sex, site)


def read_labels(
    path: Path, positive: str | None = None, encoding: str | None = None
) -> tuple[list[LabelRow], bool]:
    """The rows of a labels table, and whether its code page had to be guessed."""
    rows = []
    try:
        grid = Sheet(path, encoding).grid(_score)
        if grid is None:
            raise BeatshapeError("no header with the columns record and label")
        columns, titles = _columns(grid.header), _titles(grid.header)
        for name, column in columns.items():
            if titles.count(titles[column]) > 1:
                raise BeatshapeError(f"there are two {name} columns; keep one")
        read = {index for name, index in columns.items() if name != "site"}
        others = [i for i, title in enumerate(grid.header) if title and i not in read]
        for line, cells in grid.rows:
            is_comment = cells[0].startswith("#") and not any(cells[1:])
            if is_comment or not (cells[columns["record"]] or cells[columns["label"]]):
                continue  # the second is a row of units or a remark
            try:
                if any(cells[len(grid.header) :]):
                    raise BeatshapeError("it has more cells than the header")
                row = _parse({name: cells[index] for name, index in columns.items()}, positive)
                further = ((grid.header[index], _whole(cells[index])) for index in others)
                outcome = _outcome(grid.header[columns["label"]], cells[columns["label"]])
                rows.append(replace(row, further=tuple(further), outcome=outcome))
            except BeatshapeError as error:
                raise BeatshapeError(f"line {line}: {error}") from None
    except BeatshapeError as error:
        raise BeatshapeError(f"{path}: {error}") from None
    return rows, encoding is None and grid.encoding == FALLBACK_ENCODING
