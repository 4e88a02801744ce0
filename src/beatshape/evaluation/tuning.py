"""Nested tuning: a study inside every outer training fold, and one more on all the data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.trial import FrozenTrial, TrialState
from sklearn.base import clone

from beatshape._compat.studies import (
    as_before_speed_ups,
    as_read_before,
    has_legacy_measurements,
    old_stamps,
    with_legacy_measurements,
    without_edf_patients,
)
from beatshape._utils.compute import Compute, Parcel
from beatshape._utils.fingerprint import has_users_code
from beatshape._utils.notebook import html_table
from beatshape._utils.progress import with_progress
from beatshape._utils.storage import PathLike
from beatshape.datasets import Dataset
from beatshape.errors import BeatshapeError, announce
from beatshape.evaluation.cohort import Cohort, prepare, task_asked
from beatshape.evaluation.evaluate import Evaluation, evaluation_of, with_enough_fits
from beatshape.evaluation.fitting import Work, run_all
from beatshape.evaluation.metrics import estimate
from beatshape.evaluation.protocol import Protocol, require_patients
from beatshape.evaluation.resume import studies
from beatshape.evaluation.resume.results import code_state, work_on
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import as_model, warn_of_refit
from beatshape.splitting import Split, patient_folds
from beatshape.tasks.binary import fewest_patients
from beatshape.tasks.task import Task

__all__ = ["Tuning", "tune"]

FINAL = "final"
Builder = Callable[[dict[str, Any]], BeatModel]
Identifier = Callable[[dict[str, Any], list[Split]], str | None]


@dataclass(frozen=True, eq=False)
class Tuning:
    """``evaluation`` is the nested one, which is the score to report.

    ``best_parameters`` won the study on all the data, with the AUC or mean error
    ``best_inner_score``. That is optimistic, being the best of many on the same folds.
    ``trials`` has a row per finished trial,
    and ``spans`` says when each began and ended, in seconds since the epoch.
    """

    evaluation: Evaluation
    best_parameters: dict[str, Any]
    best_inner_score: float
    trials: pd.DataFrame
    spans: Sequence[tuple[float, float]] = ()

    @property
    def best_inner_auc(self) -> float:
        """``best_inner_score``, by its name for a classifier."""
        return self.best_inner_score

    def _repr_html_(self) -> str:
        winner = pd.DataFrame(self.best_parameters.items(), columns=["parameter", "value"])
        scores = html_table(f"Nested scores on {self.evaluation.caption}", self.evaluation.table)
        return scores + html_table("The winner on all the data", winner.astype(str))


def _inner_score(work: tuple[BeatModel, Split, Parcel, Task]) -> float:
    """The task's headline metric on one inner fold, with the sign that makes higher better."""
    model, split, shared, task = work
    (train, test), (train_labels, test_labels) = (
        (v[split.train], v[split.test]) for v in shared.value
    )
    present = task.varies(train_labels)  # a rare target may be absent from an inner fold
    fitted = model.for_ranking().fit(train, task.only(train_labels, present))
    answers, calls = fitted.answer(fitted.table(test))
    if answers.shape[1] < present.sum():  # only two classes are left, which make one target
        answers = fitted.predict_proba(test)
        calls = answers > 0.5
    scores = []
    for target, answer, call in zip(
        np.flatnonzero(present).tolist(), answers.T, calls.T, strict=True
    ):
        columns = task.label_columns(test_labels, target) | task.columns(answer, call)
        table = pd.DataFrame({"patient": 0, "repeat": 0, **columns})
        scores.append(estimate(table, task))
    return task.merit(float(np.nanmean(scores)))


def _inner_splits(cohort: Cohort, outer: Split, folds: int, seed: int) -> list[Split]:
    data, patients = cohort.data, cohort.data.patients
    if len(outer.validation):
        return [Split(patients, outer.train, outer.validation)]
    rows = outer.train[cohort.own[outer.train]]
    require_patients(data, 2, rows)
    labels = data.strata[rows]
    counts = [fewest_patients(column, patients[rows]) for column in labels.T]
    fewest = min(count for count in counts if count >= 2)
    parts = patient_folds(labels, patients[rows], min(folds, fewest), seed)
    return [Split(patients, cohort.with_added(rows[train]), rows[test]) for train, test in parts]


