"""A user's table with a row per record, and finding each record's row in it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from beatshape.datasets.cells import fold, refusal, whole
from beatshape.errors import BeatshapeError
from beatshape.records.grid import FALLBACK_ENCODING, Sheet, split_unit
from beatshape.records.record import RecordSource

TITLES = {
    "record": ("record", "recordid", "recordname", "recording", "file", "filename", "ecgid"),
    "patient": ("patient", "patientid", "subject", "subjectid"),
    "label": ("label", "class", "target", "diagnosis", "infarction"),
    "age": ("age", "ageyears"),
    "sex": ("sex", "gender"),
    "site": ("site", "localisation", "localization"),
}
"""The columns that are known by their titles, and the spellings of each."""


def _plain(title: Any) -> str:
    return re.sub(r"[\W_]", "", fold(split_unit(str(title))[0]))


def find_title(titles: Iterable[Any], name: Any) -> str | None:
    """The title that is ``name``, in any case, with or without a unit, or by :data:`TITLES`."""
    titles = list(titles)
    wanted = [(fold, fold(str(name))), (_plain, _plain(name))]
    wanted += [(_plain, spelling) for spelling in TITLES.get(str(name), ())]
    for form, spelling in wanted:
        matches = [title for title in titles if form(str(title)) == spelling]
        if len(matches) > 1:
            raise BeatshapeError(f"there are two {name} columns; keep one")
        if matches:
            return matches[0]
    return None


def require_title(titles: Iterable[Any], name: Any, key: str) -> str:
    """:func:`find_title` for the column that the setting ``key`` names."""
    titles = list(titles)
    if (title := find_title(titles, name)) is None:
        listed = ", ".join(map(str, titles[:30])) or "none"
        raise BeatshapeError(f"{key} names {str(name)!r}, which is no column; there are {listed}")
    return title


def _header_score(cells: list[str]) -> int:
    titles = {_plain(cell) for cell in cells[:200]}
    known = [name for name, spellings in TITLES.items() if titles.intersection(spellings)]
    return len(known) + (len(cells) > 1) if "record" in known else 0


def read_table(path: Path, encoding: str | None = None) -> tuple[pd.DataFrame, bool]:
    """The cells as text, by line number and title; and whether the code page had to be guessed."""
    grid = Sheet(path, encoding).grid(_header_score)
    if grid is None:
        raise BeatshapeError("no header with a column record")
    record, rows = grid.header.index(require_title(grid.header, "record", "it")), {}
    for line, cells in grid.rows:
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        if cells[record] and any(cells[len(grid.header) :]):
            raise BeatshapeError(f"line {line}: it has more cells than the header")
        rows[line] = cells[: len(grid.header)]
    table = pd.DataFrame(list(rows.values()), list(rows), grid.header, object)
    table = table.loc[:, [bool(title) for title in grid.header]]
    return table, encoding is None and grid.encoding == FALLBACK_ENCODING


def _names(record: RecordSource) -> set[str]:
    """Each way of naming a record: with or without its folders, its ending and leading zeros."""
    paths = [PurePosixPath(record.id)]
    if (file := getattr(record, "path", None)) and record.part is None:  # type: ignore[attr-defined]
        paths.append(PurePosixPath(file.as_posix()))
    ends = ["/".join(path.parts[first:]) for path in paths for first in range(len(path.parts))]
    names = {name for end in ends for name in (end, re.sub(r"(\.[a-zA-Z]\w*)+$", "", end))}
    return {fold(name) for name in names} | {str(int(name)) for name in names if name.isdecimal()}


def rows_of_records(names: pd.Series, records: Sequence[RecordSource]) -> list[list[int]]:
    """For each record, the positions in ``names`` that name it."""
    index, ids = defaultdict(list), {fold(record.id): n for n, record in enumerate(records)}
    for number, record in enumerate(records):
        for name in _names(record):
            index[name].append(number)
    rows: list[list[int]] = [[] for _ in records]
    for row, cell in enumerate(names):
        name = fold(whole(str(cell))).replace("\\", "/").removeprefix("./")
        matches = [ids[name]] if name in ids else index.get(name, [])
        if not matches and name.isdecimal():
            matches = index.get(str(int(name)), [])
        if not matches:  # the table may name it from a folder further up
            ends = ("/".join(name.split("/")[first:]) for first in range(1, name.count("/") + 1))
            matches = next(([ids[end]] for end in ends if end in ids), [])
        if len(matches) > 1:
            listed = ", ".join(records[number].id for number in matches[:3])
            raise refusal(names, row, f"could be any of {listed}; write it in full")
        for number in matches:
            rows[number].append(row)
    return rows
