"""The commands that turn records into a table."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape import extraction, features
from beatshape._utils.compute import Compute
from beatshape._utils.storage import atomic, claim_file, write_csv
from beatshape.beats.listing import COLUMNS, KIND_COLUMNS, list_beats
from beatshape.cli.main import say
from beatshape.cli.terminal import show
from beatshape.errors import BeatshapeError
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.tables import Status
from beatshape.records import RecordFile, find_records

_MAX_EXIT_CODE = 100
# Starting worker processes costs about as much as this many records.
_WORTH_WORKERS = 400


def _find(arguments: Namespace, paths: list[str]) -> list[RecordFile]:
    return find_records(*paths, fs=arguments.fs, unit=arguments.unit, channels=arguments.channels)


def one_record(arguments: Namespace) -> RecordFile:
    """The single RECORD of a command."""
    records = _find(arguments, [arguments.record])
    if len(records) > 1:
        raise BeatshapeError(
            f"{arguments.record} holds {len(records)} records; name one of them, such as "
            f"{records[0].id}"
        )
    return records[0]


def open_model(arguments: Namespace, targets: Any) -> Any:
    """The saved model, or the shipped one, set to read from ``--start``."""
    from beatshape.pretrained.shipped import load_model

    if arguments.trust:  # the user's classes may lie in the working folder
        sys.path.append(str(Path.cwd()))
    model = load_model(arguments.model, arguments.trust, targets=targets)
    if arguments.start is not None:
        model.extractor.start = arguments.start
    return model


def records_of(arguments: Namespace, paths: list[str]) -> list[RecordFile]:
    """Reserve the output before any work, and find the records."""
    records = _find(arguments, paths)
    if arguments.output:
        if Path(arguments.output).suffix.lower() not in (".csv", ".parquet"):
            raise BeatshapeError(f"--output {arguments.output} must end in .csv or .parquet")
        arguments.output = claim_file(arguments.output)
        # An earlier run's table in the same folder is not a recording.
        records = [record for record in records if record.path != arguments.output.absolute()]
    return records


def _emit(arguments: Namespace, table: pd.DataFrame, float_format: str | None = None) -> None:
    if not arguments.output:
        show(table, float_format)
    elif arguments.output.suffix.lower() == ".csv":
        write_csv(arguments.output, table, float_format)
    elif not table.columns.is_unique:
        twice = table.columns[table.columns.duplicated()][0]
        raise BeatshapeError(f"two feature sets both have {twice}; drop one, or write CSV")
    else:
        with atomic(arguments.output) as scratch:
            table.to_parquet(scratch, index=False)


def finish_batch(arguments: Namespace, table: pd.DataFrame, float_format: str | None = None) -> int:
    """Write the table, say how many failed, and give the exit code."""
    _emit(arguments, table, float_format)
    what, keys = ("windows", ["record", "start"]) if "start" in table else ("records", ["record"])
    rows = table.drop_duplicates(keys)[["record", "status"]].to_numpy()
    failures = [(record, s.detail) for record, text in rows if (s := Status.read(text)).failed]
    line = f"{len(failures)} of {len(rows)} {what} failed"
    if failures:
        line += ("; the first, " if len(failures) > 1 else "; ") + ": ".join(failures[0])
    say(line)
    return min(len(failures), _MAX_EXIT_CODE)


def compute_for(arguments: Namespace, records: list[RecordFile]) -> Compute:
    """Workers, if there is enough work to be worth them."""
    if getattr(arguments, "every", None):
        return Compute(arguments.jobs)
    return Compute(arguments.jobs if len(records) > _WORTH_WORKERS else 1, progress=True)


def extract(arguments: Namespace) -> int:
    """``record``, the features that need no training, and ``status``."""
    from beatshape.config import building, composing

    records = records_of(arguments, arguments.records)
    chosen = f"features={arguments.features.replace(',', '+')}"
    steps = building.build_features(composing.load([chosen], arguments.config_dir)["features"])
    window = arguments.start or 0.0, arguments.duration
    extractor = BeatExtractor(arguments.leads, *window, cache=arguments.cache)
    return finish_batch(
        arguments, extraction.extract(records, steps, extractor, compute_for(arguments, records))
    )


def beats(arguments: Namespace) -> int:
    """A row per beat of each whole record."""
    parts = []
    for record in records_of(arguments, arguments.records):
        try:
            table, notes = list_beats(record, kinds=True)
            shown = [*notes[:5], f"{len(notes) - 5} more"] if len(notes) > 5 else notes
            status = Status(False, "; ".join(shown))
        except BeatshapeError as error:
            table, status = pd.DataFrame(np.nan, [0], COLUMNS), Status(True, str(error))
        table = table.assign(record=record.id, status=str(status))
        parts.append(table.reindex(columns=["record", *COLUMNS, "status", *KIND_COLUMNS]))
    return finish_batch(arguments, pd.concat(parts, ignore_index=True), "%.3f")


def distance(arguments: Namespace) -> None:
    """``reference``, then μ in each lead."""
    references = records_of(arguments, arguments.references)
    extractor = BeatExtractor(start=arguments.start or 0.0, duration=arguments.duration)
    handles = extractor.transform([one_record(arguments), *references])
    beam = features.SpiralBeam(arguments.detail, arguments.lift)
    library = beam.library(handles[1:], np.zeros(len(references), int))
    # Asked for by name, a record's distance to itself is wanted too.
    distances = library.distances(None, beam.modes(handles[:1]))[0]
    table = pd.DataFrame(distances.T, columns=handles[0].leads)
    table.insert(0, "reference", [reference.id for reference in references])
    _emit(arguments, table, "%.4f")


def types(arguments: Namespace) -> None:
    """A lead's topological type in each record or beat, and how far it moved."""
    window = {"start": arguments.start or 0.0, "duration": arguments.duration}
    records = records_of(arguments, arguments.records)
    table = extraction.follow_type(records, arguments.lead, per_beat=arguments.per_beat, **window)
    _emit(arguments, table, "%.3f")
    say(f"the type changed {np.count_nonzero(table['reconnections'])} times in {len(table)} rows")
