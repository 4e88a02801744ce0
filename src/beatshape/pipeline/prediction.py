"""Applying a model to a batch of records, of which some may be bad."""

import warnings
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from beatshape._utils.compute import Compute
from beatshape.errors import SimulatedModelWarning
from beatshape.extraction.lazy import LazyBeats
from beatshape.extraction.tables import Status, record_table
from beatshape.pipeline.classifier import BeatClassifier
from beatshape.pipeline.plain import require_fitted
from beatshape.records import RecordSource


def target_names(classifier: BeatClassifier) -> list[str]:
    """A loaded model's targets; numbered ones for a model that has not been saved."""
    numbered = [f"target{index}" for index in range(len(classifier.thresholds_))]
    return getattr(classifier, "description_", {}).get("targets", numbered)


def _answers(
    classifier: BeatClassifier, handles: np.ndarray, compute: Compute | None
) -> pd.DataFrame:
    """:func:`predict_records` by this model alone, indexed by the handles' places."""
    targets = target_names(classifier)

    def probabilities(beats: list[LazyBeats]) -> np.ndarray:
        with warnings.catch_warnings():  # not again from every worker
            warnings.simplefilter("ignore", SimulatedModelWarning)
            return classifier.probabilities(classifier.table(beats))

    wide = record_table(handles, classifier.measurers(), targets, probabilities, compute, True)
    parts = []
    for name, threshold in zip(targets, classifier.thresholds_, strict=True):
        predicted = (wide[name] >= threshold).astype("Int64").where(wide[name].notna())
        columns = {"probability": wide[name], "predicted": predicted, "status": wide["status"]}
        parts.append(
            wide[["record"]].assign(**columns, **({"target": name} if targets[1:] else {}))
        )
    return pd.concat(parts)


def predict_records(
    classifier: BeatClassifier, records: Sequence[RecordSource], compute: Compute | None = None
) -> pd.DataFrame:
    """``record``, ``probability``, ``predicted`` and ``status``; a failed record has only a status.

    A model of several targets gives a row for each, with a further column ``target``.
    """
    require_fitted(classifier)
    classifier.warn_if_simulated()
    handles = classifier.extractor.transform(records)
    table = _answers(classifier, handles, compute)
    handed = defaultdict(list)
    for row in table.index[table["probability"].isna()].unique():
        if other := classifier.stand_in(handles[row].source):
            handed[other].append(row)
    for (model, note), rows in handed.items():
        theirs = _answers(model, model.extractor.transform(handles[rows]), compute)
        statuses = [str(Status.read(text).noting(note)) for text in theirs["status"]]
        theirs = theirs.assign(status=statuses).set_axis(np.array(rows)[theirs.index])
        table = pd.concat([table.drop(index=rows), theirs])
    return table.sort_index(kind="stable").reset_index(drop=True)
