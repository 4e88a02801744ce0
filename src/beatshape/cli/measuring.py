"""``beatshape measure`` and ``beatshape beats``."""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from beatshape import measurements
from beatshape._utils.status import Status
from beatshape.beats.annotations import write_annotations
from beatshape.beats.listing import COLUMNS, INTERVAL_COLUMNS, KIND_COLUMNS, list_beats
from beatshape.cli.batches import compute_for, finish_batch, records_of
from beatshape.cli.terminal import printable
from beatshape.errors import BeatshapeError
from beatshape.measurements.intervals import FURTHER, in_words
from beatshape.records import RecordFile
from beatshape.records.machine import MEASUREMENTS

_MOST_NOTES = 5


def _with_whole_numbers(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """So that 96 ms is written 96, and not 96.0."""
    return table.assign(**{name: table[name].round().astype("Int64") for name in columns})


def measure(arguments: Namespace) -> int:
    """A row for each record or window. On a terminal, the machine's own values follow in words."""
    records = records_of(arguments, arguments.records)
    table = measurements.measure(
        records,
        start=arguments.start or 0.0,
        duration=arguments.duration,
        every=arguments.every,
        amplitudes=arguments.amplitudes,
        compute=compute_for(arguments, records),
    )
    theirs = table.filter(like="machine_").rename(columns=lambda name: name[len("machine_") :])
    names = [*MEASUREMENTS[1:], *FURTHER]
    whole = [column for column in table if column.removeprefix("machine_") in names]
    table = _with_whole_numbers(table, whole)
    if arguments.output or not sys.stdout.isatty():
        return finish_batch(arguments, table)
    code = finish_batch(arguments, table.loc[:, ~table.columns.str.startswith("machine_")])
    for record, (_, values) in zip(table["record"], theirs.iterrows(), strict=True):
        if values.notna().any():
            print(f"{printable(record)}, by its machine: {in_words(values.dropna().to_dict())}")
    return code


def _annotation_files(records: list[RecordFile], folder: str) -> list[Path]:
    names = [r.path.stem + ("" if r.part is None else f"_{r.part}") for r in records]
    twice = pd.Series(names).duplicated()
    if twice.any():
        raise BeatshapeError(
            f"two records are called {names[twice.argmax()]}, so their annotation files would "
            "overwrite each other; give them in separate commands"
        )
    return [Path(folder).expanduser() / f"{name}.beatshape" for name in names]


def beats(arguments: Namespace) -> int:
    """A row for each beat of each whole record."""
    records, parts = records_of(arguments, arguments.records), []
    files = _annotation_files(records, arguments.annotations) if arguments.annotations else []
    for number, record in enumerate(records):
        try:
            table, notes = list_beats(record, kinds=True, intervals=True)
            if files:
                write_annotations(table, record.read(0, 1).fs, files[number])
            if len(notes) > _MOST_NOTES:
                notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES} more"]
            status = Status(False, "; ".join(notes))
        except BeatshapeError as error:
            table, status = pd.DataFrame(np.nan, [0], COLUMNS), Status(True, str(error))
        parts.append(table.assign(record=record.id, status=str(status)))
    columns = ["record", *COLUMNS, "status", *KIND_COLUMNS]
    if arguments.intervals:
        columns += INTERVAL_COLUMNS
    table = pd.concat(parts, ignore_index=True).reindex(columns=columns)
    whole = [name for name in ("rr", "pr", "qrs", "qt") if name in table]
    return finish_batch(arguments, _with_whole_numbers(table, whole), "%.3f")
