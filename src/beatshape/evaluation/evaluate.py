"""One classifier's out-of-fold predictions, and what they add up to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.compute import Compute
from beatshape._utils.notebook import html_table
from beatshape.datasets import Dataset
from beatshape.datasets.inputs import covariate_table
from beatshape.errors import BeatshapeError
from beatshape.evaluation.added_value import added_value
from beatshape.evaluation.cohort import Cohort, prepare, task_asked
from beatshape.evaluation.fitting import Outcome, Work, run_all
from beatshape.evaluation.metrics import paired_difference, resampled_metrics, summarise, widening
from beatshape.evaluation.performance_curves import performance_curves
from beatshape.evaluation.protocol import Protocol
from beatshape.evaluation.resume.resamples import SavedResamples
from beatshape.evaluation.subgroups import main_target, subgroups
from beatshape.evaluation.table1 import table1
from beatshape.inspection.held_out import cohort_evidence
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import as_model, warn_of_refit
from beatshape.splitting import Split, patient_folds
from beatshape.tasks.task import Task

_STABILITY_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Evaluation:
    """``predictions`` has a row per record and repeat, all out of fold.

    ``importance`` is the rise in held-out log-loss when a family's columns for one lead are
    swapped for those of other records. In a comparison, ``span`` is when it began and ended.
    ``cost`` has the median fold's ``n_columns``, ``extract_ms`` a record and ``fit_seconds``, in
    time of one core. ``losses`` has a network's training loss by ``fit`` and ``epoch``.
    ``left_out`` names the features that the model did not read. For a point score, ``stability``
    has the ``share`` of its ``fits`` that chose each ``column``.

    With ``importance`` come ``evidence``, the cases' mean share of the log-odds less the controls'
    by family, lead and wave; and ``errors``, each fold's reasons for its worst answers.
    """

    cohort: Cohort
    protocol: Protocol
    predictions: pd.DataFrame
    importance: pd.DataFrame | None = None
    span: tuple[float, float] | None = None
    cost: dict[str, float] = field(default_factory=dict)
    losses: pd.DataFrame | None = None
    evidence: pd.DataFrame | None = None
    errors: pd.DataFrame | None = field(default=None, repr=False)
    left_out: tuple[str, ...] = ()
    stability: pd.DataFrame | None = None
    prior: str = ""
    """What the model had learned beforehand, from other data."""
    how: str = ""
    """The protocol in words, where ``protocol`` does not tell it."""
    described: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    """What the folds' fitted models say of their ``model``, ``calibration`` and ``decision``."""
    covariates_alone: pd.DataFrame | None = field(default=None, repr=False)
    """For a model in two stages, the ``predictions`` without the ECG, and its ``ecg_score``."""
    _saved: SavedResamples | None = field(default=None, repr=False)

    @property
    def task(self) -> Task:
        """The question that was asked."""
        return self.cohort.data.task

    @property
    def summary(self) -> dict[str, float]:
        """The record-wise metrics with their intervals."""
        return summarise(self.resampled, self.task, self.widening)

    @cached_property
    def widening(self) -> float:
        """How much wider its intervals are than resampling alone makes them."""
        return widening(self.predictions, self.task)

    def _resampled(self, predictions: pd.DataFrame, task: Task) -> np.ndarray:
        how = self.protocol.resamples, self.protocol.seed, task
        resample = partial(resampled_metrics, predictions, *how)
        return self._saved.get(predictions, repr(how), resample) if self._saved else resample()

    @cached_property
    def resampled(self) -> np.ndarray:
        """The record-wise metrics and their resamples; see ``resampled_metrics``."""
        return self._resampled(self.predictions, self.task)

    @cached_property
    def subgroups(self) -> pd.DataFrame:
        """The scores by age, sex, wall, the records' further groups, and those left out in turn."""
        records = self.protocol.grouped(self.cohort.data)
        return subgroups(self.predictions, records, self.task)

    @cached_property
    def performance_curves(self) -> dict[str, pd.DataFrame]:
        """The main target's ``roc``, ``precision_recall``, ``calibration`` and ``decision_curve``.

        A number has only a calibration.
        """
        return performance_curves(main_target(self.predictions), self.task)

    @cached_property
    def table1(self) -> pd.DataFrame:
        """The patients by outcome and by split, as in ``table1.csv``."""
        return table1(self.cohort.data, self.predictions)

    def _with_intervals(self, names: Iterable[str]) -> pd.DataFrame:
        metrics = self.metrics
        return pd.DataFrame(
            {"metric": name, "value": metrics[name]}
            | {end: metrics[f"{name}_{end}"] for end in ("low", "high")}
            for name in names
        )

    @property
    def table(self) -> pd.DataFrame:
        """Each ``metric``'s ``value``, its interval's ``low`` and ``high``, and ``per_patient``."""
        names, per_patient = self.task.metrics, self.metrics["per_patient"]
        return self._with_intervals(names).assign(per_patient=[per_patient[name] for name in names])

    @property
    def caption(self) -> str:
        """The data, counts and protocol that every figure and table of these results carries."""
        return self.cohort.data.caption(self.metrics)

    def _repr_html_(self) -> str:
        return html_table(self.caption, self.table)

    def minus(self, other: "Evaluation") -> dict[str, float]:
        """The paired ``difference`` from ``other``, with ``low``, ``high`` and ``p``.

        It is in the task's main metric: AUC, mean absolute error or the C-index.
        """
        keys = ["record", "patient", "repeat", "fold", "label"]
        alike = self.predictions[keys].equals(other.predictions[keys])
        if not alike or self.protocol != other.protocol:
            raise BeatshapeError("a paired difference needs the same records, labels and protocol")
        folds, patients = self.predictions[["fold", "patient"]].nunique()
        gaps = (self.resampled - other.resampled)[:, self.task.headline_index]
        return paired_difference(gaps, folds, patients, self.task)

    @cached_property
    def added_value(self) -> dict[str, Any] | None:
        """What the ECG adds to the covariates, if the model had two stages."""
        if self.covariates_alone is None:
            return None
        return added_value(self, covariate_table(self.cohort.data))

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """Everything that ``metrics.json`` holds."""
        data, predictions = self.cohort.data, self.predictions

        def scores(table: pd.DataFrame, task: Task) -> dict[str, float]:
            return summarise(self._resampled(table, task), task, self.widening)

        metrics: dict[str, Any] = self.summary | {
            "n_records": predictions["record"].nunique(),
            "n_patients": predictions["patient"].nunique(),
            "n_excluded": len(data.exclusions),
            "per_patient": scores(self.task.by_patient(predictions), self.task),
            "data": data.name,
            "simulated": data.simulated,
            "protocol": self.how or self.protocol.describe(self.cohort),
            "kind": self.task.kind,
            "targets": list(data.targets),
            "left_out": list(self.left_out),
            "prior": self.prior or None,
            "too_few": self.task.too_few(predictions),
            "notes": list(data.notes),
            "data_fingerprint": self.cohort.fingerprint,
        }
        metrics |= self.task.further_metrics(
            predictions, partial(covariate_table, data), self.widening
        )
        if self.added_value:
            metrics["added_value"] = self.added_value
        if data.unscored:
            metrics["unscored_targets"] = list(data.unscored)
        if "target" in predictions:
            parts = predictions.groupby("target", sort=False)
            metrics["per_target"] = {
                name: scores(part, self.task.of_one_target) for name, part in parts
            }
        return metrics


