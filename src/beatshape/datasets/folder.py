"""A user's own folder of recordings, with a table of labels."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.datasets.dataset import Dataset, NoteWithNames, require_folder
from beatshape.datasets.labels_table import LabelRow, fold, is_site, read_labels
from beatshape.errors import BeatshapeError, announce
from beatshape.records import RecordFile
from beatshape.records.files import record_name, resolve
from beatshape.records.finding import record_paths, unread_note
from beatshape.records.grid import MISSING
from beatshape.records.unpacking import COMPRESSED_ENDINGS
from beatshape.tasks.task import UNNAMED_TARGET

_MOST_GROUPS = 20
_ARRAYS = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".parquet")
_UNKNOWN = MISSING - {"none"}
_NO_PATIENTS = (
    "The labels table has no patient column, so each record is taken for a patient; if anyone "
    "has two records, the scores are too high."
)


def _labels_path(root: Path, labels: PathLike | None) -> Path:
    if labels is None:
        tables = sorted(file for file in root.iterdir() if file.stem.lower() == "labels")
        if len(tables) != 1:
            count = "several labels tables" if tables else "no labels.csv"
            raise BeatshapeError(f"{root} has {count}; name the table with data.labels")
        return tables[0]
    for candidate in (Path(labels).expanduser(), root / labels):
        if candidate.is_file():
            return candidate
    raise BeatshapeError(f"there is no labels table {labels}; check data.labels")


def _index(root: Path, files: list[Path]) -> dict[str, set[Path]]:
    """Each way of naming a file: with or without its folders, its ending and leading zeros."""
    index = defaultdict(set)
    for file in files:
        relative = file.relative_to(root)
        names = [relative.as_posix(), relative.with_suffix("").as_posix(), file.name, file.stem]
        if file.suffix.lower() in COMPRESSED_ENDINGS:
            names.append(file.name.rsplit(".", 2)[0])
        for name in [*names, *([file.stem.lstrip("0") or "0"] if file.stem.isdigit() else [])]:
            index[fold(name)].add(file)
    return index


def _find(root: Path, name: str, index: dict[str, set[Path]]) -> Path | None:
    name = name.replace("\\", "/").removeprefix("./")
    matches = index.get(fold(name), set())
    exact = resolve(root / name)
    if len(matches) > 1 and not (root / name).is_file():
        stems = {file for file in matches if file.with_suffix("") == root / name}
        # Beside a recording there may lie an array made from it.
        stems = {file for file in stems if file.suffix.lower() not in _ARRAYS} or stems
        if len(stems) != 1:
            listed = ", ".join(sorted(file.relative_to(root).as_posix() for file in matches)[:3])
            raise BeatshapeError(f"the record {name!r} could be any of {listed}; write it in full")
    return exact if exact.is_file() else next(iter(matches), None)


def _groups(rows: list[LabelRow], wanted: Any) -> list[tuple[tuple[str, str], ...]]:
    """Each row's (factor, group) pairs: of the columns ``wanted``, or all with few values."""
    spellings: dict[str, dict[str, str]] = defaultdict(dict)
    for title, cell in (pair for row in rows for pair in row.further):
        spellings[title].setdefault(fold(cell), cell)
    most = min(_MOST_GROUPS, len(rows) // 2)
    chosen = [
        title for title, cells in spellings.items() if 0 < len(cells.keys() - _UNKNOWN) <= most
    ]
    if any(row.site for row in rows):  # it names walls, which are a factor already
        chosen = [title for title in chosen if not is_site(title)]
    if wanted is not None:
        titles, names = {fold(title): title for title in spellings}, as_list(wanted)
        if unknown := [name for name in names if fold(str(name)) not in titles]:
            raise BeatshapeError(
                f"the labels table has no further column {unknown[0]!r} to group by; "
                f"it has {', '.join(spellings) or 'none'}"
            )
        chosen = [titles[fold(str(name))] for name in names]
    return [
        tuple(
            (title, spellings[title][fold(cell)])
            for title, cell in row.further
            if title in chosen and fold(cell) not in _UNKNOWN
        )
        for row in rows
    ]


def _target(rows: list[LabelRow]) -> str:
    """What the cases have, as far as the table says."""
    names = [row.outcome or ("infarction" if row.site else "") for row in rows if row.label]
    return next(filter(None, names), UNNAMED_TARGET)


def _metadata(rows: list[LabelRow]) -> pd.DataFrame:
    """The further columns that hold anything; as numbers where all their cells are."""
    table = pd.DataFrame([dict(row.further) for row in rows])
    table = table.mask(table.map(fold).isin(_UNKNOWN)).dropna(axis=1, how="all")
    for title in table:
        with suppress(ValueError):
            table[title] = table[title].str.replace(",", ".").astype(float)
    return table


def load_folder(
    root: PathLike,
    labels: PathLike | None = None,
    *,
    positive: str | None = None,
    fs: float | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    groups: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
) -> Dataset:
    """Index a folder of recordings in any supported format; no signal is read yet.

    Parameters
    ----------
    labels
        A table with the columns record, patient and label, and optionally age, sex and site.
        By default the file called ``labels`` in ``root``.
    positive
        The label that means a case, if it is not 1, yes, MI or the like. It names the target.
    fs, unit, channels
        What the recordings do not state themselves.
    encoding
        The labels table's code page, if it is neither Unicode nor Western European.
    groups
        Its further columns by which to break the results down; by default all with few values.
    """
    root = require_folder(root, "set data.root to the folder of recordings")
    table = _labels_path(root, labels)
    rows, guessed = read_labels(table, None if positive is None else str(positive), encoding)
    files, unread = (
        [file for file in paths if file.absolute() != table.absolute()]
        for paths in record_paths(root)
    )
    index = _index(root, files)
    chosen: dict[Path, LabelRow] = {}
    spelling: dict[str, str | None] = {}
    exclusions, listed = {}, set()
    for row in rows:
        file = _find(root, row.record, index)
        listed.add(file)
        if file is None and guessed and not row.record.isascii():
            raise BeatshapeError(
                f"{table} is not Unicode and {row.record!r} matches no file; "
                "save it as UTF-8, or name its code page with data.encoding"
            )
        if file is None or row.label is None:
            exclusions[row.record] = "no such file" if file is None else "no label"
        elif chosen.setdefault(file, row) != row:
            raise BeatshapeError(f"{table}: {row.record!r} has two rows that differ; keep one")
        # Two spellings of one patient would put that patient on both sides of a split.
        spelling.setdefault(fold(row.patient or ""), row.patient)
    notes: list[str] = [NoteWithNames(f"{unread_note(root, unread)}.")] if unread else []
    if exclusions and chosen:
        name, reason = next(iter(exclusions.items()))
        count = f"{len(exclusions)} labels rows are left out, such as"
        count = count if len(exclusions) > 1 else "1 labels row is left out, namely"
        notes.append(NoteWithNames(f"{count} {name!r}: {reason}."))
    for file in files:
        if file not in listed:
            exclusions[record_name(file.relative_to(root))] = "not in the labels table"
    exclusions |= {file.relative_to(root).as_posix(): "in no known format" for file in unread}
    memberships = _groups([*chosen.values()], groups)
    records = [
        RecordFile(
            file,
            fs,
            unit,
            channels,
            id=record_name(file.relative_to(root) if file.is_relative_to(root) else file),
            patient=spelling[fold(row.patient or "")] or "",
            age=row.age,
            sex=row.sex,
            site=row.site,
            groups=pairs,
        ).identified()
        for (file, row), pairs in zip(chosen.items(), memberships, strict=True)
    ]
    if rows and rows[0].patient is None and any(r.patient == r.id for r in records):
        notes.insert(0, _NO_PATIENTS)
    metadata = _metadata([*chosen.values()])
    used = {title for pairs in memberships for title, _ in pairs}
    if any(record.site for record in records):
        used.update(filter(is_site, metadata))
    if unused := [title for title in metadata if title not in used]:
        notes.append(
            f"The labels table's columns {', '.join(unused)} are kept as metadata, and "
            "no model reads them."
        )
    return Dataset(
        name=f"folder {root.resolve().name}",
        records=records,
        labels=np.array([row.label for row in chosen.values()]),
        targets=(_target([*chosen.values()]),),
        exclusions=exclusions,
        metadata=metadata,
        notes=tuple(map(announce, notes)),
    )
