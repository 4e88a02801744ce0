"""Applying a model to a batch of records, of which some may be bad."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier

from beatshape._utils.compute import Compute
from beatshape.datasets.inputs import supplied
from beatshape.errors import SimulatedModelWarning, announce
from beatshape.extraction.lazy import LazyBeats
from beatshape.extraction.tables import Status, record_table
from beatshape.features.covariates import Covariates, needs
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import require_fitted
from beatshape.records import RecordSource
from beatshape.records.finding import as_records


def _answers(model: BeatModel, handles: np.ndarray, compute: Compute | None) -> pd.DataFrame:
    """:func:`predict_records` by this model alone, indexed by the handles' places."""
    targets, readers = model.target_names, covariate_readers(model)

    def answers(beats: list[LazyBeats]) -> np.ndarray:
        with warnings.catch_warnings():  # not again from every worker
            warnings.simplefilter("ignore", SimulatedModelWarning)
            return np.hstack(model.answer(model.table(beats)))

    def refusal(beats: LazyBeats) -> str | None:
        lacking = [name for reader in readers for name in reader.lacks(beats.source)]
        return beats.unfit or (needs(lacking) if lacking else None)

    columns = [f"{part}{n}" for part in ("answer", "call") for n in range(len(targets))]
    wide, parts = record_table(handles, model.measurers(), columns, answers, compute, refusal), []
    for number, name in enumerate(targets):
        answer, call = wide[f"answer{number}"], wide[f"call{number}"]
        values = {"predicted": answer}
        if is_classifier(model):
            values = {"probability": answer, "predicted": call.astype("Int64")}
        part = wide[["record"]].assign(**values, status=wide["status"])
        parts.append(part.assign(target=name) if len(targets) > 1 else part)
    return pd.concat(parts)


def covariate_readers(model: BeatModel) -> list[Covariates]:
    """The fitted steps that read columns which come with the records."""
    inside = (step.get_params().values() for step in model.features_ if hasattr(step, "get_params"))
    return [part for part in chain(model.features_, *inside) if isinstance(part, Covariates)]


def predict_records(
    classifier: BeatModel,
    records: Sequence[RecordSource],
    compute: Compute | None = None,
    *,
    covariates: Any = None,
) -> pd.DataFrame:
    """``record``, ``probability``, ``predicted`` and ``status``; a failed record has only a status.

    A model of several targets or classes gives a row for each, with a further column ``target``.
    A regressor gives no ``probability``. ``covariates`` are one or more tables by record, as files
    or data frames, with the columns that ``Covariates`` and ``Table`` read in training.
    """
    require_fitted(classifier)
    classifier.warn_if_simulated()
    handles = classifier.extractor.transform(with_supplied(classifier, records, covariates))
    table = _answers(classifier, handles, compute)
    handed = defaultdict(list)
    for row in table.index[table["predicted"].isna()].unique():
        if other := classifier.stand_in(handles[row].source):
            handed[other].append(row)
    for (model, note), rows in handed.items():
        theirs = _answers(model, model.extractor.transform(handles[rows]), compute)
        statuses = [str(Status.read(text).noting(note)) for text in theirs["status"]]
        theirs = theirs.assign(status=statuses).set_axis(np.array(rows)[theirs.index])
        table = pd.concat([table.drop(index=rows), theirs])
    return table.sort_index(kind="stable").reset_index(drop=True)


def with_supplied(model: BeatModel, records: Any, tables: Any) -> Any:
    """``records`` with the values that the model needs of some ``tables``, if there are any."""
    if tables is None:
        return records
    if not (names := [name for reader in covariate_readers(model) for name in reader.categories_]):
        announce("This model reads no covariates, so the table of them is not used.")
        return records
    return supplied([getattr(item, "source", item) for item in as_records(records)], names, tables)
