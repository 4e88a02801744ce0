"""Applying a model to a batch of records, of which some may be bad, or to their windows."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from beatshape._utils.compute import Compute
from beatshape._utils.status import Status
from beatshape.beats.windows import unread_note
from beatshape.errors import SimulatedModelWarning, announce
from beatshape.extraction.lazy import LazyBeats, beats_of
from beatshape.extraction.previous import as_needed_by
from beatshape.extraction.tables import record_table
from beatshape.features.covariates import needs
from beatshape.measurements.intervals import USUAL, intervals
from beatshape.pipeline.given_columns import covariate_readers, doubts_of, with_supplied
from beatshape.pipeline.levels import LEVELS
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import require_fitted
from beatshape.records import RecordSource
from beatshape.records.sliding import sliding_windows

_WINDOWS_AT_ONCE = 64


class _Request(NamedTuple):
    """Where to work, and whether the rows are also to have the record's intervals and axes."""

    compute: Compute | None
    with_intervals: bool


def _intervals(handles: list[LazyBeats]) -> np.ndarray:
    measured = {row: intervals(beats) for row, beats in beats_of(handles)}
    return np.array([[measured[row][name] for name in USUAL] for row in range(len(handles))])


def _answers(model: BeatModel, handles: np.ndarray, request: _Request) -> pd.DataFrame:
    """:func:`predict_records` by this model alone, indexed by the handles' places."""
    targets, readers = model.target_names, covariate_readers(model)
    doubts = doubts_of(model, [handle.source for handle in handles])
    model, with_intervals = model.narrowed(), request.with_intervals

    def values(beats: list[LazyBeats]) -> np.ndarray:
        with warnings.catch_warnings():  # not again from every worker
            warnings.simplefilter("ignore", SimulatedModelWarning)
            table = model.table(beats)
        answers, calls = model.answer(table)
        seen = model.has_seen(beats) if model.seen_ else np.full(len(beats), np.nan)
        unread = [each.summary["mostly_unread"] for each in beats]
        parts: list[Any] = [answers, calls, model.levels(beats, table, answers), seen, unread]
        return np.column_stack([*parts, _intervals(beats)] if with_intervals else parts)

    def refusal(beats: LazyBeats) -> str | None:
        lacking = [name for reader in readers for name in reader.lacks(beats.source)]
        return beats.unfit or (needs(lacking) if lacking else None)

    of_targets = [f"{part}{n}" for part in ("answer", "call", "level") for n in range(len(targets))]
    of_record = ["trained_on", "unread", *(USUAL if with_intervals else ())]
    wide = record_table(
        handles, model.measurers(), [*of_targets, *of_record], values, request.compute, refusal
    )
    if any(doubts):
        statuses = zip(wide["status"], doubts, strict=True)
        wide["status"] = [str(Status.read(text).noting(doubt)) for text, doubt in statuses]
    answer, call, level = (part.ravel() for part in np.hsplit(wide[of_targets].to_numpy(), 3))
    long = wide.loc[wide.index.repeat(len(targets)), ["record", "status", *of_record]]
    long.insert(1, model.task.answer_column, answer)
    if "predicted" not in long:
        long.insert(2, "predicted", pd.array(call, "Int64"))
    if len(targets) > 1 or "target_sets" in model.description:
        long["target"] = np.tile(targets, len(wide))
    if model.task.has_levels:
        long["level"] = pd.Series(level).map(dict(enumerate(LEVELS))).to_numpy(object)
    return long.astype({"trained_on": "Int64"})


def predict_records(
    classifier: BeatModel,
    records: Sequence[RecordSource],
    compute: Compute | None = None,
    *,
    covariates: Any = None,
    every: float | None = None,
) -> pd.DataFrame:
    """Apply a fitted model to some records. A bad record does not stop the others.

    Parameters
    ----------
    classifier
        A fitted classifier, regressor or survival model, such as from :func:`load_model`.
    records
        Records, or the paths of files and folders.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.
    covariates
        One or more tables by record, as files or data frames, with the columns that ``Covariates``
        and ``Table`` read in training. Another unit or coding is refused, and a value far outside
        the training range gets a warning in ``status``.
    every
        Answer for a window that begins each so many seconds, through the whole record. This adds
        the column ``start``. Only a few windows are in memory at a time.

    Returns
    -------
    DataFrame
        ``record``, ``probability``, ``predicted`` and ``status``, of which a failed record has only
        the status. With several targets there is a row for each, and a column ``target``. A
        regressor gives no probability. A classifier's ``level`` is ``likely``, ``possible`` or
        ``unlikely``, or empty if it had too few cases. ``trained_on`` is 1 for a record that the
        model learned from or was calibrated on.
    """
    return answer_table(classifier, records, compute, covariates, every)


def answer_table(
    model: BeatModel,
    records: Sequence[RecordSource],
    compute: Compute | None,
    covariates: Any,
    every: float | None,
    with_intervals: bool = False,
) -> pd.DataFrame:
    """:func:`predict_records`, perhaps with the intervals and axes of the beats that it read."""
    require_fitted(model)
    model.warn_if_simulated()
    records = as_needed_by(model.measurers(), with_supplied(model, records, covariates))
    handles, request = model.extractor.transform(records), _Request(compute, with_intervals)
    if every is not None:
        table = _by_window(model, [handle.source for handle in handles], every, request)
    else:
        table = _with_stand_ins(model, handles, request)
    if unread := list(table.loc[table.pop("unread") == 1, "record"].unique()):
        announce(unread_note(unread, model.extractor.duration, model.extractor.windows))
    # The newer columns come last, for programs that count columns.
    last = [name for name in table if name in ("level", "trained_on", *USUAL)]
    last.sort(key=lambda name: name != "level")
    return table[[*table.columns.drop(last), *last]]


def _by_window(
    model: BeatModel, records: Sequence[RecordSource], every: float, request: _Request
) -> pd.DataFrame:
    extractor, model = model.extractor, copy(model)
    parts: list[pd.DataFrame] = []
    model.beats = clone(extractor).set_params(start=0.0, windows=1, cache=None)
    windows = chain.from_iterable(
        sliding_windows(record, extractor.start, extractor.duration, every) for record in records
    )
    while batch := list(islice(windows, _WINDOWS_AT_ONCE)):
        starts, sources = zip(*batch, strict=True)
        # A short record is done before the workers have started.
        asked = request if parts else request._replace(compute=None)
        table = _with_stand_ins(model, model.extractor.transform(sources), asked)
        parts.append(table.assign(start=np.repeat(starts, len(model.target_names))))
    return pd.concat(parts, ignore_index=True)


def _with_stand_ins(classifier: BeatModel, handles: np.ndarray, request: _Request) -> pd.DataFrame:
    """:func:`_answers`, in which a record that is refused may go to another model."""
    table = _answers(classifier, handles, request)
    handed = defaultdict(list)
    for row in table.index[table["predicted"].isna()].unique():
        if other := classifier.stand_in(handles[row].source):
            handed[other].append(row)
    for (model, note), rows in handed.items():
        theirs = _answers(model, model.extractor.transform(handles[rows]), request)
        statuses = [str(Status.read(text).noting(note)) for text in theirs["status"]]
        theirs = theirs.assign(status=statuses).set_axis(np.array(rows)[theirs.index])
        table = pd.concat([table.drop(index=rows), theirs])
    return table.sort_index(kind="stable").reset_index(drop=True)
