"""The commands that turn records into a table."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape import features
from beatshape.beats.listing import COLUMNS, list_beats
from beatshape.cli.main import say
from beatshape.cli.terminal import show
from beatshape.compute import Compute
from beatshape.errors import BeatshapeError
from beatshape.extraction.tables import count_failed
from beatshape.records import RecordFile, find_records
from beatshape.storage import atomic, claim_file, write_csv

_MAX_EXIT_CODE = 100
# Starting worker processes costs about as much as this many records.
_WORTH_WORKERS = 400


def _find(arguments: Namespace, paths: list[str]) -> list[RecordFile]:
    return find_records(*paths, fs=arguments.fs, unit=arguments.unit, channels=arguments.channels)


def one_record(arguments: Namespace) -> RecordFile:
    """The single RECORD of a command."""
    found = _find(arguments, [arguments.record])
    if len(found) > 1:
        raise BeatshapeError(
            f"{arguments.record} holds {len(found)} records; name one of them, such as "
            f"{found[0].id}"
        )
    return found[0]


def open_model(arguments: Namespace) -> Any:
    """The saved model, or the shipped one, set to read from ``--start``."""
    from beatshape.models import load_model

    if arguments.trust:  # the user's classes may lie in the working folder
        sys.path.append(str(Path.cwd()))
    model = load_model(arguments.model, arguments.trust)
    if arguments.start is not None:
        model.extractor.start = arguments.start
    return model


def _start(arguments: Namespace, paths: list[str]) -> list[RecordFile]:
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


def _finish_batch(
    arguments: Namespace, table: pd.DataFrame, float_format: str | None = None
) -> int:
    _emit(arguments, table, float_format)
    failed, total = count_failed(table), table["record"].nunique()
    line = f"{failed} of {total} records failed"
    if failed:
        first = table[table["status"].str.startswith("failed")].iloc[0]
        cause = first["status"].removeprefix("failed")
        line += f"; {'the first, ' * (failed > 1)}{first['record']}{cause}"
    say(line)
    return min(failed, _MAX_EXIT_CODE)


def _compute(arguments: Namespace, records: list[RecordFile]) -> Compute:
    return Compute(arguments.jobs if len(records) > _WORTH_WORKERS else 1, progress=True)


def predict(arguments: Namespace) -> int:
    """``record,probability,predicted,status``."""
    from beatshape.models import predict_records

    records, model = _start(arguments, arguments.records), open_model(arguments)
    model.extractor.cache = arguments.cache
    return _finish_batch(arguments, predict_records(model, records, _compute(arguments, records)))


def extract(arguments: Namespace) -> int:
    """``record``, the features that need no training, and ``status``."""
    from beatshape.cli import config

    records = _start(arguments, arguments.records)
    (plan,) = config.expand([f"features={arguments.features.replace(',', '+')}"], False)
    steps = config.build_features(config.load(plan, arguments.config_dir)["features"])
    window = arguments.start or 0.0, arguments.duration
    extractor = features.BeatExtractor(arguments.leads, *window, cache=arguments.cache)
    return _finish_batch(
        arguments, features.extract(records, steps, extractor, _compute(arguments, records))
    )


def beats(arguments: Namespace) -> int:
    """A row per beat of each whole record."""
    parts = []
    for record in _start(arguments, arguments.records):
        try:
            table, notes = list_beats(record)
            shown = [*notes[:5], f"{len(notes) - 5} more"] if len(notes) > 5 else notes
            status = f"ok: {'; '.join(shown)}" if notes else "ok"
        except BeatshapeError as error:
            table, status = pd.DataFrame(np.nan, [0], COLUMNS), f"failed: {error}"
        parts.append(table.assign(record=record.id, status=status)[["record", *COLUMNS, "status"]])
    return _finish_batch(arguments, pd.concat(parts, ignore_index=True), "%.3f")


def distance(arguments: Namespace) -> None:
    """``reference``, then μ in each lead."""
    references = _start(arguments, arguments.references)
    extractor = features.BeatExtractor(start=arguments.start or 0.0, duration=arguments.duration)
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
    records = _start(arguments, arguments.records)
    table = features.follow_type(records, arguments.lead, per_beat=arguments.per_beat, **window)
    _emit(arguments, table, "%.3f")
    say(f"the type changed {np.count_nonzero(table['reconnections'])} times in {len(table)} rows")
