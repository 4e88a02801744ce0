"""A user's own folder of recordings, with a table of labels."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.datasets import cells
from beatshape.datasets.cells import fold
from beatshape.datasets.dataset import (
    Dataset,
    NoteWithNames,
    beside,
    require_folder,
    without_outcome,
)
from beatshape.datasets.inputs import with_covariates, with_features
from beatshape.datasets.labels_table import LabelsTable, read_labels
from beatshape.datasets.record_table import find_title, require_title
from beatshape.errors import BeatshapeError, announce
from beatshape.records import RecordFile
from beatshape.records.archives import archive_around, as_folder, is_archive
from beatshape.records.files import record_name, resolve
from beatshape.records.finding import record_paths, unread_note
from beatshape.records.unpacking import COMPRESSED_ENDINGS

_MOST_GROUPS = 20
_ARRAYS = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".parquet")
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
    if not matches and name.isdecimal():
        matches = index.get(str(int(name)), set())
    # Beside a recording there may lie the zip that it came in.
    matches = {file for file in matches if not archive_around(file)} or matches
    exact = resolve(root / name)
    if len(matches) > 1 and not (root / name).is_file():
        stems = {file for file in matches if file.with_suffix("") == root / name}
        # Beside a recording there may lie an array made from it.
        stems = {file for file in stems if file.suffix.lower() not in _ARRAYS} or stems
        if len(stems) != 1:
            listed = ", ".join(sorted(file.relative_to(root).as_posix() for file in matches)[:3])
            raise BeatshapeError(f"the record {name!r} could be any of {listed}; write it in full")
    return exact if exact.is_file() else next(iter(matches), None)


def _groups(further: pd.DataFrame, wanted: Any) -> pd.DataFrame:
    """The factors to break results down by: the columns ``wanted``, or all with few values."""
    factors = pd.DataFrame(
        {title: cells.categories(column) for title, column in further.items()}, further.index
    )
    if wanted is None:
        return factors.loc[:, factors.nunique().between(1, min(_MOST_GROUPS, len(further) // 2))]
    return factors[[require_title(further, name, "data.groups") for name in as_list(wanted)]]


def _metadata(further: pd.DataFrame) -> pd.DataFrame:
    """Each column as numbers where it can be. What is unclear is refused only if it is used."""
    columns = {}
    for title, column in further.items():
        try:
            columns[title] = cells.typed(column)
        except BeatshapeError:
            columns[title] = cells.categories(column)
    return pd.DataFrame(columns, further.index)


def _rows_by_file(
    root: Path, path: Path, table: LabelsTable, files: list[Path]
) -> tuple[dict[Path, int], dict[str, str]]:
    """The row of each file that has a label, and why the table's other rows are left out."""
    index, chosen, exclusions = _index(root, files), dict[Path, int](), {}
    stated = pd.concat([table.details.drop(columns="id"), _metadata(table.further)], axis=1)
    for row, (line, name) in enumerate(table.details["id"].items()):
        file = _find(root, name, index)
        if file is None and table.guessed and not name.isascii():
            raise BeatshapeError(
                f"{path} is not Unicode and {name!r} matches no file; "
                "save it as UTF-8, or name its code page with data.encoding"
            )
        if file is None:
            exclusions[name] = "no such file"
        elif not table.outcome.known[row]:
            exclusions[name], chosen[file] = "no label", chosen.get(file, -1)
        elif (first := chosen.get(file, -1)) < 0:
            chosen[file] = row
        else:
            pair, labels = stated.iloc[[first, row]], table.outcome.labels
            differing = list(pair.columns[pair.nunique(dropna=False) > 1])
            if np.any(labels[first] != labels[row]) or set(differing) & set(table.details):
                lines = f"lines {stated.index[first]} and {line}"
                raise BeatshapeError(
                    f"{path}: {name!r} has two rows that differ, {lines}; keep one"
                )
            for title in differing:  # which is refused if the column is used
                both = (
                    f"{table.further[title].iloc[first]}{cells.OR}{table.further.loc[line, title]}"
                )
                table.further.loc[stated.index[first], title] = both
    return chosen, exclusions


def _notes(root: Path, unread: list[Path], exclusions: dict[str, str]) -> list[str]:
    notes: list[str] = [NoteWithNames(f"{unread_note(root, unread)}.")] if unread else []
    if exclusions:
        name, reason = next(iter(exclusions.items()))
        count = f"{len(exclusions)} labels rows are left out, such as"
        count = count if len(exclusions) > 1 else "1 labels row is left out, namely"
        notes.append(NoteWithNames(f"{count} {name!r}: {reason}."))
    return notes


