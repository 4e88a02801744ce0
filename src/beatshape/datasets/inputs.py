"""Columns that a model may read beside the ECG: covariates, and features from elsewhere."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.datasets import cells
from beatshape.datasets.dataset import Dataset
from beatshape.datasets.record_table import find_title, read_table, require_title, rows_of_records
from beatshape.errors import BeatshapeError, announce
from beatshape.records.record import RecordSource
from beatshape.records.rows import rows_in

_ALL_BUT_EQUAL = 0.98
_RECORDS_IN_A_CATEGORY = 5


def _carrying(
    records: Sequence[RecordSource], table: pd.DataFrame, field: str
) -> list[RecordSource]:
    return [
        record.carrying(**{field: row}) for record, row in zip(records, rows_in(table), strict=True)
    ]


def _likeness(column: pd.Series, target: np.ndarray) -> float:
    """Up to 1: the AUC in either direction, or for a numeric target the rank correlation."""
    if column.dtype == object:
        if column.nunique() * _RECORDS_IN_A_CATEGORY > len(column):
            return 0.0
        column = pd.Series(target).groupby(column.to_numpy()).transform("mean")
    known = column.notna().to_numpy()
    ranks, target = column[known].rank().to_numpy(), target[known]
    if 2 * known.sum() < len(known) or not (np.ptp(target) and np.ptp(ranks)):
        return 0.0
    if not set(target.tolist()) <= {0, 1}:
        return abs(np.corrcoef(ranks, pd.Series(target).rank())[0, 1])
    return 0.5 + abs(ranks[target == 1].mean() - ranks[target == 0].mean()) / len(ranks)


def _giveaways(data: Dataset, table: pd.DataFrame) -> list[str]:
    """A warning of the columns whose values, or whose gaps, all but equal a target."""
    alike = [
        str(name)
        for name, column in table.items()
        if any(
            _likeness(form, target) >= _ALL_BUT_EQUAL
            for form in ([column, column.isna().astype(float)] if column.hasnans else [column])
            for target in data.matrix.T
        )
    ]
    if not alike:
        return []
    listed = ", ".join(alike[:5]) + (f" and {len(alike) - 5} more" if len(alike) > 5 else "")
    return [
        announce(
            f"The column {listed} all but equals the outcome. If it was derived from the outcome, "
            "or is not known when the ECG is taken, the scores are too high."
        )
    ]


def with_covariates(data: Dataset, names: Any, written: pd.DataFrame | None = None) -> Dataset:
    """``data`` whose records carry these columns of its metadata, or as ``written``."""
    if not (names := [] if names is None else as_list(names)):
        return data
    columns = {}
    for name in names:
        if find_title([*data.targets, data.outcome], name) and not find_title(
            data.metadata.dropna(axis=1, how="all"), name
        ):
            raise BeatshapeError(f"data.covariates names {name!r}, which is the outcome")
        title = require_title(data.metadata, name, "data.covariates")
        source = written if written is not None and title in written else data.metadata
        columns[title] = cells.typed(source[title]).set_axis(data.metadata.index)
        if columns[title].isna().all():
            raise BeatshapeError(f"data.covariates names {name!r}, which no record has")
    table = pd.DataFrame(columns)
    records = _carrying(data.records, table, "covariates")
    return replace(data, records=records, notes=(*data.notes, *_giveaways(data, table)))


def _given_table(source: PathLike | pd.DataFrame) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        table = (
            source if find_title(source, "record") else source.rename_axis("record").reset_index()
        )
    elif not (path := Path(source).expanduser()).is_file():
        raise BeatshapeError("there is no such file")
    elif path.suffix.lower() == ".parquet":
        return _given_table(pd.read_parquet(path))
    else:
        table = read_table(path)[0]
        return table[table[require_title(table, "record", "it")] != ""]
    return table.set_axis(table[require_title(table, "record", "it")].astype(str))


def matched_table(
    source: PathLike | pd.DataFrame,
    records: Sequence[RecordSource],
    wanted: Callable[[pd.Index], Iterable[str]],
) -> tuple[pd.DataFrame, np.ndarray]:
    """A table's ``wanted`` columns with a row for each record, and the mask of those it names."""
    try:
        table = _given_table(source)
        names = table[require_title(table, "record", "it")]
        titles = list(wanted(table.columns.drop(names.name)))
        if twice := sorted(set(titles) & set(table.columns[table.columns.duplicated()])):
            raise BeatshapeError(f"there are two {twice[0]} columns; keep one")
        values = pd.DataFrame(
            {title: cells.typed(table[title]).to_numpy() for title in titles}, range(len(table))
        )
        rows = rows_of_records(names, records)
        for same in rows:
            if len(same) > 1 and len(values.iloc[same].drop_duplicates()) > 1:
                raise cells.refusal(names, same[-1], "has two rows that differ; keep one")
        if not any(rows):
            raise BeatshapeError(f"it names none of the records, such as {records[0].id}")
    except BeatshapeError as error:
        name = "the table" if isinstance(source, pd.DataFrame) else source
        raise BeatshapeError(f"{name}: {error}") from None
    return values.reindex([same[0] if same else -1 for same in rows]), np.array([*map(bool, rows)])


def with_features(data: Dataset, source: PathLike | pd.DataFrame | None) -> Dataset:
    """``data`` whose records carry a table's columns. A record with no row there is left out."""
    if source is None:
        return data

    def features(titles: pd.Index) -> list[str]:
        others = ("patient", "label", "status", data.outcome or data.targets[0], *data.targets[1:])
        if not (
            kept := list(titles.difference([find_title(titles, n) for n in others], sort=False))
        ):
            raise BeatshapeError("it has no column of features")
        return kept

    table, named = matched_table(source, data.records, features)
    data = replace(data, records=_carrying(data.records, table, "table"))
    if absent := [
        record.id for record, there in zip(data.records, named, strict=True) if not there
    ]:
        note = announce(
            f"{len(absent)} records have no row in the features table, and are left out."
        )
        data = replace(
            data.without(dict.fromkeys(absent, "not in the features table")),
            notes=(*data.notes, note),
        )
    return replace(data, notes=(*data.notes, *_giveaways(data, table[named])))


def supplied(
    records: Sequence[RecordSource], names: Sequence[str], sources: Any
) -> list[RecordSource]:
    """``records`` with what one or more tables have for them of the columns ``names``."""
    values: list[dict[str, Any]] = [{} for _ in records]
    for source in [sources] if isinstance(sources, pd.DataFrame) else as_list(sources):
        titles: dict[str, str] = {}

        def present(columns: pd.Index, titles: dict[str, str] = titles) -> Iterable[str]:
            exact = set(columns)
            titles |= {
                t: name
                for name in names
                if (t := name if name in exact else find_title(columns, name))
            }
            return titles

        table, named = matched_table(source, records, present)
        for row, cells_there in compress(zip(values, table.to_numpy(object), strict=True), named):
            row.update(zip(titles.values(), cells_there, strict=True))
    return [
        record.carrying(covariates={**record.covariates, **row}, table={**record.table, **row})
        for record, row in zip(records, values, strict=True)
    ]
