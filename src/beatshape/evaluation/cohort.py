"""A dataset made ready to evaluate: measured, checked for twins, and fingerprinted."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from beatshape._utils.compute import Compute
from beatshape._utils.sequences import as_list
from beatshape.datasets.dataset import Dataset, NoteWithNames
from beatshape.datasets.later_tables import like_training
from beatshape.datasets.ptbxl import in_ptbxl_folds
from beatshape.datasets.simulated import SIMULATED_NOTE
from beatshape.errors import BeatshapeError, announce
from beatshape.evaluation.shortcuts import shortcut_notes
from beatshape.extraction.batch import measure_all
from beatshape.extraction.family import families_in
from beatshape.extraction.previous import reads_previous, with_previous
from beatshape.extraction.seen import recognised
from beatshape.features.covariates import Covariates
from beatshape.models import prior
from beatshape.models.adapters import about
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import as_model
from beatshape.records.record import GRADES, UNNAMED, RecordSource
from beatshape.tasks.task import Task


@dataclass(frozen=True, eq=False)
class Cohort:
    """The usable records of ``data`` with their ``beats``.

    ``external`` marks the records of a second database, which are only ever tested on. ``twins``
    are the patients that were made by joining those who share a signal. ``added`` marks the records
    of a database that is only ever trained on.
    """

    data: Dataset
    beats: np.ndarray
    external: np.ndarray
    twins: frozenset[str] = frozenset()
    added: np.ndarray = field(default_factory=lambda: np.zeros(1, bool))

    @property
    def own(self) -> np.ndarray:
        """The mask of the first database's records."""
        return ~self.external & ~self.added

    def with_added(self, rows: np.ndarray) -> np.ndarray:
        """Training ``rows`` and the added database, less its copies of the others' signals."""
        added = np.broadcast_to(self.added, len(self.beats))
        return np.concatenate([rows, self.apart(added, ~added)[0]]) if added.any() else rows

    @property
    def fingerprint(self) -> str:
        """SHA-256 over every record's analysed samples, patient and labels."""
        return self.digest(slice(None))

    def digest(self, rows: Any) -> str:
        """The :attr:`fingerprint` of some rows."""
        digest, labels = hashlib.sha256(), self.data.labels.tolist()
        for row in np.arange(len(labels))[rows]:
            signal, details = self.beats[row].summary["digest"], self.data.records[row].details()
            digest.update(repr((signal, details, labels[row])).encode())
            for given in (self.data.records[row].covariates, self.data.records[row].table):
                digest.update(repr(given).encode() if given else b"")
            if previous := self.data.records[row].previous:
                digest.update(previous.id.encode())
        return digest.hexdigest()

    @property
    def warnings(self) -> dict[str, str]:
        """What was noticed in each record that was nevertheless used."""
        noted = ((beats.source.id, beats.summary["warnings"]) for beats in self.beats)
        return {record: "; ".join(notes) for record, notes in noted if notes}

    @property
    def trainable(self) -> np.ndarray:
        """The rows on which a final model is trained: all but the second database's."""
        return self.with_added(self.apart(self.own, self.external)[0])

    def apart(self, *parts: np.ndarray) -> list[np.ndarray]:
        """The rows of each mask, with the ``twins`` kept only in the last that has them."""
        patients = self.data.patients
        later = np.zeros(len(patients), bool)
        rows = []
        for part in reversed(parts):
            rows.append(np.flatnonzero(part & ~later))
            later |= np.isin(patients, list(self.twins.intersection(patients[part])))
        return rows[::-1]

    def without(self, reasons: Mapping[str, str], note: str) -> "Cohort":
        """The same, with the records in ``reasons`` moved to the exclusions, and a ``note``."""
        kept, data = (
            np.array([r.id not in reasons for r in self.data.records]),
            self.data.without(reasons),
        )
        data, added = (
            replace(data, notes=(*data.notes, announce(note))),
            np.broadcast_to(self.added, len(kept)),
        )
        return Cohort(data, self.beats[kept], self.external[kept], self.twins, added[kept])

    @cached_property
    def _is_known_to_prior(self) -> bool:
        in_folds = in_ptbxl_folds(self.data, prior.PTBXL_FOLDS)
        return bool((in_folds | recognised([prior.prior().seen], self.beats)).any())

    def allowing(self, model: BeatModel) -> BeatModel:
        """``model``, without its prior if that learned from any of these records."""
        if about(model.model).asks_for_prior and self._is_known_to_prior:
            return model.without_prior()
        return model

    def measured(self, classifier: BeatModel, compute: Compute) -> np.ndarray:
        """The beats as ``classifier`` wants them, measuring in parallel what is new."""
        handles = classifier.extractor.transform(self.beats)
        reasons = measure_all(handles, families_in(classifier.measurers()), compute)
        for beats, reason in zip(handles, reasons, strict=True):
            if reason:
                raise BeatshapeError(f"{beats.source.id}: {reason}")
        return handles


