"""Tables and arrays of features that were computed elsewhere, with a row for each record."""

import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape.datasets.dataset import beside
from beatshape.errors import BeatshapeError
from beatshape.records.record import RecordSource
from beatshape.tables import cells
from beatshape.tables.matching import RecordIndex, record_column, records_named, rows_of_records
from beatshape.tables.reading import Table, read_table
from beatshape.tables.titles import USUAL_TITLES, find_title

_ARRAY_IDS = (*USUAL_TITLES["record"], "records", "id", "ids")


class RowOrder(NamedTuple):
    """Each record's row in an array without ids, its number of rows, and whose order that is."""

    rows: Sequence[int]
    total: int
    owner: str


class Matched(NamedTuple):
    """A table's ``values`` with a row for each record, and the mask of those that it ``names``."""

    values: pd.DataFrame
    names: np.ndarray
    is_by_order: bool = False


def feature_sources(given: Any, root: Path | None = None) -> list[Any]:
    """One or several tables as a list. Paths may be given from the data's folder ``root``.

    The command line gives several as one text, ``[a.csv,b.npy]``, since a path may hold any sign.
    """
    if given is None:
        return []
    is_one = isinstance(given, pd.DataFrame | np.ndarray)
    sources = [given] if is_one else as_list(given)
    if isinstance(given, str) and not beside(root or Path(), given).exists():
        parts = given.removeprefix("[").removesuffix("]").split(",")
        sources = [part.strip().strip("'\"") for part in parts]
    return [beside(root or Path(), source) for source in sources]


def is_array(source: Any) -> bool:
    """Whether a source is an array or a NumPy file."""
    if isinstance(source, Path):
        return source.suffix.lower() in (".npy", ".npz")
    return isinstance(source, np.ndarray)


def _arrays_in(source: Any) -> dict[str, np.ndarray]:
    if isinstance(source, np.ndarray):
        return {"": source}
    if not source.is_file():
        raise BeatshapeError("there is no such file")
    try:
        loaded = np.load(source, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"": loaded}
        with loaded:
            return dict(loaded)
    except (ValueError, EOFError, zipfile.BadZipFile):
        raise BeatshapeError(
            "not a NumPy file of plain numbers and text, or a damaged one"
        ) from None


def _array_table(source: Any, number: int) -> Table:
    """The columns of the first array are ``embedding_0``…, and of the second ``embedding2_0``…."""
    arrays = _arrays_in(source)
    ids = [arrays.pop(name) for name in list(arrays) if name.lower().replace("_", "") in _ARRAY_IDS]
    matrices = [each for each in arrays.values() if each.ndim == 2 and each.dtype.kind in "biuf"]
    if len(matrices) != 1:
        shapes = cells.listed([each.shape for each in arrays.values()])
        raise BeatshapeError(f"it must hold one array of records × features, and has {shapes}")
    table = pd.DataFrame(
        matrices[0].astype(float), pd.RangeIndex(1, len(matrices[0]) + 1, name="row")
    )
    table = table.add_prefix("embedding_" if number == 1 else f"embedding{number}_")
    if ids and ids[0].shape != (len(table),):
        raise BeatshapeError(f"it has {ids[0].size} ids for {len(table)} rows")
    if ids:
        names = pd.Series(ids[0].astype(str), table.index, object, "record")
        table = pd.concat([names, table], axis=1)
    return Table(table)


def read_sources(
    sources: Sequence[Any], place: int, record_titles: Sequence[str], encoding: str | None = None
) -> Table:
    """The cells of the table at a ``place`` among the ``sources``."""
    if is_array(sources[place]):
        return _array_table(sources[place], sum(map(is_array, sources[: place + 1])))
    table = read_table(sources[place], [*record_titles, *USUAL_TITLES["record"]], encoding)
    if table is None:
        raise BeatshapeError("no header with a column record")
    return table


def _by_order(table: pd.DataFrame, order: RowOrder) -> list[list[int]]:
    if len(table) != order.total:
        raise BeatshapeError(
            f"it has {len(table)} rows and no ids, and {order.owner} has {order.total}; give it "
            "the same rows, or save it as .npz with the records' names under record"
        )
    return [[row] for row in order.rows]


def matched(
    written: Table,
    records: Sequence[RecordSource],
    read: Callable[[pd.DataFrame], pd.DataFrame],
    *,
    order: RowOrder | None,
    record_titles: Sequence[str] = (),
) -> Matched:
    """Give each record its row of a table.

    Parameters
    ----------
    read
        Types the rows that belong to the records; it gets them without the records' column.
    order
        For an array, its rows' order, in case it has no ids.
    record_titles
        What the study's own table calls the records' column.
    """
    table = written.cells
    is_by_order = order is not None and "record" not in table
    if order is not None and is_by_order:
        rows = _by_order(table, order)
        names = pd.Series(table.index, table.index)
    else:
        by_id = {record.id: record for record in records}  # one may be asked about twice
        index = RecordIndex(by_id.values())
        stated = [title for name in record_titles if (title := find_title(table, name))]
        title = (
            stated[0] if stated else record_column(table, index, "call that of the files record")
        )
        names = table[title]
        table = table.drop(columns=title)
        rows_by_id = rows_of_records(records_named(names, index), index.records)
        rows = [rows_by_id[record.id] for record in records]
    if written.is_keyed_by_numbers and not all(rows):
        raise BeatshapeError("it has no column record, and its index does not name every record")
    if not any(rows):
        raise BeatshapeError(f"none of its rows matches a record's id, such as {records[0].id}")

    used = sorted({row for same in rows for row in same})
    values = read(table.iloc[used]).set_axis(used)
    for same in rows:
        if len(same) > 1 and values.shape[1] and len(values.loc[same].drop_duplicates()) > 1:
            raise cells.refusal(names, same[-1], "has two rows that differ; keep one")
    firsts = [same[0] if same else -1 for same in rows]
    is_named = np.array([bool(same) for same in rows])
    return Matched(values.reindex(firsts).reset_index(drop=True), is_named, is_by_order)