def prediction_table(
    data: Dataset, splits: Sequence[Split], probability: np.ndarray, predicted: np.ndarray
) -> pd.DataFrame:
    """``predictions.csv`` from (rows, targets) arrays whose rows follow the splits' test sets."""
    rows = np.concatenate([split.test for split in splits])
    sizes = [len(split.test) for split in splits]
    table = pd.DataFrame(
        {
            "record": [data.records[row].id for row in rows],
            "patient": data.patients[rows],
            "repeat": np.repeat([split.repeat for split in splits], sizes),
            "fold": np.repeat([split.fold for split in splits], sizes),
        }
    )
    task, labels = data.task, data.labels[rows]
    order = np.lexsort([rows, table["repeat"]])
    parts = [
        table.assign(
            **task.label_columns(labels, target),
            **task.columns(probability[:, target], predicted[:, target]),
        ).iloc[order]
        for target in range(len(data.targets))
    ]
    if len(parts) > 1:
        parts = [part.assign(target=name) for part, name in zip(parts, data.targets, strict=True)]
    return pd.concat(parts, ignore_index=True)


def _stability(chosen: pd.DataFrame, fits: int, data: Dataset) -> pd.DataFrame:
    counts = chosen.value_counts(["target", "column"]).reset_index()
    counts = counts.sort_values(
        ["target", "count", "column"], ascending=[True, False, True], ignore_index=True
    )
    table = counts[["column"]].assign(share=counts["count"] / fits, fits=fits)
    return (
        table.assign(target=np.array(data.targets)[counts["target"]]) if data.targets[1:] else table
    )