def _run_round(
    trials: list[tuple[optuna.Trial, list[Split]]],
    build: Builder,
    identify: Identifier,
    cohort: Cohort,
    compute: Compute,
) -> None:
    """One trial of each study, a fold at a time, so that the folds run in parallel yet prune."""
    running, task = [], cohort.data.task
    parcels: dict[int, Parcel] = {}
    for trial, splits in trials:
        classifier = build(trial.params)
        studies.note_work(trial, identify(trial.params, splits), code_state())
        beats = cohort.measured(classifier, compute)
        # Trials with the same beat settings have the very same handles.
        parcel = parcels.setdefault(id(beats[0]), Parcel((beats, cohort.data.labels)))
        running.append((trial, splits, (classifier, parcel), list[float]()))
    while running:
        tasks = [
            (work[0], splits[len(scores)], work[1], task) for _, splits, work, scores in running
        ]
        going_on = []
        for entry, score in zip(running, compute.map(_inner_score, tasks), strict=True):
            trial, splits, _, scores = entry
            scores.append(score)
            trial.report(float(np.mean(scores)), len(scores))
            if len(scores) == len(splits):
                trial.study.tell(trial, float(np.mean(scores)))
            elif trial.should_prune():
                trial.study.tell(trial, state=TrialState.PRUNED)
            else:
                going_on.append(entry)
        running = going_on


def _open_studies(
    storage: Any,
    splits: dict[str, list[Split]],
    identify: Identifier,
    stamps: list[Any],
    prune: bool,
) -> dict[str, optuna.Study]:
    """A study for each name: the stored one if it is of this very work, or else one in memory."""
    opened = {name: studies.open_study(storage, name, stamps, prune) for name in splits}
    for name, study in opened.items():
        if not studies.can_resume(study, lambda p, inner=splits[name]: identify(p, inner)):  # type: ignore[misc]
            announce("The classifier cannot be identified, so its trials are computed again.")
            memory = optuna.storages.InMemoryStorage()
            return {name: studies.open_study(memory, name, stamps, prune) for name in splits}
    return opened


def _check_scores(
    opened: dict[str, optuna.Study],
    splits: dict[str, list[Split]],
    build: Builder,
    cohort: Cohort,
    compute: Compute,
) -> None:
    """One study stands for all: the last that has a finished trial."""
    name = max(reversed(opened), key=lambda name: bool(studies.finished(opened[name])))

    def score(parameters: dict[str, Any]) -> tuple[float, bool]:
        classifier = build(parameters)
        shared = Parcel((cohort.measured(classifier, compute), cohort.data.labels))
        scores = compute.map(
            _inner_score, [(classifier, split, shared, cohort.data.task) for split in splits[name]]
        )
        return float(np.mean(list(scores))), has_users_code(classifier)

    studies.check_scores(opened[name], code_state(), score)


def _best(trials: list[FrozenTrial]) -> FrozenTrial:
    complete = (trial for trial in trials if trial.state == TrialState.COMPLETE)
    return max(complete, key=lambda trial: trial.value or 0.0)


