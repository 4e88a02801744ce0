"""Records with their labels, and an account of what was left out."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.notebook import html_table
from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.errors import BeatshapeError, announce
from beatshape.records import RecordSource
from beatshape.records.finding import as_records
from beatshape.records.record import GRADES
from beatshape.tables.flow import Step
from beatshape.tables.ids import first_spellings
from beatshape.tables.schema import Schema
from beatshape.tables.titles import usual_titles
from beatshape.tasks.choosing import task_for, task_of
from beatshape.tasks.labels import Labels, findings_on
from beatshape.tasks.task import Task


class NoteWithNames(str):
    """A note that names records or patients, and so is never saved with a model."""


def _with_one_spelling(records: list[RecordSource]) -> list[RecordSource]:
    """``records`` whose patients, such as ``007`` and ``7``, are each written in one way."""
    patients = first_spellings(record.patient for record in records)
    return [
        record if record.patient == patient else record.carrying(patient=patient)
        for record, patient in zip(records, patients, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Dataset:
    """A labelled collection.

    Its ``len`` is the number of records. A mask, a slice or a list of positions, as in
    ``data[data.metadata["age"] > 60]``, gives a dataset of those records.

    Parameters
    ----------
    name
        What reports call the data.
    records
        The records, each of which knows its patient.
    labels : (records,) or (records, targets)
        1 where the record has the condition named in ``targets``. Any two values may be given: the
        case is the one that is the target's name or a usual word such as ``MI``, or the greater.
        They may instead be numbers to estimate, or three or more classes, which then become the
        ``targets``, while the name that was given becomes the ``outcome``. The records' infarcted
        walls and other findings travel with them.
    targets
        The name of each column of the labels.
    exclusions : dict
        The reason for which each other record was left out.
    notes : tuple of str
        What every result on it must say, such as that it is a sample.
    credit
        The source to cite, which reports repeat.
    folds : (records,) or None
        The database's own folds, if it has them.
    unscored : tuple of str
        The targets that were too rare to evaluate.
    metadata : DataFrame
        What is known about each record, by its id: ``age``, ``sex``, and any other column. It may
        also be given in the records' order.
    kind : str or None
        ``multiclass`` or ``regression``, where the labels do not show which; see :attr:`task`.
    outcome
        The name of a column whose classes are the targets.
    schema : Schema
        How a loader read the user's tables. ``schema.table()`` is a run's ``columns.csv``.
    horizon, time_unit
        A horizon makes the outcome a time to an event, whose risk is given by that time. The labels
        are then (records, 2): the time, and 0 if censored, 1 for the event, 2 for a competing one.
    flow : tuple
        The steps of ``index`` and ``link`` that made its labels table.
    unlabelled : sequence of records
        Further records of its patients, which can only be another's previous record.
    min_quality : str
        See :meth:`with_min_quality`.
    """

    name: str
    records: Sequence[RecordSource] = field(repr=False)
    labels: np.ndarray = field(repr=False)
    targets: tuple[str, ...] = ("infarction",)
    exclusions: Mapping[str, str] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    credit: str = ""
    folds: np.ndarray | None = field(default=None, repr=False)
    unscored: tuple[str, ...] = ()
    metadata: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    kind: str | None = None
    outcome: str = ""
    schema: Schema = field(default_factory=Schema, repr=False)
    horizon: float | None = None
    time_unit: str = ""
    flow: tuple[Step, ...] = field(default=(), repr=False)
    unlabelled: Sequence[RecordSource] = field(default=(), repr=False)
    min_quality: str = field(default="poor", repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "records", _with_one_spelling(as_records(self.records)))
        object.__setattr__(self, "targets", tuple(as_list(self.targets)))
        object.__setattr__(self, "notes", tuple(as_list(self.notes)))
        if not len(self.records):
            reasons = Counter(self.exclusions.values()).most_common(2)
            detail = "; ".join(f"{count} × {reason}" for reason, count in reasons)
            raise BeatshapeError(f"{self.name} has no usable record ({detail or 'it is empty'})")
        if len(self.labels) != len(self.records):
            raise BeatshapeError(f"{len(self.records)} records have {len(self.labels)} labels")
        self._settle_kind()
        labels, assumed = self.task.encode(self.labels)
        object.__setattr__(self, "labels", Labels.of(labels, *findings_on(self.records)))
        object.__setattr__(self, "notes", (*self.notes, *map(announce, assumed)))
        object.__setattr__(self, "metadata", self._aligned(pd.DataFrame(self.metadata)))

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, rows: Any) -> "Dataset":
        """The records of a mask, a slice or a list of positions. The others become exclusions."""
        if isinstance(rows, pd.Series) and pd.api.types.is_bool_dtype(rows):
            if len(rows) == len(self) and rows.index.isin(self.metadata.index).all():
                rows = rows.reindex(self.metadata.index) if rows.index.is_unique else rows
            rows = rows.to_numpy(bool, na_value=False)
        try:
            positions = np.arange(len(self))[rows]
        except IndexError:
            positions = None
        if positions is None or np.ndim(positions) != 1 or len(set(positions)) < len(positions):
            raise BeatshapeError(
                f"choose records by a mask of {len(self)} values, a slice, or a list of different "
                "positions; one record is data.records[0]"
            )
        others = np.delete(np.arange(len(self)), positions).tolist()
        return self._rows(positions, {self.records[row].id: "not chosen" for row in others})

    def _rows(self, positions: np.ndarray, exclusions: Mapping[str, str]) -> "Dataset":
        return replace(
            self,
            records=[self.records[row] for row in positions],
            labels=self.labels[positions],
            exclusions={**self.exclusions, **exclusions},
            folds=None if self.folds is None else self.folds[positions],
            metadata=self.metadata.iloc[positions],
        )

    @property
    def _task_settings(self) -> dict[str, Any]:
        return {"horizon": self.horizon, "time_unit": self.time_unit}

    def _settle_kind(self) -> None:
        task = task_for(self.labels, self.kind, self.targets, self.outcome, **self._task_settings)
        object.__setattr__(self, "targets", task.targets)
        object.__setattr__(self, "outcome", task.outcome or self.outcome)
        # Yes-or-no labels show their kind themselves, so others may be put in their place.
        object.__setattr__(self, "kind", None if task.has_separate_targets else task.kind)

    def _aligned(self, given: pd.DataFrame) -> pd.DataFrame:
        ids = pd.Index([record.id for record in self.records], name="record")
        if given.index.is_unique and ids.isin(given.index).all():
            table = given.reindex(ids)
        elif len(given) == len(ids):
            table = given.set_axis(ids)
        elif given.empty or given.index.name == "record":  # the records were replaced
            table = given[~given.index.duplicated()].reindex(ids)
        else:
            raise BeatshapeError(f"{len(ids)} records have {len(given)} rows of metadata")
        for name, kind in (("age", float), ("sex", object)):
            stated = pd.Series([getattr(record, name) for record in self.records], ids, kind)
            if name not in table or stated.notna().any():
                table[name] = stated.to_numpy()
        return table

    @property
    def task(self) -> Task:
        """The question that the labels answer."""
        return task_of(self.kind, self.targets, self.outcome, **self._task_settings)

    @property
    def matrix(self) -> np.ndarray:
        """The labels as numbers, (records, targets)."""
        return self.task.matrix(self.labels)

    @property
    def strata(self) -> np.ndarray:
        """(records, marks) of 0 and 1, of which every fold gets its share."""
        return self.task.strata(self.labels)

    @property
    def patients(self) -> np.ndarray:
        """Each record's patient: the ``groups`` of scikit-learn's splitters."""
        return np.array([record.patient for record in self.records])

    @property
    def simulated(self) -> bool:
        """Whether any record is simulated."""
        return any(record.simulated for record in self.records)

    @property
    def title(self) -> str:
        """The ``name``, which says so if any record is simulated."""
        is_unsaid = self.simulated and "simulated" not in self.name
        return f"{self.name} (simulated)" if is_unsaid else self.name

    def caption(self, metrics: Mapping[str, Any]) -> str:
        """What every figure of some results says: the data, and their counts and protocol."""
        counts = f"{metrics['n_records']} records of {metrics['n_patients']} patients"
        return f"{self.title}: {counts}; {metrics['protocol']}"

    def _repr_html_(self) -> str:
        counts = f"{len(self.records)} records of {len(set(self.patients))} patients"
        return html_table(f"{self.title}: {counts}", self.table, rows=5)

    @property
    def table(self) -> pd.DataFrame:
        """A row per record: ``record``, ``patient``, ``age``, ``sex``, ``site`` and each target."""
        details = pd.DataFrame([record.details() for record in self.records])
        details[list(self.targets)] = self.matrix
        return details.drop(columns="simulated").rename(columns={"id": "record"})

    def without_targets(self, names: Sequence[str], note: str) -> "Dataset":
        """The same, with these yes-or-no targets moved to ``unscored``, and a ``note`` of why."""
        kept = [index for index, name in enumerate(self.targets) if name not in names]
        return replace(
            self,
            labels=self.labels[:, kept if len(kept) > 1 else kept[0]],
            targets=tuple(self.targets[index] for index in kept),
            unscored=(*self.unscored, *names),
            notes=(*self.notes, note),
        )

    def with_min_quality(self, grade: str) -> "Dataset":
        """The same, but an evaluation leaves out and counts the records below this ``quality``.

        ``fair`` leaves out the poor ones, and ``good`` the fair ones too. The grades are those of
        :func:`~beatshape.measure`, for the leads that the model reads.
        """
        if grade not in GRADES:
            raise BeatshapeError(f"min_quality must be good, fair or poor, not {grade!r}")
        return replace(self, min_quality=grade)

    def without(self, reasons: Mapping[str, str]) -> "Dataset":
        """The same, with the records whose ids are in ``reasons`` moved to the exclusions."""
        is_kept = [record.id not in reasons for record in self.records]
        return self._rows(np.flatnonzero(is_kept), reasons)


def name_copy(database: str, present: int, total: int) -> tuple[str, tuple[str, ...]]:
    """The name and the notes of a copy of a database: a partial one is called a sample."""
    if present >= total:
        return database, ()
    note = f"This is a partial copy of {database}, a sample of {present} of its {total} records."
    return f"{database} sample", (announce(note),)


def require_folder(root: PathLike, remedy: str) -> Path:
    """``root`` as a folder that exists and holds something."""
    root = Path(root).expanduser()
    if not root.is_dir():
        raise BeatshapeError(f"there is no data folder {root}; {remedy}")
    if not any(root.iterdir()):
        raise BeatshapeError(f"the data folder {root} is empty; {remedy}")
    return root


def require_task(task: str, tasks: Sequence[str]) -> None:
    """Refuse a task that a database does not have."""
    if task not in tasks:
        raise BeatshapeError(f"unknown task {task!r}; choose from {', '.join(tasks)}")


def beside(root: Path, table: Any) -> Any:
    """A table's path, which may be given from the data's folder; anything else as it is."""
    if not isinstance(table, str | os.PathLike):
        return table
    path = Path(table).expanduser()
    return root / path if not path.exists() and (root / path).exists() else path


def without_outcome(records: Sequence[RecordSource], columns: Sequence[Any]) -> list[RecordSource]:
    """``records`` without their age or sex, if that is among the outcome's ``columns``."""
    hidden = {name: None for name in ("age", "sex") if usual_titles(columns, name)}
    return [record.carrying(**hidden) if hidden else record for record in records]
