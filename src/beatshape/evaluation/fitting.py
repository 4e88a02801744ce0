"""Fitting classifiers on splits, in the workers, and gathering what the folds found."""

import time
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from beatshape.compute import Compute, Parcel
from beatshape.evaluation.cohort import Cohort
from beatshape.evaluation.splits import Split
from beatshape.extraction.batch import seconds_per_record
from beatshape.extraction.family import families_in
from beatshape.models import BeatClassifier
from beatshape.models.attribution import block_table, with_blocks_replaced

_IMPORTANCE_ROWS = 200  # test records per fold; more cost time and change little


class Work(NamedTuple):
    """A classifier for each of the ``splits``, and whether to ``explain`` the first repeat."""

    classifiers: Sequence[BeatClassifier]
    splits: Sequence[Split]
    explain: bool = False


class Outcome(NamedTuple):
    """(rows, targets) arrays whose rows follow the splits' test sets, and further ``tables``.

    Those have rows for each fold: ``cost``, and where there are any, ``importance`` and ``losses``.
    """

    probability: np.ndarray
    predicted: np.ndarray
    tables: dict[str, pd.DataFrame]
    fitted: BeatClassifier | None = None
    """Of a split with nothing to test."""


def _importance(
    fitted: BeatClassifier, table: np.ndarray, labels: np.ndarray, donors: np.ndarray
) -> pd.DataFrame:
    def loss(probability: np.ndarray) -> np.ndarray:
        probability = np.clip(probability, 1e-6, 1 - 1e-6)
        return -(xlogy(labels, probability) + xlogy(1 - labels, 1 - probability)).mean((-2, -1))

    altered = with_blocks_replaced(fitted, table, donors)
    return block_table(fitted, "importance", loss(altered) - loss(fitted.probabilities(table)))


def _fitted(classifier: BeatClassifier, split: Split, shared: Parcel) -> BeatClassifier:
    # Beats of the right settings have been measured; others are measured here.
    (beats, labels), fresh = shared.value, clone(classifier)
    training = beats[split.train], labels[split.train]
    if not len(split.validation):
        return fresh.fit(*training)
    validation = beats[split.validation], labels[split.validation]
    if has_fit_parameter(fresh, "validation"):
        return fresh.fit(*training, validation=validation)
    return fresh.fit(*training).choose_operating_point(*validation)  # a subclass's own fit


def _losses(fitted: BeatClassifier, split: Split) -> dict[str, pd.DataFrame]:
    if len(fitted.models_) > 1 or not hasattr(fitted.models_[0], "loss_curve_"):
        return {}
    losses = fitted.models_[0].loss_curve_
    name = f"repeat{split.repeat}_fold{split.fold}" if len(split.test) else "final"
    epochs = np.arange(1, len(losses) + 1)
    return {"losses": pd.DataFrame({"fit": name, "epoch": epochs, "loss": losses})}


def _run_fold(task: tuple[BeatClassifier, Split, bool], shared: Parcel) -> Outcome:
    (classifier, split, explain), (beats, labels) = task, shared.value
    began = time.process_time()
    fitted = _fitted(classifier, split, shared)
    fitting = time.process_time() - began + getattr(fitted.models_[0], "resumed_seconds_", 0)
    tables = _losses(fitted, split)
    if not len(split.test):
        nothing = np.empty((0, len(fitted.thresholds_)))
        return Outcome(nothing, nothing.astype(bool), tables, fitted)

    began, tested = time.process_time(), fitted.extractor.transform(beats[split.test])
    table = fitted.table(tested)
    each = (time.process_time() - began) / len(table)
    each += seconds_per_record(tested, families_in(fitted.measurers()))
    cost = {"n_columns": len(fitted.columns_), "extract_ms": 1000 * each, "fit_seconds": fitting}
    tables["cost"] = pd.DataFrame([cost])
    probability = fitted.probabilities(table)
    if explain and not fitted.takes_beats:
        rng = np.random.default_rng(split.fold)
        rows = rng.permutation(len(table))[:_IMPORTANCE_ROWS]
        # Donors come from the training side, so this also works with one patient held out.
        donors = fitted.table(beats[rng.choice(split.train, len(rows))])
        truth = labels[split.test].reshape(len(table), -1)
        tables["importance"] = _importance(fitted, table[rows], truth[rows], donors)
    return Outcome(probability, probability >= fitted.thresholds_, tables)


def _joined(folds: list[Outcome]) -> Outcome:
    names = dict.fromkeys(name for fold in folds for name in fold.tables)
    return Outcome(
        np.vstack([fold.probability for fold in folds]),
        np.vstack([fold.predicted for fold in folds]),
        {
            name: pd.concat([f.tables[name] for f in folds if name in f.tables], ignore_index=True)
            for name in names
        },
        next((fold.fitted for fold in folds if fold.fitted is not None), None),
    )


def run_all(
    works: Sequence[Work], cohort: Cohort, compute: Compute, label: str
) -> Iterator[Outcome]:
    """Each work's outcome as it finishes. All their folds share the workers."""
    beats = cohort.beats
    for classifier in {id(each): each for work in works for each in work.classifiers}.values():
        beats = cohort.measured(classifier, compute)
    tasks = [
        (classifier, split, work.explain and split.repeat == 0)
        for work in works
        for classifier, split in zip(work.classifiers, work.splits, strict=True)
    ]
    folds = compute.map(_run_fold, tasks, Parcel((beats, cohort.data.labels)), label=label)
    for work in works:
        yield _joined(list(islice(folds, len(work.splits))))
    next(folds, None)  # closes the progress bar
