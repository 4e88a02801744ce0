"""How a cohort is evaluated: the schemes that split it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from beatshape._utils.settings import require_counts
from beatshape.datasets import Dataset
from beatshape.datasets.inputs import typed_column
from beatshape.errors import BeatshapeError, announce
from beatshape.evaluation import by_column
from beatshape.evaluation.cohort import Cohort
from beatshape.records.record import RecordSource
from beatshape.splitting import Split, evened_out, patient_folds
from beatshape.tables.inference import as_text
from beatshape.tables.schema import CATEGORY, DATE, ColumnType
from beatshape.tables.titles import find_title
from beatshape.tasks.binary import fewest_patients

_USUAL_COLUMNS = {"by_group": "site", "by_date": "date", "given": "split"}
SCHEMES = ("kfold", "leave_one_out", "official", *_USUAL_COLUMNS)


def require_patients(data: Dataset, folds: int, rows: np.ndarray | slice = slice(None)) -> None:
    """Refuse records that cannot fill ``folds`` folds and leave both classes for training."""
    patients = data.patients[rows]
    if (count := len(set(patients))) < folds:
        raise BeatshapeError(
            f"{data.name} has {count} patients, fewer than the {folds} folds; "
            "add patients or lower evaluation.folds"
        )
    if all(fewest_patients(column, patients) < 2 for column in data.strata[rows].T):
        raise BeatshapeError(
            f"{data.name} needs at least 2 patients with the label {data.targets[0]} "
            "and 2 without it"
        )


def split_column(protocol: "Protocol", data: Dataset) -> dict[str, ColumnType]:
    """The name and the type of the column that a protocol follows, if it follows one."""
    if protocol.scheme not in _USUAL_COLUMNS:
        return {}
    name = protocol.by or _USUAL_COLUMNS[protocol.scheme]
    wanted = DATE if protocol.scheme == "by_date" else CATEGORY
    values, column_type = typed_column(data, name, "evaluation.by", wanted)
    return {str(values.name): column_type}


def _without_classes(cohort: Cohort, rare: list[str], is_rare: np.ndarray) -> Cohort:
    """The cohort without the records that ``is_rare`` marks, and without their classes."""
    data = cohort.data
    reasons = {
        data.records[row].id: f"the class {data.labels[row]} is too rare to score"
        for row in np.flatnonzero(is_rare).tolist()
    }
    note = (
        f"{len(reasons)} records are left out, as the training or the test data lacks their class: "
        f"{', '.join(rare)}."
    )
    cohort = cohort.without(reasons, note)
    common = tuple(name for name in data.targets if name not in rare)
    return replace(
        cohort, data=replace(cohort.data, targets=common, unscored=(*data.unscored, *rare))
    )


@dataclass(frozen=True)
class Protocol:
    """How patients are split for an evaluation, and how its intervals are made.

    Parameters
    ----------
    scheme
        ``kfold`` for stratified folds of patients; ``leave_one_out`` for a fold per patient;
        ``official`` for PTB-XL's own split. Three more follow the column ``by``: ``by_group``
        leaves each value out in turn, ``by_date`` tests on the latest patients, and ``given`` takes
        the split or the folds as the column has them.
    folds, repeats
        The number of folds of ``kfold``, and how often they are drawn anew.
    resamples
        The number of bootstrap resamples of the test patients.
    seed
        The seed for the folds and the resamples.
    by
        The column of the dataset's metadata that the split follows.
    min_patients
        For ``by_group``: groups with fewer patients are left out together.
    test_share
        For ``by_date``: the share of the patients that is tested.
    """

    scheme: str = "kfold"
    folds: int = 5
    repeats: int = 3
    resamples: int = 2000
    seed: int = 0
    by: str | None = None
    min_patients: int = 1
    test_share: float = 0.25

    def __post_init__(self) -> None:
        if self.scheme not in SCHEMES:
            raise BeatshapeError(
                f"unknown scheme {self.scheme!r}; choose from {', '.join(SCHEMES)}"
            )
        require_counts(self, folds=2, repeats=1, resamples=20, seed=0, min_patients=1)
        if not (isinstance(self.test_share, float) and 0 < self.test_share < 1):
            raise BeatshapeError(f"test_share must lie between 0 and 1, not {self.test_share!r}")
        if self.by is not None and self.scheme not in _USUAL_COLUMNS:
            raise BeatshapeError(
                f"the scheme {self.scheme} does not split by a column, so leave out by={self.by}, "
                f"or choose one of {', '.join(_USUAL_COLUMNS)}"
            )

    def _assignment(self, cohort: Cohort) -> by_column.Assignment | None:
        """Of the first database's records, if the scheme follows a column."""
        if self.scheme not in _USUAL_COLUMNS or cohort.external.any():
            return None
        where = cohort.data, cohort.own, self.by or _USUAL_COLUMNS[self.scheme]
        if self.scheme == "by_group":
            return by_column.by_group(*where, self.min_patients)
        if self.scheme == "by_date":
            return by_column.by_date(*where, self.test_share)
        return by_column.given(*where)

    def grouped(self, data: Dataset) -> Sequence[RecordSource]:
        """The records, with the groups that are left out in turn among their own."""
        title = find_title(data.metadata, self.by or "site") if self.scheme == "by_group" else None
        if title is None:
            return data.records
        return [
            record
            if group is None or title in dict(record.groups)
            else record.carrying(groups=(*record.groups, (title, group)))
            for record, group in zip(
                data.records, as_text(data.metadata[title]).values, strict=True
            )
        ]

    def _following(self, cohort: Cohort, part: pd.Series) -> list[Split]:
        patients, rows = cohort.data.patients, np.flatnonzero(cohort.own)
        if self.scheme != "by_group" and (part == by_column.TEST).any():
            sides = by_column.TRAIN, by_column.TEST, by_column.VALIDATION
            train, test, validation = (rows[part == side] for side in sides)
            return [Split(patients, train, test, validation)]
        return [
            Split(patients, rows[part.notna() & (part != group)], rows[part == group], fold=fold)
            for fold, group in enumerate(
                sorted(set(part.dropna()), key=lambda g: (len(g), g) if g.isdecimal() else (99, g))
            )
        ]

    def describe(self, cohort: Cohort) -> str:
        """The protocol in words."""
        if cohort.external.any():
            trained = len(cohort.trainable)
            if cohort.added.any():
                return (
                    f"trained on the first two databases ({trained} records), tested on the third"
                )
            return f"trained on the first database ({trained} records), tested on the second"
        words = {
            "kfold": f"{self.repeats} × {self.folds} stratified folds by patient",
            "leave_one_out": "leave one patient out",
            "official": "the official split: trained on folds 1–8, "
            f"{cohort.data.task.wording.calibrated} on 9, tested on 10",
        }.get(self.scheme, "")
        if assignment := self._assignment(cohort):
            words = assignment.words
        if added := len(cohort.with_added(np.empty(0, int))):
            words += f"; {added} records of the second database in every training set"
        return words

    def _cross_validation(self, cohort: Cohort) -> list[Split]:
        data, patients, rows = cohort.data, cohort.data.patients, np.flatnonzero(cohort.own)
        folds, repeats, people = self.folds, self.repeats, len(set(patients[rows]))
        if self.scheme == "leave_one_out":
            folds, repeats = people, 1
        require_patients(data, folds, rows)
        splits = [
            Split(patients, rows[train], rows[test], repeat=repeat, fold=fold)
            for repeat in range(repeats)
            for fold, (train, test) in enumerate(
                patient_folds(data.strata[rows], patients[rows], folds, [self.seed, repeat])
            )
        ]
        return evened_out(splits, data, rows, self.seed) if folds == people else splits

    def splits(self, cohort: Cohort) -> list[Split]:
        """The outer splits."""
        data, patients = cohort.data, cohort.data.patients
        data.task.require_enough(data.labels, patients, data.name)
        if cohort.external.any():
            train, test = cohort.apart(cohort.own, cohort.external)
            splits = [Split(patients, train, test)]
        elif assignment := self._assignment(cohort):
            splits = self._following(cohort, assignment.part)
        elif self.scheme == "official":
            if data.folds is None:
                raise BeatshapeError(f"{data.name} has no official split; only PTB-XL has one")
            parts = ((data.folds <= 8) & cohort.own, data.folds == 9, data.folds == 10)
            train, validation, test = cohort.apart(*parts)
            splits = [Split(patients, train, test, validation)]
        else:
            splits = self._cross_validation(cohort)
        if len(added := cohort.with_added(np.empty(0, int))):
            splits = [replace(s, patients=patients, train=np.r_[s.train, added]) for s in splits]  # type: ignore[call-arg]
        for split in splits:
            data.task.require_variation(data.labels[split.train], "a training fold")
        tested = np.concatenate([split.test for split in splits])
        data.task.require_variation(data.labels[tested], "the test data")
        return splits

    def plan(self, cohort: Cohort) -> tuple[Cohort, list[Split]]:
        """The cohort without what cannot be scored, and its :meth:`splits`."""
        if (assignment := self._assignment(cohort)) and assignment.dropped:
            counts = Counter(assignment.dropped.values()).items()
            listed = "; ".join(f"{count} × {reason}" for reason, count in counts)
            note = (
                f"So that no patient is on two sides of {assignment.part.name!r}, records are "
                f"left out: {listed}."
            )
            cohort = cohort.without(assignment.dropped, note)
        data, splits = cohort.data, self.splits(cohort)
        sides = [*(split.train for split in splits), np.concatenate([s.test for s in splits])]
        lacking = ~np.all([data.task.varies(data.labels[rows]) for rows in sides], axis=0)
        if lacking.all():
            raise BeatshapeError("no target has both classes in the training and the test data")
        if not lacking.any():
            return cohort, splits
        rare = [name for name, lacks in zip(data.targets, lacking, strict=True) if lacks]
        if not data.task.has_separate_targets:
            is_rare = data.task.unscorable_records(data.labels, rare)
            return self.plan(_without_classes(cohort, rare, is_rare))
        note = announce(
            f"{len(rare)} of {len(data.targets)} targets are too rare to score, as the training or "
            f"the test data lacks a class: {', '.join(rare)}. The averages leave them out."
        )
        return replace(cohort, data=data.without_targets(rare, note)), splits
