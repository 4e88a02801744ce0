"""``validate``: a fitted model's scores on a cohort, with nothing learned from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.compute import Compute
from beatshape._utils.storage import PathLike
from beatshape.datasets import Dataset
from beatshape.datasets.ptbxl import in_ptbxl_folds
from beatshape.errors import BeatshapeError, announce
from beatshape.evaluation.cohort import Cohort, prepare
from beatshape.evaluation.evaluate import Evaluation, prediction_table
from beatshape.evaluation.fitting import evidence_tables
from beatshape.evaluation.metrics import summarise
from beatshape.evaluation.paired import paired_differences
from beatshape.evaluation.protocol import Protocol
from beatshape.evaluation.validation import matching, recalibrating, shift
from beatshape.evaluation.validation.calibration import KEYS, calibration
from beatshape.extraction.batch import measure_all
from beatshape.extraction.family import families_in
from beatshape.inspection import held_out
from beatshape.inspection.omissions import learned_beforehand, omissions
from beatshape.models.prior import PTBXL_FOLDS
from beatshape.pipeline.model import BeatModel
from beatshape.splitting import Split

_AS_IT_IS = "scored as it is, without refitting"


@dataclass(frozen=True, eq=False)
class Validation(Evaluation):
    """The :class:`Evaluation` of the model ``name``, whose ``metrics`` add its calibration.

    ``predictions`` says whether each record was ``trained_on``. ``shift`` sets each column against
    the training data, and ``causes`` are the technical faults that this looks like. ``others`` are
    the further models' results, and ``differences`` this one's paired differences from them.
    ``model`` is the recalibrated model, and ``recalibrated`` its scores from folds of patients.
    """

    name: str = ""
    training: Mapping[str, Any] | None = None
    thresholds: tuple[float, ...] = ()
    shift: pd.DataFrame | None = field(default=None, repr=False)
    causes: tuple[str, ...] = ()
    others: Mapping[str, "Validation"] = field(default_factory=dict, repr=False)
    differences: pd.DataFrame | None = None
    model: BeatModel | None = field(default=None, repr=False)
    recalibrated: Evaluation | None = field(default=None, repr=False)

    def _unseen(self) -> dict[str, float] | None:
        """The scores without any patient who has a record that was trained on."""
        table = self.predictions
        rest = table[~table["patient"].isin(table.loc[table["trained_on"] == 1, "patient"])]
        if len(rest) == len(table) or rest["label"].nunique() < 2:
            return None
        scores = summarise(self._resampled(rest, self.task), self.task)
        return scores | {"n_records": rest["record"].nunique()}

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """Everything that ``metrics.json`` holds."""
        table = self.predictions
        metrics: dict[str, Any] = super().metrics | calibration(table, self.task)
        metrics["n_trained_on"] = table.loc[table["trained_on"] == 1, "record"].nunique()
        metrics |= {"thresholds": list(self.thresholds), "likely_causes": list(self.causes)}
        for name, scores in metrics.get("per_target", {}).items():
            scores |= calibration(table[table["target"] == name], self.task)
        if unseen := self._unseen():
            metrics["unseen"] = unseen
        if self.recalibrated:
            again = self.recalibrated
            metrics["recalibrated"] = again.summary | calibration(again.predictions, self.task)
            metrics["recalibrated"]["protocol"] = again.how
        return metrics

    @property
    def table(self) -> pd.DataFrame:
        """A run's table with the calibration, and beside it the ``recalibrated`` model's scores."""
        table = pd.concat([super().table, self._with_intervals(KEYS)], ignore_index=True)
        if self.recalibrated:
            table["recalibrated"] = table["metric"].map(self.metrics["recalibrated"].get)
        return table

    @property
    def leaderboard(self) -> pd.DataFrame:
        """A row for this ``model`` and for each of the others."""
        return pd.DataFrame(
            {"model": each.name, **each.summary, **calibration(each.predictions, self.task)}
            | {"n_trained_on": each.metrics["n_trained_on"]}
            for each in (self, *self.others.values())
        )


def _noting(data: Dataset, *notes: str | None) -> Dataset:
    return replace(data, notes=(*data.notes, *map(announce, filter(None, notes))))


def _matched(
    models: Mapping[str, BeatModel], data: Dataset, target: Any, reading: Mapping[str, Any]
) -> tuple[dict[str, BeatModel], Dataset]:
    """The models and the data, both with only the targets that they all have."""
    matching.require_targets(models, target)
    answers = {
        name: matching.answering(name, model, data, target) for name, model in models.items()
    }
    varies = dict(zip(data.targets, data.task.varies(data.labels), strict=True))
    lacking = [t for t in data.targets if not all(t in own for own in answers.values())]
    if len(lacking) == len(data.targets):
        raise BeatshapeError("the models have none of the data's targets in common")
    lacking += [t for t in data.targets if not varies[t] and t not in lacking]
    if lacking and len(lacking) < len(data.targets) and data.task.has_separate_targets:
        note = f"Not scored, as a model or a class is lacking: {', '.join(lacking)}."
        data = data.without_targets(lacking, announce(note))
    chosen = {}
    for name, own in answers.items():
        pairs = [f"{own[t]} answers {t}" for t in data.targets if own[t].casefold() != t.casefold()]
        chosen[name], fewer = matching.ready(
            models[name], [own[t] for t in data.targets], data, reading
        )
        data = _noting(data, f"For {name}, {', '.join(pairs)}." if pairs else None, fewer)
        data = _noting(*matching.as_in_training(name, models[name], data))
    return chosen, data


def _test_side(data: Dataset, protocol: Protocol) -> tuple[Dataset, str]:
    """The records to score, and how they were chosen: all, or those that a fixed split tests."""
    if protocol.scheme not in ("official", "by_date", "given"):
        return data, _AS_IT_IS
    plain = Cohort(data, np.empty(len(data.records), object), np.zeros(len(data.records), bool))
    if protocol.scheme == "official" and data.folds is not None:
        tested, side = np.flatnonzero(data.folds == 10), "fold 10"
    else:
        tested, side = np.concatenate([s.test for s in protocol.splits(plain)]), "the test side"
    others = np.delete(np.arange(len(data.records)), tested)
    left_out = {data.records[row].id: f"not in {side}" for row in others.tolist()}
    return data.without(left_out), f"{_AS_IT_IS}, on {side}"


def _answerable(models: Mapping[str, BeatModel], data: Dataset, compute: Compute) -> Cohort:
    """The cohort of the records that every model answers for."""
    cohort = prepare(data, list(models.values()), compute=compute)
    refused: dict[str, str] = {}
    for model in models.values():
        handles = model.extractor.transform(cohort.beats)
        reasons = measure_all(handles, families_in(model.measurers()), compute)
        whys = (
            (each.source.id, why or each.unfit) for each, why in zip(handles, reasons, strict=True)
        )
        refused |= {record: why for record, why in whys if why}
    note = f"{len(refused)} records are left out, as a model gives no answer for them."
    return cohort.without(refused, note) if refused else cohort


def _trained_on(name: str, model: BeatModel, cohort: Cohort) -> tuple[np.ndarray, str | None]:
    """The mask of the records that a model learned from, and what is to be said of them."""
    seen = model.has_seen(cohort.beats)
    training = model.description.get("training") or {}
    seen |= in_ptbxl_folds(cohort.data, training.get("ptbxl_folds", ()))
    if learned_beforehand(model):
        seen |= in_ptbxl_folds(cohort.data, PTBXL_FOLDS)
    if seen.any():
        return seen, (
            f"{name} was trained on {seen.sum()} of these {len(seen)} records, so its scores are "
            "too high; predictions.csv marks them as trained_on."
        )
    if not model.seen_:
        return seen, f"{name} is from an earlier release, and cannot tell its own training records."
    return seen, None


def _explained(
    model: BeatModel, table: np.ndarray, answered: tuple[np.ndarray, np.ndarray], data: Dataset
) -> dict[str, Any]:
    """``importance``, ``evidence`` and ``errors``, as a run has them."""
    rng, every = np.random.default_rng(0), np.arange(len(table))
    rows = held_out.sampled_rows(len(table), rng)
    references = table[rng.choice(every, len(rows))]
    found = evidence_tables(model, table, answered, data.task, data.labels, every, rng)
    found["evidence"] = held_out.cohort_evidence(found["evidence"])
    return found | {
        "importance": held_out.importance(
            model, table[rows], data.labels[rows], references, data.task
        )
    }


def _scored(
    name: str, model: BeatModel, cohort: Cohort, protocol: Protocol, how: str, explain: bool
) -> tuple[Validation, np.ndarray]:
    """One model's result, and its table."""
    table, (seen, overlap) = model.table(cohort.beats), _trained_on(name, model, cohort)
    data, (answers, calls) = cohort.data, model.answer(table)
    every = Split(data.patients, np.empty(0, int), np.arange(len(table)))
    predictions = prediction_table(data, [every], answers, calls)
    predictions["trained_on"] = np.tile(seen, len(data.targets)).astype(int)
    shifts = None if model.takes_beats else shift.shifted_columns(model, table)
    causes = shift.likely_causes(shifts, [each.summary["warnings"] for each in cohort.beats])
    simulated = f"{name} was trained on simulated data." if model.simulated_ else None
    result = Validation(
        replace(cohort, data=_noting(data, overlap, simulated, *causes)),
        protocol,
        predictions,
        left_out=tuple(omissions(model)),
        prior=learned_beforehand(model),
        how=how,
        name=name,
        training=model.description.get("training"),
        thresholds=tuple(model.thresholds_.tolist()) if data.task.has_thresholds else (),
        shift=shifts,
        causes=tuple(causes),
        **(
            _explained(model, table, (answers, calls), data)
            if explain and not model.takes_beats
            else {}
        ),
    )
    return result, table


