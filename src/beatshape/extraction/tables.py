"""Tables with a row per record, in which a bad record has a status instead of values."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from beatshape.compute import Compute
from beatshape.errors import BeatshapeError
from beatshape.extraction.batch import Families, in_batches, is_complete, measure_here
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.family import Family, families_in, names_of
from beatshape.extraction.lazy import LazyBeats, ManyBeats, read_summaries
from beatshape.extraction.published import AsPublished
from beatshape.records import RecordSource
from beatshape.sequences import as_list

Values = Callable[[list[LazyBeats]], np.ndarray]


def _status(beats: LazyBeats, failure: str | None) -> str:
    if failure:
        return f"failed: {failure}"
    notes = ["simulated record"] * beats.summary["simulated"] + beats.summary["warnings"]
    return f"ok: {'; '.join(notes)}" if notes else "ok"


def count_failed(table: pd.DataFrame) -> int:
    """How many records of a :func:`record_table` failed."""
    return table.loc[table["status"].str.startswith("failed"), "record"].nunique()


def _rows(
    given: ManyBeats, families: Families | None, values: Values, answers: bool
) -> tuple[list[str], Any]:
    """A batch's statuses, and the values of its good records. ``families`` are yet to measure."""
    batch: Any = given
    failures: list[str | None] = [None] * len(given)
    if families is not None:
        batch = [copy(beats) for beats in given]  # what is measured goes when the batch does
        failures = measure_here(batch, families, bulk=True)
    read_summaries([beats for beats, failure in zip(batch, failures, strict=True) if not failure])
    if answers:
        failures = [failure or beats.unfit for beats, failure in zip(batch, failures, strict=True)]
    good = [beats for beats, failure in zip(batch, failures, strict=True) if not failure]
    return [*map(_status, batch, failures)], values(good) if good else None


def record_table(
    handles: np.ndarray,
    measurers: Sequence[Any],
    columns: Sequence[str],
    values: Values,
    compute: Compute | None,
    answers: bool = False,
    only_reads: bool = False,
) -> pd.DataFrame:
    """``record``, the ``columns`` that ``values`` gives for good records, and ``status``.

    A model's ``answers`` are in double precision, and are refused for a record that is unfit. If
    ``values`` ``only_reads`` measurements, the records in the store need no worker.
    """
    table: np.ndarray = np.empty(
        (len(handles), len(columns)), np.float64 if answers else np.float32
    )
    statuses, families = np.empty(len(handles), object), families_in(measurers)
    here = is_complete(handles, families) if only_reads else np.zeros(len(handles), bool)
    for mask, where, due in ((here, None, None), (~here, compute, families)):
        rows = np.flatnonzero(mask)
        batches = in_batches(_rows, handles[rows], where or Compute(), due, values, answers)
        for part, (texts, found) in batches:
            good = np.array([text.startswith("ok") for text in texts])
            statuses[rows[part]], table[rows[part][~good]] = texts, np.nan
            if good.any():
                table[rows[part][good]] = found
    names = pd.DataFrame({"record": [beats.source.id for beats in handles]})
    body = pd.DataFrame(table, columns=list(columns), copy=False)
    return pd.concat([names, body, pd.DataFrame({"status": statuses.tolist()})], axis=1)


def extract(
    records: Sequence[RecordSource],
    features: Sequence[Any],
    beats: BeatExtractor | None = None,
    compute: Compute | None = None,
) -> pd.DataFrame:
    """``record``, the columns of ``features`` that need no training, and ``status``."""
    handles = (beats or BeatExtractor()).transform(records)
    features, parts, columns = as_list(features), [], []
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
