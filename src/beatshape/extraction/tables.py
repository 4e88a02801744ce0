"""Tables with a row per record, in which a bad record has a status instead of values."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from beatshape._utils.compute import Compute
from beatshape._utils.sequences import as_list
from beatshape._utils.status import Status
from beatshape.errors import BeatshapeError
from beatshape.extraction.batch import Families, in_batches, is_complete, measure_here
from beatshape.extraction.columns import Column
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.family import Family, families_in, names_of
from beatshape.extraction.lazy import LazyBeats, ManyBeats, read_summaries
from beatshape.extraction.previous import as_needed_by
from beatshape.extraction.published import AsPublished
from beatshape.records import RecordSource

Values = Callable[[list[LazyBeats]], np.ndarray]
Refusal = Callable[[LazyBeats], str | None]


def _status(beats: LazyBeats, failure: str | None) -> Status:
    if failure:
        return Status(True, failure)
    status = Status(False, "; ".join(beats.summary["warnings"]))
    return status.noting("simulated record") if beats.summary["simulated"] else status


def _rows(
    given: ManyBeats, families: Families | None, values: Values, refusal: Refusal | None
) -> tuple[list[Status], Any]:
    """A batch's statuses, and the values of its good records. ``families`` are yet to measure."""
    batch: Any = given
    failures: list[str | None] = [None] * len(given)
    if families is not None:
        batch = [copy(beats) for beats in given]  # what is measured goes when the batch does
        failures = measure_here(batch, families, bulk=True)
    read_summaries([beats for beats, failure in zip(batch, failures, strict=True) if not failure])
    if refusal:
        failures = [
            failure or refusal(beats) for beats, failure in zip(batch, failures, strict=True)
        ]
    good = [beats for beats, failure in zip(batch, failures, strict=True) if not failure]
    return [*map(_status, batch, failures)], values(good) if good else None


def record_table(
    handles: np.ndarray,
    measurers: Sequence[Any],
    columns: Sequence[str],
    values: Values,
    compute: Compute | None,
    refusal: Refusal | None = None,
    only_reads: bool = False,
) -> pd.DataFrame:
    """``record``, the ``columns`` that ``values`` gives for good records, and ``status``.

    A model's answers come with its ``refusal`` of some records, and are in double precision. If
    ``values`` ``only_reads`` measurements, the records in the store need no worker.
    """
    table: np.ndarray = np.empty(
        (len(handles), len(columns)), np.float64 if refusal else np.float32
    )
    statuses, families = np.empty(len(handles), object), families_in(measurers)
    here = is_complete(handles, families) if only_reads else np.zeros(len(handles), bool)
    for mask, where, due in ((here, None, None), (~here, compute, families)):
        rows = np.flatnonzero(mask)
        batches = in_batches(_rows, handles[rows], where or Compute(), due, values, refusal)
        for part, (verdicts, good_values) in batches:
            good = np.array([not status.failed for status in verdicts])
            statuses[rows[part]], table[rows[part][~good]] = [*map(str, verdicts)], np.nan
            if good.any():
                table[rows[part][good]] = good_values
    names = pd.DataFrame({"record": [beats.source.id for beats in handles]})
    body = pd.DataFrame(table, columns=list(columns), copy=False)
    return pd.concat([names, body, pd.DataFrame({"status": statuses.tolist()})], axis=1)


def list_columns(features: Sequence[Any], leads: Sequence[str]) -> pd.DataFrame:
    """A row for each column of :func:`extract`, with its family, lead, wave, unit and meaning."""
    columns = []
    for step in features:
        if not hasattr(step, "untrained_columns"):
            raise BeatshapeError(
                f"{type(step).__name__} does not describe its columns; extract a record to see them"
            )
        columns += step.untrained_columns(leads)
    table = pd.DataFrame(columns, columns=Column._fields).rename(columns={"name": "column"})
    return table[["column", "family", "lead", "wave", "unit", "meaning"]]


def extract(
    records: Sequence[RecordSource],
    features: Sequence[Any],
    beats: BeatExtractor | None = None,
    compute: Compute | None = None,
) -> pd.DataFrame:
    """Compute the features that need no training. A bad record does not stop the others.

    Parameters
    ----------
    records
        Records, or the paths of files and folders.
    features
        One or more feature families.
    beats
        A :class:`BeatExtractor`; by default one with the default settings.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.

    Returns
    -------
    DataFrame
        A row for each record, with ``record``, the features and ``status``.
    """
    features, parts, columns = as_list(features), [], []
    handles = (beats or BeatExtractor()).transform(as_needed_by(features, records))
    for step in features:
        if isinstance(step, Family | AsPublished):
            parts.append(step.untrained)
            columns += step.untrained_names(handles[0].leads)
        else:
            fitted = clone(step).fit(handles)
            if not (names := names_of(fitted)):
                raise BeatshapeError(
                    f"{type(step).__name__} does not name its columns; add get_feature_names_out"
                )
            parts.append(fitted.transform)
            columns += names

    def values(good: list[LazyBeats]) -> np.ndarray:
        return np.hstack([part(good) for part in parts])

    if not columns:
        raise BeatshapeError("all these columns are learned from labels; use them in a model")
    whole = [step.family if isinstance(step, AsPublished) else step for step in features]
    stored = all(isinstance(step, Family) and step.cache_key() for step in whole)
    return record_table(handles, features, columns, values, compute, only_reads=stored)
