"""Finding the record that each row of a table names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.records.archives import archive_around
from beatshape.records.files import RecordFile, id_in_array
from beatshape.records.record import RecordSource
from beatshape.records.unpacking import COMPRESSED_ENDINGS
from beatshape.tables import cells
from beatshape.tables.dates import looks_like_a_date
from beatshape.tables.ids import id_key, require_unrounded
from beatshape.tables.titles import usual_titles

NO_RECORD = -1

_ARRAYS = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".parquet")
_ENDING = re.compile(r"\.[a-zA-Z]\w*$")
_folder_key = lru_cache(maxsize=2**12)(id_key)

Folders = tuple[str, ...]


def _parts(name: str) -> tuple[Folders, str]:
    *folders, last = name.replace("\\", "/").split("/")
    return tuple(_folder_key(folder) for folder in folders if folder not in ("", ".")), last


def _ends_with(folders: Folders, end: Folders) -> bool:
    return not end or folders[-len(end) :] == end


def _spellings(file_name: str) -> set[str]:
    """A file's name with and without its ending. An array's ``#3`` stays."""
    name, part = re.fullmatch(r"(.*?)(#\d+)?", file_name, re.DOTALL).groups("")  # type: ignore[union-attr]
    stem = _ENDING.sub("", name)
    names = {name, stem}
    if name.lower().endswith(COMPRESSED_ENDINGS):
        names.add(_ENDING.sub("", stem))
    if name.lower().endswith(".hea"):
        names |= {f"{stem}.dat", f"{stem}.mat"}
    return {each + part for each in names}


class _Entry(NamedTuple):
    number: int
    names: set[str]
    folders: Folders
    """Those in its id."""
    all_folders: Folders
    is_copy: bool
    """Beside a recording there may lie an array made from it, or the zip that it came in."""


def _entry(number: int, record: RecordSource) -> _Entry:
    folders, name = _parts(record.id)
    if not isinstance(record, RecordFile):
        return _Entry(number, _spellings(name), folders, folders, False)
    part = "" if record.part is None else f"#{record.part}"
    names = {name, *_spellings(record.path.name + part)}
    if (stated := id_in_array(record)) is not None:
        names.add(stated)
    is_copy = record.path.suffix.lower() in _ARRAYS or archive_around(record.path) is not None
    return _Entry(number, names, folders, _parts(record.path.as_posix())[0], is_copy)


class RecordIndex:
    """Finds a record by its name, with or without folders and ending, or by its id in an array."""

    def __init__(self, records: Iterable[RecordSource]) -> None:
        self.records: list[RecordSource] = []
        self._entries: list[_Entry] = []
        self._aliases: dict[str, int] = {}
        self._by_name: dict[tuple[Folders, str], list[_Entry]] = defaultdict(list)
        for record in records:
            self.add(record)

    def add(self, record: RecordSource, alias: str | None = None) -> None:
        """Take in one more record. An ``alias`` is a name that surely means it."""
        entry = _entry(len(self.records), record)
        if alias is not None:
            self._aliases[alias] = entry.number
        self.records.append(record)
        self._entries.append(entry)
        # By the last folder too, since every patient's folder may hold an ecg.csv.
        for key in {id_key(name) for name in entry.names}:
            for folders in {(), entry.folders[-1:], entry.all_folders[-1:]}:
                self._by_name[folders, key].append(entry)

    def find(self, name: str) -> list[int]:
        """The records that a name fits best: one, none, or several that it fits equally."""
        if name in self._aliases:
            return [self._aliases[name]]
        folders, last = _parts(name)
        ranks = {
            entry.number: (entry.folders == folders, last in entry.names, not entry.is_copy)
            for entry in self._by_name.get((folders[-1:], id_key(last)), ())
            if _ends_with(entry.all_folders, folders) or _ends_with(entry.folders, folders)
        }
        best = max(ranks.values(), default=None)
        return [number for number, rank in ranks.items() if rank == best]

    def find_moved(self, name: str) -> list[int]:
        """The same for a name that begins with other folders, as on another machine."""
        folders, last = _parts(name)
        for first in range(1, len(folders) + 1):
            rest = folders[first:]
            numbers = self.find("/".join([*rest, last]))
            if moved := [n for n in numbers if self._entries[n].folders == rest]:
                return moved
        return []

    def names_its_true_folder(self, name: str, number: int) -> bool:
        """Whether a name that was found has more of the record's folders than its id has."""
        return len(_parts(name)[0]) > len(self._entries[number].folders)


