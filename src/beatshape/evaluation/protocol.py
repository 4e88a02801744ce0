"""How a cohort is evaluated: the schemes that split it."""

from dataclasses import dataclass, replace

import numpy as np

from beatshape.datasets import Dataset
from beatshape.errors import BeatshapeError, announce
from beatshape.evaluation.cohort import Cohort, require_both_classes
from beatshape.splitting import Split, evened_out, fewest_patients, patient_folds

SCHEMES = ("kfold", "leave_one_out", "official")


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


@dataclass(frozen=True)
class Protocol:
    """How to evaluate.

    ``scheme`` is ``kfold`` (``repeats`` times ``folds`` stratified folds of patients),
    ``leave_one_out`` (a fold per patient) or ``official`` (PTB-XL's own split). ``resamples`` of
    the patients give the intervals.
    """

    scheme: str = "kfold"
    folds: int = 5
    repeats: int = 3
    resamples: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        if self.scheme not in SCHEMES:
            raise BeatshapeError(
                f"unknown scheme {self.scheme!r}; choose from {', '.join(SCHEMES)}"
            )
        for name, least in (("folds", 2), ("repeats", 1), ("resamples", 20), ("seed", 0)):
            if not isinstance(getattr(self, name), int) or getattr(self, name) < least:
                raise BeatshapeError(f"{name} must be a whole number, {least} or more")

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
            "official": "the official split: trained on folds 1–8, threshold on 9, tested on 10",
        }[self.scheme]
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
        require_both_classes(data)
        if cohort.external.any():
            train, test = cohort.apart(cohort.own, cohort.external)
            splits = [Split(patients, train, test)]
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
            require_both_classes(data, split.train, "a training fold")
        require_both_classes(data, np.concatenate([s.test for s in splits]), "the test data")
        return splits

    def plan(self, cohort: Cohort) -> tuple[Cohort, list[Split]]:
        """The cohort without the targets that are too rare to score, and its :meth:`splits`."""
        data, splits = cohort.data, self.splits(cohort)
        sides = [*(split.train for split in splits), np.concatenate([s.test for s in splits])]
        lacking = ~np.all([data.task.varies(data.labels[rows]) for rows in sides], axis=0)
        if lacking.all():
            raise BeatshapeError("no target has both classes in the training and the test data")
        if not lacking.any():
            return cohort, splits
        rare = [name for name, lacks in zip(data.targets, lacking, strict=True) if lacks]
        note = announce(
            f"{len(rare)} of {len(data.targets)} targets are too rare to score, as the training or "
            f"the test data lacks a class: {', '.join(rare)}. The averages leave them out."
        )
        return replace(cohort, data=data.without_targets(rare, note)), splits
