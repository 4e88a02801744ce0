"""A user's own folder of recordings, with a table of labels."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.datasets.dataset import (
    Dataset,
    NoteWithNames,
    beside,
    require_folder,
    without_outcome,
)
from beatshape.datasets.feature_tables import RowOrder, feature_sources
from beatshape.datasets.inputs import with_inputs
from beatshape.datasets.labels_rows import NAME_THE_COLUMN, ROW_ORDER, Rows, rows_of
from beatshape.datasets.labels_table import (
    groups_of,
    labelled_rows,
    outcome_titles,
    read_labels,
    typed_metadata,
)
from beatshape.datasets.timing import late_covariates, record_times
from beatshape.errors import BeatshapeError, announce
from beatshape.records import RecordFile
from beatshape.records.archives import is_archive, outline
from beatshape.records.files import record_name, resolve
from beatshape.records.finding import record_paths, unread_note
from beatshape.tables.cells import listed
from beatshape.tables.conventions import Conventions
from beatshape.tables.flow import flow_of
from beatshape.tables.matching import NO_RECORD, RecordIndex
from beatshape.tables.reading import Source, Table, errors_named, read_table
from beatshape.tables.schema import Schema
from beatshape.tables.titles import USUAL_TITLES, find_title
from beatshape.tasks.reading import read_outcome
from beatshape.tasks.survival.reading import TimeToEvent, read_follow_up

_NO_PATIENTS = (
    "The labels table has no patient column, so each record is taken for a patient; if anyone "
    "has two records, the scores are too high. data.patient names such a column."
)


def _labels_source(root: Path, labels: Source | None) -> Path | pd.DataFrame:
    if isinstance(labels, pd.DataFrame):
        return labels
    if labels is None:
        tables = sorted(
            file for file in root.iterdir() if file.stem.lower() == "labels" and file.is_file()
        )
        if len(tables) != 1:
            count = "several labels tables" if tables else "no labels.csv"
            raise BeatshapeError(f"{root} has {count}; name the table with data.labels")
        return tables[0]
    if not (path := beside(root, labels)).is_file():
        raise BeatshapeError(f"there is no labels table {labels}; check data.labels")
    return path


def _read(source: Source, record: str | None, target: Any, encoding: str | None) -> Table:
    if record is None:
        keys, lacking = USUAL_TITLES["record"], f"record; {NAME_THE_COLUMN}"
    elif record == ROW_ORDER:
        keys = tuple(map(str, as_list(USUAL_TITLES["label"] if target is None else target)))
        lacking = f"{keys[0]}; check data.target"
    else:
        keys, lacking = (str(record),), f"{record}; check data.record"
    table = read_table(source, keys, encoding)
    if table is None or table.is_keyed_by_numbers:
        raise BeatshapeError(f"no header with a column {lacking}")
    return table


def _record_of(root: Path, file: Path, **reading: Any) -> RecordFile:
    name = record_name(file.relative_to(root) if file.is_relative_to(root) else file)
    return RecordFile(file, id=name, **reading)


def _file_named(root: Path, name: str, **reading: Any) -> RecordFile | None:
    try:
        file = resolve(root / name.replace("\\", "/"))
        return _record_of(root, file, **reading) if file.is_file() else None
    except (OSError, ValueError):  # a cell may hold what no file can be called
        return None


def _recordings(root: Path, tables: list[Any]) -> tuple[list[Path], list[Path]]:
    """The folder's recordings and its unread files, both without the study's ``tables``."""
    paths = {os.path.realpath(table) for table in tables if isinstance(table, Path)}
    names = {Path(path).name for path in paths}
    recordings, unread = (
        [file for file in files if file.name not in names or os.path.realpath(file) not in paths]
        for files in record_paths(root)
    )
    return recordings, unread


def _is_a_table(record: Any) -> bool:
    return ".csv" in record.path.name.lower()


def _require_known_code_page(table: Table, exclusions: dict[str, str]) -> None:
    for name, reason in exclusions.items():
        if table.is_encoding_guessed and reason == "no such file" and not name.isascii():
            raise BeatshapeError(
                f"it is not Unicode and {name!r} matches no file; save it as UTF-8, or name its "
                "code page with data.encoding"
            )


def _notes(root: Path, unread: list[Path], exclusions: dict[str, str]) -> list[str]:
    notes: list[str] = [NoteWithNames(f"{unread_note(root, unread)}.")] if unread else []
    if exclusions:
        name, reason = next(iter(exclusions.items()))
        count = f"{len(exclusions)} labels rows are left out, such as"
        count = count if len(exclusions) > 1 else "1 labels row is left out, namely"
        notes.append(NoteWithNames(f"{count} {name!r}: {reason}."))
    return notes


def _unused_note(metadata: pd.DataFrame, used: set[str]) -> list[str]:
    unused = [title for title in metadata if title not in used and metadata[title].notna().any()]
    if not unused:
        return []
    return [
        f"No model reads the labels table's columns {listed(unused, 20)}; "
        "data.covariates makes them available."
    ]


def _dated(
    records: list[Any], places: list[int], rows: Rows, index: RecordIndex, times: Any
) -> tuple[list[Any], list[Any]]:
    """The ``records`` at these ``places`` with their times; and the table's other records."""
    patients = rows.patients()
    if times is None:
        return records, []
    records = [
        record.carrying(time=times[row]) for record, row in zip(records, places, strict=True)
    ]
    labelled = {NO_RECORD, *rows.numbers[places].tolist()}
    return records, [
        index.records[number].carrying(patient=patients[row], time=times[row])
        for row, number in enumerate(rows.numbers.tolist())
        if patients and number not in labelled
    ]