def _load_archive(archive: Path, labels: PathLike | None, **options: Any) -> Dataset:
    """A zip of a folder, whose records then point into the zip."""
    with as_folder(archive) as unpacked:
        inside = list(unpacked.iterdir())
        root = inside[0] if len(inside) == 1 and inside[0].is_dir() else unpacked
        try:
            data = load_folder(root, labels, **options)
        except BeatshapeError as error:
            raise BeatshapeError(str(error).replace(str(unpacked), str(archive))) from None
    records: list[Any] = list(data.records)
    for row, record in enumerate(records):
        if record.path.is_relative_to(unpacked):
            path = archive.absolute() / record.path.relative_to(unpacked)
            records[row] = record.carrying(path=path)
    return replace(data, records=records)


def load_folder(
    root: PathLike,
    labels: PathLike | None = None,
    *,
    target: str | Sequence[str] | None = None,
    kind: str | None = None,
    positive: str | None = None,
    covariates: Sequence[str] | None = None,
    features: PathLike | pd.DataFrame | None = None,
    fs: float | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    groups: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
) -> Dataset:
    """Index a folder or a zip of recordings in any format; no signal is read yet.

    Parameters
    ----------
    labels
        A table with the columns record and patient, the outcome, and any others. By default the
        file called ``labels`` in ``root``.
    target, kind
        The outcome's column or columns, by default ``label``; and ``binary``, ``multilabel``,
        ``multiclass`` or ``regression``, by default what its values show.
    positive
        The label that means a case, if it is not 1, yes, MI or the like.
    covariates, features
        The table's columns for ``Covariates``; and a table of features by record, for ``Table``.
    fs, unit, channels
        What the recordings do not state themselves.
    encoding
        The labels table's code page, if it is neither Unicode nor Western European.
    groups
        Its further columns by which to break the results down; by default all with few values.
    """
    if root and is_archive(archive := Path(root).expanduser()):
        stated = {"target": target, "kind": kind, "positive": positive, "covariates": covariates}
        reading = {"fs": fs, "unit": unit, "encoding": encoding, "channels": channels}
        return _load_archive(archive, labels, features=features, groups=groups, **stated, **reading)
    root = require_folder(root, "set data.root to the folder of recordings")
    path, features = _labels_path(root, labels), beside(root, features)
    table = read_labels(path, target, kind, positive, encoding)
    tables = [path.absolute(), *([features.absolute()] if isinstance(features, Path) else [])]
    files, unread = (
        [f for f in paths if f.absolute() not in tables] for paths in record_paths(root)
    )
    listed, exclusions = _rows_by_file(root, path, table, files)
    chosen = {file: row for file, row in listed.items() if row >= 0}
    notes, rows = _notes(root, unread, exclusions if chosen else {}), list(chosen.values())
    for file in files:
        if file not in listed:
            exclusions[record_name(file.relative_to(root))] = "not in the labels table"
    exclusions |= {file.relative_to(root).as_posix(): "in no known format" for file in unread}

    further, records = table.further.iloc[rows], []
    factors = _groups(further, groups)
    details = table.details.iloc[rows].to_dict("records")
    for file, stated, memberships in zip(chosen, details, factors.to_numpy(), strict=True):
        stated["id"] = record_name(file.relative_to(root) if file.is_relative_to(root) else file)
        pairs = tuple(
            pair for pair in zip(factors, memberships, strict=True) if pair[1] is not None
        )
        records.append(RecordFile(file, fs, unit, channels, **stated, groups=pairs).identified())
    if "patient" not in table.details and any(r.patient == r.id for r in records):
        notes.insert(0, _NO_PATIENTS)
    used = {*factors, *(find_title(further, name) for name in as_list(covariates or []))}
    if unused := [
        title for title in further if title not in used and cells.filled(further[title]).any()
    ]:
        notes.append(
            f"No model reads the labels table's columns {', '.join(unused)}; "
            "data.covariates makes them available."
        )
    data = Dataset(
        name=f"folder {root.resolve().name}",
        records=without_outcome(records, as_list(target or [])),
        exclusions=exclusions,
        metadata=_metadata(further).reset_index(drop=True),
        notes=tuple(map(announce, notes)),
        **table.outcome.fields(rows),
    )
    try:
        data = with_covariates(data, covariates, further)
    except BeatshapeError as error:
        raise BeatshapeError(f"{path}: {error}") from None
    return with_features(data, features)