def with_enough_fits(
    result: Evaluation, model: BeatModel, splits: Sequence[Split], compute: Compute
) -> Evaluation:
    """One fit cannot show how stable a choice is, so its training patients are dealt into folds."""
    if result.stability is None or len(splits) > 1:
        return result
    data, rows = result.cohort.data, splits[0].train
    parts = patient_folds(
        data.strata[rows], data.patients[rows], _STABILITY_FOLDS, result.protocol.seed
    )
    inner = [Split(data.patients, rows[train], rows[rest]) for train, rest in parts]
    inner = [s for s in inner if len(s.test) and data.task.varies(data.labels[s.train]).all()]
    if not inner:
        return result
    (outcome,) = run_all(
        [Work([model.for_ranking()] * len(inner), inner)], result.cohort, compute, "stability"
    )
    return replace(result, stability=_stability(outcome.tables["chosen"], len(inner), data))


def evaluation_of(
    outcome: Outcome,
    splits: Sequence[Split],
    cohort: Cohort,
    protocol: Protocol,
    span: tuple[float, float] | None = None,
) -> Evaluation:
    """What the ``outcome`` of fitting on ``splits`` amounts to."""
    predictions = prediction_table(cohort.data, splits, outcome.probability, outcome.predicted)
    tables, cost = outcome.tables, outcome.tables["cost"].median().to_dict()
    cost["n_columns"] = round(cost["n_columns"])
    left_out = tuple(tables["left_out"]["phrase"].unique()) if "left_out" in tables else ()
    losses = tables.get("losses")
    plain = Evaluation(cohort, protocol, predictions, None, span, cost, losses, left_out=left_out)
    phrases = tables["described"]
    plain = replace(plain, described={part: tuple(phrases[part].unique()) for part in phrases})
    if "prior" in tables:
        plain = replace(plain, prior=tables["prior"]["phrase"].iloc[0])
    if "alone" in tables:
        parts = {
            name: v.to_numpy().reshape(outcome.probability.shape)
            for name, v in tables["alone"].items()
        }
        alone = prediction_table(cohort.data, splits, parts["answer"], parts["call"])
        scores = prediction_table(cohort.data, splits, parts["ecg_score"], parts["call"])
        ecg_score = scores[cohort.data.task.answer_column]
        plain = replace(plain, covariates_alone=alone.assign(ecg_score=ecg_score))
    if "chosen" in tables:
        plain = replace(plain, stability=_stability(tables["chosen"], len(splits), cohort.data))
    if "importance" not in tables:
        return plain
    blocks = tables["importance"].groupby(["family", "lead"], sort=False, as_index=False)
    evidence = cohort_evidence(tables["evidence"]) if "evidence" in tables else None
    return replace(plain, importance=blocks.mean(), evidence=evidence, errors=tables.get("errors"))


def evaluate(
    classifier: BeatModel,
    data: Dataset | Cohort,
    protocol: Protocol | None = None,
    *,
    compute: Compute | None = None,
    importance: bool = False,
) -> Evaluation:
    """Fit a model afresh in every training fold, and predict the patients that were held out.

    Parameters
    ----------
    classifier
        A classifier, regressor or survival model, or a scikit-learn pipeline that begins with
        :class:`BeatExtractor`.
    data
        A dataset, or a cohort from :func:`prepare`.
    protocol
        How the patients are split; by default into five folds, three times.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.
    importance
        Whether to also find each family's importance, and the evidence by lead and wave.

    Returns
    -------
    Evaluation
        The out-of-fold predictions, and the metrics with their intervals.
    """
    warn_of_refit(classifier)
    classifier = as_model(classifier, task_asked(data))
    protocol, compute = protocol or Protocol(), compute or Compute()
    cohort = data if isinstance(data, Cohort) else prepare(data, [classifier], compute=compute)
    cohort, splits = protocol.plan(cohort)
    work = Work([classifier] * len(splits), splits, importance)
    (outcome,) = run_all([work], cohort, compute, "folds")
    return with_enough_fits(
        evaluation_of(outcome, splits, cohort, protocol), classifier, splits, compute
    )


def evaluate_and_fit(
    classifier: BeatModel, cohort: Cohort, protocol: Protocol, compute: Compute
) -> tuple[Evaluation, BeatModel]:
    """:func:`evaluate`, and beside its folds the fit on all the training data."""
    cohort, splits = protocol.plan(cohort)
    every = [Split(cohort.data.patients, cohort.trainable, np.empty(0, int)), *splits]
    (outcome,) = run_all([Work([classifier] * len(every), every, True)], cohort, compute, "fits")
    assert outcome.fitted is not None
    result = evaluation_of(outcome, splits, cohort, protocol)
    return with_enough_fits(result, classifier, splits, compute), outcome.fitted