@contextmanager
def _as_folder(root: PathLike, tables: str) -> Iterator[tuple[Path, Callable[[Any], Any]]]:
    """The folder to list, and what turns one of its records into one that can be read later.

    Of a zip, only the ``tables`` that are named are unpacked, and the records point into it.
    """
    if not (root and is_archive(archive := Path(root).expanduser())):
        yield require_folder(root, "set data.root to the folder of recordings"), lambda same: same
        return

    def is_table(name: str) -> bool:
        return Path(name).stem.lower() == "labels" or name in tables

    with outline(archive, is_table) as outlined:

        def in_archive(record: Any) -> Any:
            if not record.path.is_relative_to(outlined):
                return record
            return record.carrying(path=archive.absolute() / record.path.relative_to(outlined))

        inside = list(outlined.iterdir())
        try:
            yield inside[0] if len(inside) == 1 and inside[0].is_dir() else outlined, in_archive
        except BeatshapeError as error:
            raise BeatshapeError(str(error).replace(str(outlined), str(archive))) from None


def load_folder(
    root: PathLike,
    labels: Source | None = None,
    *,
    target: str | Sequence[str] | None = None,
    kind: str | None = None,
    positive: str | None = None,
    covariates: Sequence[str] | None = None,
    features: Source | Sequence[Source] | None = None,
    fs: float | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    groups: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    record: str | None = None,
    patient: str | None = None,
    missing: Any = None,
    sex_codes: Any = None,
    detection_limits: str | None = None,
    time: str | None = None,
    horizon: float | None = None,
    competing: Any = None,
    date: str | None = None,
) -> Dataset:
    """Index a folder or a zip of recordings in any format; no signal is read yet.

    Parameters
    ----------
    root
        The folder or the zip.
    labels
        A file or a data frame with the columns record and patient, the outcome, and any others. By
        default the file called ``labels`` in ``root``.
    target, kind
        The outcome's column or columns, by default ``label``; and ``binary``, ``multilabel``,
        ``multiclass`` or ``regression``, by default what its values show.
    positive
        The label that marks a case, if it is not a usual one such as 1, yes or MI.
    covariates
        The table's columns for ``Covariates``.
    features
        One or more tables of features by record, for ``Table``. The rows of an array, or of a
        ``.npy`` file, are in the order of the labels table.
    fs, unit, channels
        The sampling rate in hertz, the unit (``mV``, ``uV`` or ``V``) and the leads' names in
        order, for files that do not state them.
    encoding
        The tables' code page, if it is neither Unicode nor Western European.
    groups
        The further columns by which to break the results down; by default all with few values.
    record, patient
        The columns that name the files and the patients, if their titles are not usual ones. With
        ``record="row_order"``, the rows are the records of one array, in order.
    missing
        The codes that mean a gap, such as ``[999, -9]``, or by column ``{"age": [999]}``. An empty
        list says that there are none.
    sex_codes
        Such as ``{"male": 1, "female": 2}``.
    detection_limits
        ``limit`` takes ``<0.01`` as 0.01, and ``half`` as 0.005. Both take ``>50`` as 50.
    time, horizon
        For a time to an event: the column of the time to it or to the end of follow-up, and the
        time by which to give the risk. If ``time`` holds end dates, the horizon is in days.
    competing
        An event that rules it out: a value in the ``target`` column, or a column of yes and no.
    date
        The column of the records' dates, from which end dates are counted; by default ``date``.

    Returns
    -------
    Dataset
        The records that have a label. Its ``schema`` says how each column was read.
    """
    reading: dict[str, Any] = {"fs": fs, "unit": unit, "channels": channels}
    follow_up = TimeToEvent(time, horizon, competing, date)
    conventions = Conventions.of(missing, sex_codes, detection_limits)
    with _as_folder(root, f"{labels} {features}") as (root, located):
        source = _labels_source(root, labels)
        sources = feature_sources(features, root)
        files, unread = _recordings(root, [source, *sources])
        index = RecordIndex(_record_of(root, file, **reading) for file in files)

        with errors_named(source):
            written = _read(source, record, target, encoding)
            conventions = written.conventions(conventions)
            titles = outcome_titles(written.cells, target)
            rows = rows_of(
                written.cells,
                index,
                partial(_file_named, root, **reading),
                record=record,
                patient=patient,
                outcome_titles=titles,
                is_default_outcome=target is None,
            )
            if follow_up.is_asked(kind):
                outcome = read_follow_up(rows.table, titles, follow_up, conventions, positive)
            else:
                outcome = read_outcome(rows.table[titles], conventions, kind, positive)
            table = read_labels(rows, outcome, conventions)
            chosen, exclusions = labelled_rows(rows, table)
            _require_known_code_page(written, exclusions)
            places = list(chosen.values())
            wanted = [find_title(table.further, name) for name in as_list(covariates or [])]
            further = table.further.loc[:, ~table.further.columns.duplicated(keep=False)]
            metadata, types = typed_metadata(further.iloc[places], conventions, wanted)
            factors = groups_of(metadata, groups)

        notes = rows.notes + _notes(root, unread, exclusions if chosen else {})
        named = set(rows.numbers.tolist())
        flow = flow_of(source)
        unnamed = [each for n, each in enumerate(index.records[: len(files)]) if n not in named]
        # Beside recordings of another format, a table that was linked is not a lost record.
        has_tables = any(_is_a_table(index.records[number]) for number in chosen)
        for each in unnamed:
            if has_tables or not (flow and _is_a_table(each)):
                exclusions[each.id] = "not in the labels table"
        exclusions |= {file.relative_to(root).as_posix(): "in no known format" for file in unread}

        records = []
        stated = table.details.iloc[places].to_numpy()
        for number, details, memberships in zip(chosen, stated, factors.to_numpy(), strict=True):
            pairs = tuple(
                pair for pair in zip(factors, memberships, strict=True) if pair[1] is not None
            )
            file = located(index.records[number])
            fields = dict(zip(table.details, details, strict=True))
            records.append(file.carrying(**fields, groups=pairs).identified())
        if rows.patient_title is None and any(each.patient == each.id for each in records):
            notes.insert(0, _NO_PATIENTS)
        notes += _unused_note(
            metadata, {*factors, *wanted, *(c.title for c in table.columns.values())}
        )

        row_cells = rows.table.iloc[places]
        notes += late_covariates(row_cells, list(filter(None, wanted)), titles, flow)
        records, unlabelled = _dated(
            records, places, rows, index, record_times(table.further, date)
        )

        schema = Schema(table.columns | types, conventions=conventions)
        data = Dataset(
            name=f"folder {root.resolve().name}",
            records=without_outcome(records, titles),
            exclusions=exclusions,
            flow=flow,
            unlabelled=[*map(located, unlabelled)],
            metadata=metadata.reset_index(drop=True),
            notes=tuple(map(announce, notes)),
            schema=schema.using(
                {title: types[title] for title in factors if title in types}, "group"
            ),
            **table.outcome.fields(places),
        )
        order = RowOrder(places, len(rows.table), "the labels table")
        return with_inputs(
            data, covariates, sources, order=order, encoding=encoding, titles=written.cells.columns
        )