def task_asked(data: Dataset | Cohort) -> Task:
    """The task of a dataset, whether or not it is prepared."""
    return data.data.task if isinstance(data, Cohort) else data.task


def _numbered(data: Dataset) -> Dataset:
    """``data`` with an id for each record that was given none."""
    records = [
        replace(record, id=f"{record.id}{row}") if record.id == RecordSource.id else record
        for row, record in enumerate(data.records)
    ]
    notes = []
    if count := sum(str(record.patient).startswith(UNNAMED) for record in records):
        note = (
            f"{count} records name no patient, so each is taken for one; if anyone has two "
            "records, the scores are too high."
        )
        notes.append(announce(note))
    return replace(data, records=records, notes=(*data.notes, *notes))


def _join(first: Dataset, other: Dataset, role: str) -> Dataset:
    """``first``, then the ``other`` database, whose role is ``test`` or ``extra``."""
    task, labels, note = first.task.with_other(other.task, other.labels, role)
    notes = first.notes + other.notes + ((announce(note),) if note else ())
    for field_name in ("covariates", "table"):
        types = getattr(getattr(first.records[0], field_name), "types", {})
        other = like_training(other, field_name, types)
    # Two folders may well both have a "1.csv". Patients keep their names, so overlap is caught.
    records = [replace(record, id=f"{role}:{record.id}") for record in other.records]
    left_out = {f"{role}:{record}": reason for record, reason in other.exclusions.items()}
    folds = None
    if first.folds is not None and role == "extra":
        folds = np.r_[first.folds, np.zeros(len(records), int)]
    return replace(
        first,
        name=f"{first.name} {'→' if role == 'test' else '+'} {other.name}",
        records=[*first.records, *records],
        labels=np.concatenate([first.labels, labels]),
        targets=task.targets,
        unscored=(),
        exclusions={**first.exclusions, **left_out},
        notes=tuple(dict.fromkeys(notes)),
        credit="; ".join(filter(None, (first.credit, other.credit))),
        folds=folds,
        metadata=pd.concat([first.metadata, other.metadata], ignore_index=True),
    )


def _merge_twins(
    data: Dataset, beats: np.ndarray, fixed_split: bool
) -> tuple[Dataset, frozenset[str]]:
    """Make one patient of those who share a signal. Also returns these patients."""
    sharing = defaultdict(list)
    for record, item in zip(data.records, beats, strict=True):
        sharing[item.summary["digest"]].append(record)
    people, twins = DisjointSet(data.patients.tolist()), []
    for first, *others in sharing.values():
        for other in others:
            if other.patient != first.patient:
                people.merge(first.patient, other.patient)
                twins.append(f"{first.id} and {other.id}")
    if not twins:
        return data, frozenset()
    records = [replace(r, patient=min(people.subset(r.patient))) for r in data.records]
    listed = "; ".join(twins[:10]) + (f"; {len(twins) - 10} more" if len(twins) > 10 else "")
    note = f"Identical signals under two patients, who are now kept together: {listed}."
    if fixed_split:
        note += (
            " Where a fixed split parts them, they stay on the test side, or else on the "
            "threshold's, and their other records are not used."
        )
    joined = frozenset(min(group) for group in people.subsets() if len(group) > 1)
    return replace(
        data, records=records, notes=(*data.notes, announce(NoteWithNames(note)))
    ), joined


def _check_inputs(data: Dataset, test: Dataset | None, models: Sequence[BeatModel]) -> None:
    """Covariates and a table must be there if they are read, and should be read if there."""
    steps = [step for model in models for step in as_list(model.features)]
    steps += [
        part for step in steps if hasattr(step, "get_params") for part in step.get_params().values()
    ]
    for field_name, key in (("covariates", "covariates"), ("table", "features")):
        is_read = any(isinstance(step, Covariates) and step.name == field_name for step in steps)
        for group, dataset in (("data", data), ("test", test)):
            if is_read and dataset and not any(getattr(r, field_name) for r in dataset.records):
                raise BeatshapeError(f"features={field_name} has no input; set {group}.{key}")
        if not is_read and getattr(data.records[0], field_name):
            announce(f"data.{key} is set, but no model reads it; add {field_name} to the features.")


