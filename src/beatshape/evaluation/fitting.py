"""Fitting classifiers on splits, in the workers, and gathering what the folds found."""

import time
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from beatshape._utils.compute import Compute, DaskCompute, Parcel, lending
from beatshape._utils.progress import with_progress
from beatshape._utils.sequences import as_list
from beatshape.evaluation.cohort import Cohort
from beatshape.extraction.batch import seconds_per_record
from beatshape.extraction.family import families_in
from beatshape.features import Covariates, Demographics
from beatshape.inspection import held_out
from beatshape.inspection.evidence import Explainer
from beatshape.inspection.omissions import learned_beforehand, omissions
from beatshape.inspection.points import chosen_columns
from beatshape.models.adapters import about
from beatshape.pipeline.model import BeatModel
from beatshape.splitting import Split
from beatshape.tasks.task import Task, main_index

_LARGE = 10_000  # training records


class Work(NamedTuple):
    """A classifier for each of the ``splits``, and whether to ``explain`` the first repeat."""

    classifiers: Sequence[BeatModel]
    splits: Sequence[Split]
    explain: bool = False


class Outcome(NamedTuple):
    """(rows, targets) arrays whose rows follow the splits' test sets, and further ``tables``.

    Those have rows for each fold: ``cost``; a network's ``losses``; a point score's ``chosen``
    columns; a two-stage model's covariates ``alone``; and if it is explained, ``importance``,
    ``evidence`` and ``errors``.
    """

    probability: np.ndarray
    predicted: np.ndarray
    tables: dict[str, pd.DataFrame]
    fitted: BeatModel | None = None
    """Of a split with nothing to test."""


def _fitted(classifier: BeatModel, split: Split, shared: Parcel) -> BeatModel:
    # Beats of the right settings have been measured; others are measured here.
    (beats, labels), fresh = shared.value, clone(classifier)
    training = beats[split.train], labels[split.train]
    if not len(split.validation):
        return fresh.fit(*training)
    validation = beats[split.validation], labels[split.validation]
    if has_fit_parameter(fresh, "validation"):
        return fresh.fit(*training, validation=validation)
    return fresh.fit(*training).choose_operating_point(*validation)  # a subclass's own fit


def _losses(fitted: BeatModel, split: Split) -> dict[str, pd.DataFrame]:
    losses = about(fitted.models_[0]).loss_curve_
    if len(fitted.models_) > 1 or losses is None:
        return {}
    name = f"repeat{split.repeat}_fold{split.fold}" if len(split.test) else "final"
    epochs = np.arange(1, len(losses) + 1)
    return {"losses": pd.DataFrame({"fit": name, "epoch": epochs, "loss": losses})}


def evidence_tables(
    fitted: BeatModel,
    table: np.ndarray,
    answered: tuple[np.ndarray, np.ndarray],
    question: Task,
    labels: np.ndarray,
    rows: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, pd.DataFrame]:
    """``evidence`` and ``errors`` for the ``table`` of some ``rows`` of a cohort's ``labels``.

    ``answered`` is what the model's ``answer`` gave for that table.
    """
    explainer, target = Explainer(fitted), main_index(question.targets)
    contrasts = [members[rows] for members in question.contrasts(labels, target).values()]
    evidence = held_out.evidence_sums(explainer, table, contrasts, target, rng)
    sizes, of_calls = (question.errors(each.astype(float), labels[rows]) for each in answered)
    errors = held_out.worst_errors(explainer, table, sizes * (of_calls > 0))
    return {"evidence": evidence, "errors": errors.assign(row=rows[errors["row"]])}


def _covariates_alone(
    fitted: BeatModel, table: np.ndarray, split: Split, shared: Parcel
) -> dict[str, pd.DataFrame]:
    """For a model in two stages: each answer without the ECG, and the ECG's own score."""
    scores: Any = [about(model).ecg_scores(table) for model in fitted.models_]
    if scores[0] is None:
        return {}
    steps = [
        step for step in as_list(fitted.features) if isinstance(step, Covariates | Demographics)
    ]
    if not steps:  # they are inside a transformer of the user's
        return {}
    alone = _fitted(clone(fitted).set_params(features=steps), split, shared)
    answers, calls = alone.answer(alone.table(shared.value[0][split.test]))
    columns = {"answer": answers, "call": calls, "ecg_score": np.column_stack(scores)}
    return {"alone": pd.DataFrame({name: values.ravel() for name, values in columns.items()})}


