"""What the commands on a batch of records share. It needs no scikit-learn, to start quickly."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from beatshape._utils.compute import Compute
from beatshape._utils.status import Status
from beatshape.cli.main import say
from beatshape.cli.writing import claim_output, emit
from beatshape.errors import BeatshapeError
from beatshape.records import RecordFile, find_records

_MAX_EXIT_CODE = 100
# Starting worker processes costs about as much as this many records.
_WORTH_WORKERS = 400


def _find(arguments: Namespace, paths: list[str]) -> list[RecordFile]:
    return find_records(*paths, fs=arguments.fs, unit=arguments.unit, channels=arguments.channels)


def one_record(arguments: Namespace, path: str | None = None) -> RecordFile:
    """The single record at ``path``, which by default is the command's RECORD."""
    path = path or arguments.record
    records = _find(arguments, [path])
    if len(records) > 1:
        raise BeatshapeError(
            f"{path} holds {len(records)} records; name one of them, such as {records[0].id}"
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
    if arguments.windows is not None:
        model.extractor.windows = arguments.windows
    return model


def records_of(arguments: Namespace, paths: list[str]) -> list[RecordFile]:
    """Reserve the output before any work, and find the records."""
    records = _find(arguments, paths)
    claim_output(arguments)
    if arguments.output:
        # An earlier run's table in the same folder is not a recording.
        records = [record for record in records if record.path != arguments.output.absolute()]
    if index := getattr(arguments, "index", None):
        from beatshape.datasets.timing import with_index

        others = [record for record in records if record.path != Path(index).absolute()]
        return with_index(others, index)  # type: ignore[return-value]
    return records


def finish_batch(arguments: Namespace, table: pd.DataFrame, float_format: str | None = None) -> int:
    """Write the table, say how many failed if any did, and give the exit code."""
    emit(arguments, table, float_format)
    what, keys = ("windows", ["record", "start"]) if "start" in table else ("records", ["record"])
    rows = table.drop_duplicates(keys)[["record", "status"]].to_numpy()
    failures = [(record, s.detail) for record, text in rows if (s := Status.read(text)).failed]
    if failures:
        first = ("the first, " if len(failures) > 1 else "") + ": ".join(failures[0])
        say(f"{len(failures)} of {len(rows)} {what} failed; {first}")
    return min(len(failures), _MAX_EXIT_CODE)


def compute_for(arguments: Namespace, records: list[RecordFile]) -> Compute:
    """Workers, if there is enough work to be worth them."""
    if getattr(arguments, "every", None):
        return Compute(arguments.jobs)
    return Compute(arguments.jobs if len(records) > _WORTH_WORKERS else 1, progress=True)