def _only(names: pd.Series, row: int, numbers: list[int], index: RecordIndex) -> int:
    if len(numbers) > 1:
        choices = ", ".join(index.records[number].id for number in numbers[:3])
        raise cells.refusal(names, row, f"could be any of {choices}; write it in full")
    return numbers[0] if numbers else NO_RECORD


def records_named(names: pd.Series, index: RecordIndex, moved: bool = True) -> np.ndarray:
    """For each row, the number of the record that it names, or ``NO_RECORD``.

    Names from other folders count if the files may have ``moved``: no row names the true folder,
    and no two folders claim one record.
    """
    require_unrounded(names)
    texts = [cell if isinstance(cell, str) else cells.text_of(cell) for cell in names]
    numbers = np.array(
        [_only(names, row, index.find(text), index) for row, text in enumerate(texts)], int
    )
    found = np.flatnonzero(numbers != NO_RECORD)
    if len(found) and not moved:
        return numbers
    if any(index.names_its_true_folder(texts[row], numbers[row]) for row in found):
        return numbers
    claimed: dict[int, Folders] = {}
    for row in np.flatnonzero(numbers == NO_RECORD).tolist():
        numbers[row] = _only(names, row, index.find_moved(texts[row]), index)
        folders = _parts(texts[row])[0]
        if numbers[row] != NO_RECORD and claimed.setdefault(numbers[row], folders) != folders:
            record = index.records[numbers[row]].id
            raise cells.refusal(
                names,
                row,
                f"is one of several rows that could mean {record}; "
                "keep only the rows of the folder that is read",
            )
    return numbers


def _is_a_path(text: str) -> bool:
    """Whether a cell has an ending or a folder, unlike a row number, a date or ``5 mg/dL``."""
    has_folder = re.search(r"[/\\]", text) and not re.match(r"[-+<>\d]", text)
    return bool(_ENDING.search(text) or has_folder) and not looks_like_a_date(text)


def _names_files(column: pd.Series) -> bool:
    texts = [text for text in map(cells.text_of, column.iloc[:50]) if text]
    return 2 * sum(map(_is_a_path, texts)) > len(texts)


def record_candidates(table: pd.DataFrame) -> list[str]:
    """The columns that may name the records: by their titles, or as they hold files' names."""
    titled = usual_titles(table.columns, "record")
    if twice := [title for title in titled if titled.count(title) > 1]:
        raise BeatshapeError(f"there are two {twice[0]} columns; keep one")
    untitled = table.loc[:, ~table.columns.duplicated() & ~table.columns.isin(titled)]
    texts = untitled.iloc[:, :200].select_dtypes(exclude=["number", "bool"])
    return titled + [title for title, column in texts.items() if _names_files(column)]


def record_column(table: pd.DataFrame, index: RecordIndex, remedy: str) -> str:
    """The column that names the records. Where two disagree, only files' names are trusted."""
    candidates = record_candidates(table)
    if not candidates:
        raise BeatshapeError(f"no column is called record; {remedy}")
    if len(candidates) == 1:
        return candidates[0]
    named = {}
    for title in candidates:
        texts = [cells.text_of(cell) for cell in table[title]]
        found = {text: index.find(text) or index.find_moved(text) for text in set(texts)}
        named[title] = np.array([found[t][0] if len(found[t]) == 1 else NO_RECORD for t in texts])
    fitting = [title for title in candidates if (named[title] != NO_RECORD).any()] or candidates[:1]
    fitting.sort(key=lambda title: -np.sum(named[title] != NO_RECORD))
    best = fitting[0]
    for other in fitting[1:]:
        are_both_found = (named[best] != NO_RECORD) & (named[other] != NO_RECORD)
        differs = are_both_found & (named[best] != named[other])
        if not differs.any():
            continue
        with_files = [title for title in (best, other) if _names_files(table[title])]
        if len(with_files) != 1:
            raise cells.refusal(
                table[best], differs.argmax(), f"and {other!r} name different records; {remedy}"
            )
        best = with_files[0]
    return best


def rows_of_records(numbers: np.ndarray, records: Sequence[RecordSource]) -> dict[str, list[int]]:
    """For each record's id, the rows that name it, from :func:`records_named`."""
    rows: dict[str, list[int]] = {record.id: [] for record in records}
    for row, number in enumerate(numbers.tolist()):
        if number != NO_RECORD:
            rows[records[number].id].append(row)
    return rows
