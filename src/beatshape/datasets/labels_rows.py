"""Which record, and which patient, each row of a labels table is about."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.records import RecordFile
from beatshape.tables import cells
from beatshape.tables.ids import NO_ID, first_spellings, id_key, require_unrounded
from beatshape.tables.matching import (
    NO_RECORD,
    RecordIndex,
    record_candidates,
    record_column,
    records_named,
)
from beatshape.tables.titles import find_title, plain_title, require_title, usual_titles

ROW_ORDER = "row_order"
"""The value of ``data.record`` by which a table's rows are an array's records, in order."""

NAME_THE_COLUMN = (
    "name the column of the files with data.record, or for the records of one array set "
    f"data.record={ROW_ORDER}"
)

_REDCAP_TITLES = ("redcapeventname", "redcaprepeatinstrument")
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average", "median", "```")


class Rows(NamedTuple):
    """A ``table`` whose every row names a record, and each one's number in the folder's index."""

    table: pd.DataFrame
    record_title: str | None
    patient_title: str | None
    numbers: np.ndarray
    notes: list[str]

    @property
    def names(self) -> list[str]:
        """What each row calls its record."""
        if self.record_title is None:
            return [f"row {number}" for number in range(1, len(self.table) + 1)]
        return [cells.text_of(cell) for cell in self.table[self.record_title]]

    def patients(self) -> list[str] | None:
        """Each row's patient, in one spelling; None if the table has no such column."""
        if self.patient_title is None:
            return None
        column = self.table[self.patient_title]
        cells.refuse_any(column, cells.is_among(cells.words(column), NO_ID), "has no patient id")
        require_unrounded(column)
        return first_spellings(cells.text_of(cell) for cell in column)


def _is_redcap(table: pd.DataFrame) -> bool:
    return any(plain_title(title)[0] in _REDCAP_TITLES for title in table)


def _grouping(column: pd.Series) -> list[int]:
    return pd.factorize(np.array([id_key(cells.text_of(cell)) for cell in column]))[0].tolist()


def _patient_title(table: pd.DataFrame, named: Any, record_title: str | None) -> str | None:
    if named is not None:
        return require_title(table, named, "data.patient")
    title = find_title(table, "patient")
    if title is None and _is_redcap(table):  # REDCap calls a participant a record
        title = find_title(table.columns.drop([record_title], errors="ignore"), "record_id")
    if title is None or plain_title(title)[0] == "patient":
        return title
    for other in usual_titles(table, "patient"):
        if _grouping(table[other]) != _grouping(table[title]):
            raise BeatshapeError(
                f"{title!r} and {other!r} group the rows differently; name the patients' column "
                "with data.patient"
            )
    return title


def _is_empty(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(cells.text_of) == ""


def _with_other_visits(
    table: pd.DataFrame, has_record: np.ndarray, patient_title: str
) -> tuple[pd.DataFrame, list[str]]:
    """The rows with a record, whose empty columns are filled from their patient's other rows.

    A column that any of those rows has is left alone, since a later value is not a baseline one.
    """
    is_empty = _is_empty(table)
    is_elsewhere = (
        is_empty[has_record].all() & ~is_empty.all() & ~table.columns.duplicated(keep=False)
    )
    patients = np.array([id_key(cells.text_of(cell)) for cell in table[patient_title]])
    rows = table[has_record].astype(object)
    titles = list(table.columns[is_elsewhere])
    for title in titles:
        values: dict[str, dict[str, str]] = {patient: {} for patient in patients}
        for patient, cell in zip(patients, table[title], strict=True):
            if cells.text_of(cell):
                values[patient].setdefault(cells.word(cell), cells.text_of(cell))
        rows[title] = [cells.CONFLICT.join(values[each].values()) for each in patients[has_record]]
    if not titles:
        return rows, []
    return rows, [
        f"The columns {cells.listed(titles)} are taken from each patient's rows without a record, "
        "which may be of later visits."
    ]


def _require_no_outcome(rows: pd.DataFrame, first_place: Any, is_default: bool) -> None:
    """Refuse a row that has an outcome and no record. The first may be a row of units."""
    for place, row in rows.iterrows():
        has_outcome = all(cells.text_of(cell)[:1].isalnum() for cell in row)
        if has_outcome and (place != first_place or is_default or row.iloc[0] in ("0", "1")):
            raise BeatshapeError(f"{rows.index.name} {place}: the record's name is empty")


def _in_order(table: pd.DataFrame, index: RecordIndex) -> np.ndarray:
    files = sorted({record.path.name for record in index.records})  # type: ignore[attr-defined]
    if len({record.path for record in index.records}) != 1:  # type: ignore[attr-defined]
        raise BeatshapeError(
            f"data.record={ROW_ORDER} needs one array of records in the folder, and it has "
            f"{cells.listed(files) or 'none'}"
        )
    if len(table) != len(index.records):
        raise BeatshapeError(
            f"it has {len(table)} rows and {files[0]} has {len(index.records)} records, so "
            f"data.record={ROW_ORDER} cannot pair them"
        )
    return np.arange(len(table))


def _add_unlisted_files(
    names: pd.Series, index: RecordIndex, file_named: Callable[[str], RecordFile | None]
) -> None:
    """A table may name a file that the search of the folder did not list, as one outside it."""
    known: set[Path] = {record.path for record in index.records}  # type: ignore[attr-defined]
    for name in dict.fromkeys(filter(None, map(cells.text_of, names))):
        if ".." in name or not index.find(name):
            record = file_named(name)
            if record is not None and record.path not in known:
                index.add(record, alias=name)
                known.add(record.path)


def rows_of(
    table: pd.DataFrame,
    index: RecordIndex,
    file_named: Callable[[str], RecordFile | None],
    *,
    record: Any,
    patient: Any,
    outcome_titles: list[str],
    is_default_outcome: bool,
) -> Rows:
    """Find the columns of the records and the patients, and the record of each row.

    Parameters
    ----------
    index, file_named
        The folder's records, and a way to find a file that is not among them.
    record, patient
        The settings ``data.record`` and ``data.patient``.
    """
    if record == ROW_ORDER and ROW_ORDER not in table:
        return Rows(table, None, _patient_title(table, patient, None), _in_order(table, index), [])
    if record is None:
        others = table.drop(columns=outcome_titles)
        for title in record_candidates(others):
            _add_unlisted_files(table[title], index, file_named)
        record_title = record_column(others, index, NAME_THE_COLUMN)
    else:
        record_title = require_title(table, record, "data.record")
        _add_unlisted_files(table[record_title], index, file_named)
    patient_title = _patient_title(table, patient, record_title)

    has_record = np.array([cells.text_of(cell) != "" for cell in table[record_title]], bool)
    notes: list[str] = []
    if _is_redcap(table) and patient_title is not None:
        table, notes = _with_other_visits(table, has_record, patient_title)
    elif not has_record.all():
        nameless = table.loc[~has_record, outcome_titles]
        _require_no_outcome(nameless, table.index[0], is_default_outcome)
        table = table[has_record]
    numbers = records_named(table[record_title], index, moved=False)
    is_total = cells.is_among(cells.words(table[record_title]), _TOTALS) & (numbers == NO_RECORD)
    table, numbers = table[~is_total], numbers[~is_total]
    is_array = any(getattr(each, "part", None) is not None for each in index.records)
    if is_array and (numbers == NO_RECORD).all():
        raise BeatshapeError(
            f"{record_title!r} names none of the records, such as {index.records[0].id}; "
            f"{NAME_THE_COLUMN}"
        )
    return Rows(table, record_title, patient_title, numbers, notes)