def validate(
    model: Any,
    data: Dataset,
    protocol: Protocol | None = None,
    *,
    target: str | Sequence[str] | None = None,
    recalibrate: bool = False,
    threshold: float | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    importance: bool = False,
    compute: Compute | None = None,
    cache: PathLike | None = None,
    trust: Sequence[str] = (),
    windows: int | None = None,
) -> Validation:
    """Score a fitted model as it is, at its own thresholds. It is never refitted or changed.

    Parameters
    ----------
    model
        A fitted model, a saved one's folder, or None for the shipped one. With a list or a mapping
        of several, the result is the first one's, with its paired differences from the others.
    data
        The dataset to score it on.
    protocol
        Gives the resamples, and the folds of a recalibration. With a fixed split, only the test
        side is scored.
    target
        The model's target that answers the data's, if it has another name.
    recalibrate, threshold, sensitivity, specificity
        Whether to make a copy with these records' probabilities, and how to set its threshold, as
        for :class:`BeatClassifier`.
    importance
        Whether to also find each family's importance, and the evidence by lead and wave.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.
    cache
        A folder for the feature store; by default the model's own.
    trust
        As for :func:`load_model`.
    windows
        How many windows of each record to use, as for :class:`BeatExtractor`; by default as many as
        in training.

    Returns
    -------
    Validation
        The metrics with the calibration, the features' shift, and any recalibrated model.
    """
    protocol, compute = protocol or Protocol(), compute or Compute()
    decision = {"threshold": threshold, "sensitivity": sensitivity, "specificity": specificity}
    if any(value is not None for value in decision.values()) and not recalibrate:
        raise BeatshapeError(
            "a model is validated at its own threshold; recalibrate it to set another"
        )
    if not isinstance(data, Dataset):
        raise BeatshapeError(
            f"validate takes a model and then a Dataset, not a {type(data).__name__}"
        )
    data, how = _test_side(data, protocol)
    given = {"cache": cache or None, "windows": windows}
    reading = {name: value for name, value in given.items() if value is not None}
    models, data = _matched(matching.named_models(model, trust), data, target, reading)
    if recalibrate:
        recalibrating.require_cases(data, decision)
    cohort, (first, *rest) = _answerable(models, data, compute), models
    result, table = _scored(first, models[first], cohort, protocol, how, importance)
    others = {name: _scored(name, models[name], cohort, protocol, how, False)[0] for name in rest}
    notes = [note for each in (result, *others.values()) for note in each.cohort.data.notes]
    data = replace(cohort.data, notes=tuple(dict.fromkeys(notes)))
    if others:
        pairs = [(f"against {first}", first, name) for name in others]
        differences = paired_differences(pairs, {first: result, **others})
        result = replace(result, others=others, differences=differences)
    if recalibrate:
        moved, scores = recalibrating.recalibrate(models[first], table, cohort, protocol, decision)
        result = replace(result, model=moved, recalibrated=scores)
        data = _noting(data, recalibrating.too_few_cases(data))
    return replace(result, cohort=replace(cohort, data=data))