def _quality_note(data: Dataset, left_out: Mapping[str, str]) -> str:
    """Sicker patients often have worse records, so it also counts the cases among them."""
    is_out = np.array([record.id in left_out for record in data.records])
    note = f"{is_out.sum()} of {len(data)} records are left out for their signal quality"
    lost, cases = (data.task.case_counts(labels) for labels in (data.labels[is_out], data.labels))
    if lost and cases and len(cases) == 1:
        note += f", with {lost[0]} of the {cases[0]} cases"
    return f"{note}. The results say nothing of such records."


def prepare(
    data: Dataset,
    classifiers: Sequence[BeatModel],
    test: Dataset | None = None,
    compute: Compute | None = None,
    extra: Dataset | None = None,
) -> Cohort:
    """Compute all the features that some models need in one pass, and leave out the bad records.

    Parameters
    ----------
    data
        The dataset.
    classifiers
        One or more unfitted models, whose features are computed.
    test
        A second dataset. Models are then trained on all of ``data``, and tested on this.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.
    extra
        A dataset that is added to every training set, and is never tested on.

    Returns
    -------
    Cohort
        What :func:`evaluate`, :func:`compare`, :func:`tune` and :func:`screen` take as ``data``.
    """
    for dataset in filter(None, (data, test)):
        dataset.task.require_enough(dataset.labels, dataset.patients, dataset.name)
    classifiers = [
        as_model(each, data.task)
        for each in ([classifiers] if hasattr(classifiers, "fit") else classifiers)
    ]
    for classifier in classifiers:
        classifier.check()
    _check_inputs(data, test, classifiers)
    roles = np.repeat(
        ["data", "extra", "test"], [len(d.records) if d else 0 for d in (data, extra, test)]
    )
    lowest = {
        role: d.min_quality for role, d in {"data": data, "extra": extra, "test": test}.items() if d
    }
    measurers = [step for classifier in classifiers for step in classifier.measurers()]

    def ready(dataset: Dataset) -> Dataset:
        dataset = _numbered(dataset)
        if not reads_previous(measurers):
            return dataset
        return replace(dataset, records=with_previous(dataset.records, dataset.unlabelled))

    data = ready(data)
    for role, other in (("extra", extra), ("test", test)):
        data = _join(data, ready(other), role) if other else data
    if len({record.id for record in data.records}) < len(data.records):
        raise BeatshapeError(f"{data.name} has two records with one id; give each its own")
    beats = classifiers[0].extractor.transform(data.records)
    reasons = measure_all(beats, families_in(measurers), compute)
    refused = {record.id: why for record, why in zip(data.records, reasons, strict=True) if why}
    too_poor = {
        record.id: f"its signal quality is {item.summary['quality']}"
        for record, item, role in zip(data.records, beats, roles, strict=True)
        if record.id not in refused
        and GRADES.index(item.summary["quality"]) > GRADES.index(lowest[role])
    }
    usable = np.array([not (r.id in refused or r.id in too_poor) for r in data.records])
    notes = [announce(_quality_note(data, too_poor))] if too_poor else []
    beats = beats[usable]
    fixed_split = bool(test or extra) or data.folds is not None
    data, twins = _merge_twins(data.without(refused | too_poor), beats, fixed_split)
    if refused:
        record, why = next(iter(refused.items()))
        count = f"{len(refused)} unusable records are left out, such as"
        count = count if len(refused) > 1 else "1 unusable record is left out, namely"
        notes.append(announce(NoteWithNames(f"{count} {record}: {why}.")))
    records = list(data.records)
    for row, item in enumerate(beats):
        if item.summary["simulated"]:  # a file says so only when it is read
            records[row] = replace(records[row], simulated=True)
        item.rename(records[row])
    data = replace(data, records=records)
    if data.simulated and SIMULATED_NOTE not in data.notes:
        notes.append(SIMULATED_NOTE)
    roles = roles[usable]
    notes += map(announce, shortcut_notes(data, beats, np.flatnonzero(roles != "test")))
    data = replace(data, notes=(*data.notes, *notes))
    return Cohort(data, beats, roles == "test", twins, roles == "extra")