def tune(
    classifier: BeatModel,
    space: Mapping[str, Mapping[str, Any]],
    data: Dataset | Cohort,
    protocol: Protocol | None = None,
    *,
    trials: int = 20,
    inner_folds: int = 3,
    prune: bool = True,
    journal: PathLike | None = None,
    compute: Compute | None = None,
    build: Builder | None = None,
) -> Tuning:
    """Tune a model's parameters, and estimate by nested folds how it does on new patients.

    Parameters
    ----------
    classifier
        The unfitted classifier, regressor or survival model.
    space
        ``{"choices": […]}`` or ``{"low": …, "high": …, "log": …}`` for each parameter.
    data
        A dataset, or a cohort from :func:`prepare`.
    protocol
        How the outer folds are made; by default three repeats of five folds.
    trials
        The number of Optuna's trials in each training set.
    inner_folds
        The number of folds of patients on which a trial is scored.
    prune
        Whether to stop a trial early if it scores below the median of the others.
    journal
        A file in which the studies persist. Running again resumes them; ``trials`` may be raised.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.
    build
        Makes a classifier from a trial's parameters; by default ``set_params`` on a clone.

    Returns
    -------
    Tuning
        The nested evaluation, every trial, and the best parameters on all the data.
    """
    if (
        not (isinstance(trials, int) and isinstance(inner_folds, int))
        or trials < 1
        or inner_folds < 2
    ):
        raise BeatshapeError("tuning needs 1 or more trials and 2 or more inner folds")
    protocol, compute = protocol or Protocol(repeats=1), compute or Compute()
    warn_of_refit(classifier)
    task = task_asked(data)
    make = build or (lambda parameters: clone(classifier).set_params(**parameters))

    distributions = studies.distributions(space)
    cohort = data if isinstance(data, Cohort) else prepare(data, [classifier], compute=compute)
    journal = None if journal is None else Path(journal)
    is_legacy = has_legacy_measurements(journal)
    cohort, outer = protocol.plan(without_edf_patients(cohort) if is_legacy else cohort)

    def as_given(parameters: dict[str, Any]) -> BeatModel:
        model = cohort.allowing(as_model(make(parameters), task))
        return as_before_speed_ups(model) if is_legacy else model

    def builder(parameters: dict[str, Any]) -> BeatModel:
        return with_legacy_measurements(as_given(parameters)) if is_legacy else as_given(parameters)

    def identify(parameters: dict[str, Any], splits: list[Split]) -> str | None:
        return work_on(as_given(parameters), splits)

    names = [f"repeat{split.repeat}_fold{split.fold}" for split in outer]
    everything = Split(cohort.data.patients, cohort.trainable, np.empty(0, int))
    inner = [_inner_splits(cohort, s, inner_folds, protocol.seed) for s in [*outer, everything]]
    cohorts = [cohort, *as_read_before(cohort)]
    stamps = [studies.stamp_of(each, protocol, space, inner_folds, prune) for each in cohorts]
    stamps += old_stamps(
        cohort, protocol, as_before_speed_ups(classifier), space, inner_folds, prune
    )
    splits = dict(zip([*names, FINAL], inner, strict=True))

    with studies.open_storage(journal) as storage:
        opened = _open_studies(storage, splits, identify, stamps, prune)
        if is_legacy:
            announce(
                "This study was begun before version 1.3, and goes on with the landmarks of that "
                "time. To use its winner in Python, set beats__legacy_measurements=True."
            )
        _check_scores(opened, splits, builder, cohort, compute)
        done = min(len(studies.finished(study)) for study in opened.values())
        for number in with_progress(range(done, trials), "trials", trials, compute.progress, done):
            due = [
                (studies.ask(study, distributions, [protocol.seed, index]), inner[index])
                for index, study in enumerate(opened.values())
                if len(studies.finished(study)) <= number
            ]
            _run_round(due, builder, identify, cohort, compute)
        # The journal may hold more than were asked for; those asked for are the first.
        asked = {name: studies.finished(study)[:trials] for name, study in opened.items()}
        history = pd.DataFrame(
            {
                "study": name,
                "trial": number,
                "state": t.state.name.lower(),
                f"inner_{task.headline}": t.value and task.merit(t.value),
            }
            | t.params
            for name, finished in asked.items()
            for number, t in enumerate(finished)
        )
        best = {name: _best(finished) for name, finished in asked.items()}

    spans = [
        (t.datetime_start.timestamp(), t.datetime_complete.timestamp())  # type: ignore[union-attr]
        for finished in asked.values()
        for t in finished
    ]
    winners = [builder(best[name].params) for name in names]
    (outcome,) = run_all([Work(winners, outer, True)], cohort, compute, "outer folds")
    evaluation = evaluation_of(outcome, outer, cohort, protocol)
    evaluation = with_enough_fits(evaluation, winners[0], outer, compute)
    return Tuning(
        evaluation, best[FINAL].params, task.merit(best[FINAL].value or 0.0), history, spans
    )
