"""A row for each record of a folder, from the files' headers or from a list of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.storage import PathLike
from beatshape.errors import BeatshapeError, announce
from beatshape.linking.columns import column_for, patient_keys
from beatshape.records import RecordFile
from beatshape.records.archives import is_archive
from beatshape.records.files import record_name, stated_person
from beatshape.records.finding import record_paths
from beatshape.records.formats.wfdb import stated_layout
from beatshape.tables import cells
from beatshape.tables.conventions import Conventions
from beatshape.tables.flow import Step, with_flow
from beatshape.tables.large import parts_of
from beatshape.tables.matching import NO_RECORD, RecordIndex, record_column, records_named
from beatshape.tables.person import read_ages, read_sexes
from beatshape.tables.reading import Source, errors_named
from beatshape.tables.times import read_times, record_time_title
from beatshape.tables.titles import USUAL_TITLES, find_title, require_title

COLUMNS = ["record", "patient", "time", "age", "sex", "device", "rate", "length", "leads"]
_USUAL_LIST = "record_list.csv"
_READ_SECONDS = 600.0


def _layout(record: RecordFile) -> tuple[float, float, Sequence[str]]:
    """The rate, the seconds and the leads. Only a WFDB header says them without its samples."""
    if record.path.suffix == ".hea" and (stated := stated_layout(record.path, record.channels)):
        return stated
    windows = [(w.fs, w.duration, w.leads) for w in record.windows(0.0, _READ_SECONDS)]
    if not windows:
        raise BeatshapeError("the record has no samples")
    return windows[0][0], sum(seconds for _, seconds, _ in windows), windows[0][2]


def _row(record: RecordFile) -> dict[str, Any]:
    rate, seconds, leads = _layout(record)
    stated = {k: None if v == "" else v for k, v in stated_person(record)._asdict().items()}
    return {
        "record": record.id,
        **stated,
        "rate": rate,
        "length": round(seconds, 3),
        "leads": " ".join(leads),
    }


def _listed(
    source: Source, records: list[RecordFile], record: Any, patient: Any, time: Any
) -> tuple[pd.DataFrame, int]:
    """What a list says of the records, by their places; and how many of its rows have no file."""
    keys = USUAL_TITLES["record"] if record is None else (record,)
    if not (parts := list(parts_of(source, keys))):
        raise BeatshapeError(f"no header with a column {keys[0]}; name that column with --record")
    table, files = pd.concat(parts), RecordIndex(records)
    if record is None:
        title = record_column(table, files, "name the column of the files with --record")
    else:
        title = require_title(table, record, "--record")
    numbers = records_named(table[title], files)
    is_found = numbers != NO_RECORD
    cells.refuse_any(
        table[title], pd.Series(numbers).duplicated() & is_found, "is listed twice; keep one row"
    )
    details: dict[str, Any] = {}
    if patient is not None or find_title(table, "patient") is not None:
        ids = table[column_for(table, "patient", patient, "--patient")]
        details["patient"] = ids.map(cells.text_of).where(patient_keys(ids) != "").tolist()
    if when := (require_title(table, time, "--time") if time else record_time_title(table)):
        details["time"] = read_times(table[when]).written()
    for name, read in (("age", read_ages), ("sex", read_sexes)):
        if (title := find_title(table, name)) is not None:
            details[name] = read(table[title], Conventions())[0].tolist()
    return pd.DataFrame(details, numbers)[is_found], int(np.sum(~is_found))


def index(
    folder: PathLike,
    listing: Source | None = None,
    *,
    record: str | None = None,
    patient: str | None = None,
    time: str | None = None,
    fs: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
) -> pd.DataFrame:
    """List the records of a folder or a zip in a table, without names or dates of birth.

    Parameters
    ----------
    folder
        A folder or a zip archive of recordings.
    listing
        A table of the records with their patients and times, which go before what the files say.
        Only the records in it are indexed. By default it is the folder's ``record_list.csv``.
    record, patient, time
        That table's columns, if their titles are not usual ones.
    fs, unit, channels
        The sampling rate in hertz, the unit (``mV``, ``uV`` or ``V``) and the leads' names in
        order, for files that do not state them.

    Returns
    -------
    DataFrame
        ``record``, ``patient``, ``time``, ``age``, ``sex``, ``device``, ``rate`` in hertz,
        ``length`` in seconds, and ``leads``. What nothing states is empty.
    """
    root = Path(folder).expanduser()
    if root.is_file() and not is_archive(root) and listing is None:
        root, listing = root.parent, root
    if not (root.is_dir() or is_archive(root)):
        raise BeatshapeError(f"there is no folder {root}")
    if listing is None and (root / _USUAL_LIST).is_file():
        listing = root / _USUAL_LIST
    if listing is None and (record or patient or time):
        raise BeatshapeError("--record, --patient and --time name the columns of a --list")
    records = [
        RecordFile(file, fs, unit, channels, id=record_name(file.relative_to(root)))
        for file in record_paths(root)[0]
    ]
    listed, absent = pd.DataFrame(index=range(len(records))), 0
    if listing is not None:
        with errors_named(listing):
            listed, absent = _listed(listing, records, record, patient, time)
    rows, failures = {}, []
    for number in listed.index:
        try:
            rows[number] = _row(records[number])
        except BeatshapeError as error:
            failures.append(f"{records[number].id}: {error}")
    if not rows:
        cause = f"; {failures[0]}" if failures else " that the list names" if absent else ""
        raise BeatshapeError(f"{root} holds no readable recording{cause}")
    if failures:
        announce(
            f"Left out {cells.counted(len(failures), 'file')} that cannot be read, such as "
            f"{failures[0]}."
        )
    table = pd.DataFrame.from_dict(rows, "index", object).reindex(columns=COLUMNS)
    for name, values in listed.loc[table.index].items():
        table[name] = values.astype(object).where(values.notna(), table[name])
    table = table.astype(dict.fromkeys(("age", "rate", "length"), float)).reset_index(drop=True)
    for name in ("patient", "time"):
        if count := table[name].isna().sum():
            announce(
                f"No {name} is stated for {count} of {len(table)} records; a --list can give it."
            )
    lost = {"listed without a file": absent, "not readable": len(failures)}
    patients = len(set(patient_keys(table["patient"])) - {""})
    step = Step("Indexed", len(table), patients, {why: n for why, n in lost.items() if n})
    return with_flow(table, (step,))