def _run_fold(task: tuple[BeatModel, Split, Task | None], shared: Parcel) -> Outcome:
    """Fit and test. If it is to be explained, the question comes along."""
    (classifier, split, question), (beats, labels) = task, shared.value
    began = time.process_time()
    fitted = _fitted(classifier, split, shared)
    fitting = time.process_time() - began + about(fitted.models_[0]).resumed_seconds_
    tables = _losses(fitted, split)
    if not len(split.test):
        nothing = np.empty((0, len(fitted.target_names)))
        return Outcome(nothing, nothing, tables, fitted)
    if chosen := chosen_columns(fitted):
        pairs = [(target, name) for target, names in enumerate(chosen) for name in names]
        tables["chosen"] = pd.DataFrame(pairs, columns=["target", "column"])

    began, tested = time.process_time(), fitted.extractor.transform(beats[split.test])
    table = fitted.table(tested)
    each = (time.process_time() - began) / len(table)
    each += seconds_per_record(tested, families_in(fitted.measurers()))
    cost = {"n_columns": len(fitted.columns_), "extract_ms": 1000 * each, "fit_seconds": fitting}
    tables["cost"] = pd.DataFrame([cost])
    tables["described"] = pd.DataFrame([fitted.in_words()])
    if phrases := omissions(fitted):
        tables["left_out"] = pd.DataFrame({"phrase": phrases})
    if phrase := learned_beforehand(fitted):
        tables["prior"] = pd.DataFrame({"phrase": [phrase]})
    answers, calls = fitted.answer(table)
    tables |= _covariates_alone(fitted, table, split, shared)
    if question is not None and not fitted.takes_beats:
        rng = np.random.default_rng(split.fold)
        rows = held_out.sampled_rows(len(table), rng)
        # They come from the training side, so this also works with one patient held out.
        references = fitted.table(beats[rng.choice(split.train, len(rows))])
        tables["importance"] = held_out.importance(
            fitted, table[rows], labels[split.test[rows]], references, question
        )
        tables |= evidence_tables(
            fitted, table, (answers, calls), question, labels, split.test, rng
        )
    return Outcome(answers, calls, tables)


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


def _takes_all_workers(
    classifier: BeatModel, patients: np.ndarray, compute: Compute, fits: int
) -> bool:
    """Whether a fit is so large that it runs alone, in this process, on all cores or the cluster.

    Several at once would each hold a table. ``patients`` are those of its training records.
    """
    batches_from = about(classifier.model_for(len(set(patients)))).batches_from
    if batches_from is None:
        return False
    has_spare_cores = fits <= effective_n_jobs(compute.jobs) and not isinstance(
        compute, DaskCompute
    )
    return len(patients) >= min(batches_from, _LARGE if has_spare_cores else np.inf)


def _run_with(
    task: tuple[BeatModel, Split, Task | None], shared: Parcel, compute: Compute
) -> Outcome:
    with lending(compute):
        return _run_fold(task, shared)


def run_all(
    works: Sequence[Work], cohort: Cohort, compute: Compute, label: str
) -> Iterator[Outcome]:
    """Each work's outcome as it finishes. All their folds share the workers."""
    beats = cohort.beats
    for classifier in {id(each): each for work in works for each in work.classifiers}.values():
        beats = cohort.measured(classifier, compute)
    tasks = [
        (
            cohort.allowing(classifier),
            split,
            cohort.data.task if work.explain and split.repeat == 0 else None,
        )
        for work in works
        for classifier, split in zip(work.classifiers, work.splits, strict=True)
    ]
    shared, patients = Parcel((beats, cohort.data.labels)), cohort.data.patients
    is_large = [
        _takes_all_workers(classifier, patients[split.train], compute, len(tasks))
        for classifier, split, _ in tasks
    ]
    there = compute.map(
        _run_fold, [t for t, large in zip(tasks, is_large, strict=True) if not large], shared
    )
    here = Compute().map(_run_with, [*compress(tasks, is_large)], shared, compute)
    in_order = (next(here if large else there) for large in is_large)
    folds = with_progress(in_order, label, len(tasks), compute.progress and bool(label and tasks))
    for work in works:
        yield _joined(list(islice(folds, len(work.splits))))
    next(folds, None)  # closes the progress bar
    next(there, None)  # lets the workers go
