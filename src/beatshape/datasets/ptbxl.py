"""PTB-XL at 100 or 500 Hz, whole or in part."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.datasets.dataset import (
    Dataset,
    name_copy,
    require_folder,
    require_task,
    without_outcome,
)
from beatshape.datasets.feature_tables import feature_sources
from beatshape.datasets.incident_af import BIAS, USUAL_HORIZON_DAYS, follow_up_to_af
from beatshape.datasets.inputs import with_inputs
from beatshape.datasets.localisation import parse_site
from beatshape.errors import BeatshapeError
from beatshape.records import RecordFile
from beatshape.tables.conventions import Conventions
from beatshape.tables.reading import Source
from beatshape.tables.schema import Schema

TASKS = ["mi_vs_norm", "mi_vs_all", "acute_mi", "acute_mi_vs_all"]
TASKS += ["superclasses", "subclasses", "diagnostic", "rhythm", "form", "all", "age", "sex"]
TASKS += ["incident_af"]
SUPERCLASSES = ("NORM", "MI", "STTC", "CD", "HYP")
RECORDS_IN_DATABASE = 21_799

_CREDIT = "PTB-XL 1.0.3 (Wagner et al. 2020), PhysioNet, CC BY 4.0"
_REMEDY = "run 'beatshape download ptbxl', or set data.root to your copy"
_FILE_COLUMNS = {100: "filename_lr", 500: "filename_hr"}
_OLDEST = 90.0  # the database writes every age over 89 as 300
_ACUTE_STAGES = ("I", "I-II", "II")
_METADATA = ["site", "nurse", "recording_date", "height", "weight"]
_WITHOUT_OLD_INFARCTS = (
    "The older infarcts are left out, which makes acute_MI easier to tell than on the shipped "
    "model's card; data.task=acute_mi_vs_all keeps them as controls."
)
# What can pass for an infarct, by the findings that show it.
_MIMICS = {
    "left bundle branch block": {"CLBBB", "ILBBB"},
    "right bundle branch block": {"CRBBB", "IRBBB"},
    "hypertrophy": {"class HYP"},
    "ST/T change": {"class STTC"},
    "atrial fibrillation": {"AFIB"},
    "pacing": {"PACE"},
    "any other abnormal class": {"class STTC", "class CD", "class HYP"},
}


def _table(path: Path, columns: list[str], optional: Sequence[str] = ()) -> pd.DataFrame:
    if not path.is_file():
        raise BeatshapeError(f"{path} is missing; {_REMEDY}")
    try:
        table = pd.read_csv(path, index_col=0)
        return table[columns].join(table.reindex(columns=optional))
    except (ValueError, KeyError):
        raise BeatshapeError(f"{path} is not PTB-XL's table as published; {_REMEDY}") from None


class _Statements:
    """The database's list of statements: each diagnostic one's class, subclass and wording."""

    def __init__(self, path: Path) -> None:
        table = _table(
            path, ["diagnostic_class", "description"], ["diagnostic_subclass", "form", "rhythm"]
        )
        self.of_kind = {kind: list(table.index[table[kind] == 1]) for kind in ("form", "rhythm")}
        self.of_kind["all"] = list(table.index)
        table = table.dropna(subset=["diagnostic_class", "description"])
        self.classes, self.words = (
            table["diagnostic_class"].to_dict(),
            table["description"].to_dict(),
        )
        self.subclasses = table["diagnostic_subclass"].fillna(table["diagnostic_class"]).to_dict()

    def levels(self, task: str) -> dict[str, str]:
        """The target of ``task`` that each statement counts for, if it counts."""
        if task in self.of_kind:
            return {code: code for code in self.of_kind[task]}
        if task == "diagnostic":
            return {code: code for code in self.classes}
        return self.subclasses if task == "subclasses" else self.classes

    def targets(self, task: str) -> tuple[str, ...]:
        if task in ("subclasses", "diagnostic", *self.of_kind):
            return tuple(sorted(set(self.levels(task).values())))
        if task in ("acute_mi", "acute_mi_vs_all"):
            return ("acute_MI",)
        if task == "incident_af":
            return ("AF",)
        if task in ("age", "sex"):
            return ("age",) if task == "age" else ("female",)
        return SUPERCLASSES if task == "superclasses" else ("infarction",)

    def findings(self, codes: list[str]) -> tuple[str, ...]:
        """Every statement, of form and rhythm too, with the diagnostic ones' classes."""
        diagnostic = [code for code in codes if code in self.classes]
        classes = {f"class {self.classes[code]}" for code in diagnostic}
        classes |= {f"subclass {self.subclasses[code]}" for code in diagnostic}
        return tuple(map(sys.intern, sorted(classes.union(codes))))


def _label(
    task: str, present: set[str], targets: tuple[str, ...], stage: str
) -> int | list[int] | str:
    """A record's label, or as text the reason that it has none."""
    if not present:
        return f"no {task if task in ('rhythm', 'form') else 'diagnostic'} statement"
    if len(targets) > 1:
        return [int(name in present) for name in targets]
    if task == "mi_vs_norm" and "MI" not in present and present != {"NORM"}:
        return "neither MI nor NORM alone"
    is_acute = "MI" in present and stage in _ACUTE_STAGES
    if task == "acute_mi" and "MI" in present and not is_acute:
        return "an infarct that is old, or of unknown stage"
    return int(is_acute if targets == ("acute_MI",) else "MI" in present)


def _groups(findings: tuple[str, ...], stage: str, device: object) -> tuple[tuple[str, str], ...]:
    groups = [("stage", stage or "unknown")] if "class MI" in findings else []
    groups += [("mimic", name) for name, codes in _MIMICS.items() if codes.intersection(findings)]
    if isinstance(device, str):
        groups.append(("device", device))
    return tuple(groups)


def load_ptbxl(
    root: PathLike = "data/ptbxl",
    task: str = "mi_vs_norm",
    rate: int = 100,
    folds: Sequence[int] | None = None,
    *,
    covariates: Sequence[str] | None = None,
    features: Source | Sequence[Source] | None = None,
    missing: Any = None,
    detection_limits: str | None = None,
    horizon: float | None = None,
) -> Dataset:
    """Index a copy of PTB-XL. No signal is read yet.

    Every statement counts, whatever its likelihood. A record with none of the task's statements is
    left out, as in the benchmark of Strodthoff et al. (2021).

    Parameters
    ----------
    root
        The database's folder.
    task
        For infarction: ``mi_vs_norm``, ``mi_vs_all``, ``acute_mi_vs_all``, or ``acute_mi``, which
        leaves the older infarcts out. For 5, 23 or 44 diagnoses: ``superclasses``, ``subclasses``
        or ``diagnostic``. For 12, 19 or 71 statements: ``rhythm``, ``form`` or ``all``. There are
        also ``age``, ``sex``, and ``incident_af``, the time from a patient's first record to atrial
        fibrillation or flutter.
    rate
        Which files to read: those at 100 or at 500 Hz.
    folds
        Which of the database's ten folds to keep; by default all.
    covariates, features, missing, detection_limits
        As for :func:`load_folder`.
    horizon
        For ``incident_af``, the days by which risks are given; by default 365.

    Returns
    -------
    Dataset
        The records that have a label for this task. The others are in its ``exclusions``.
    """
    require_task(task, TASKS)
    if rate not in _FILE_COLUMNS:
        raise BeatshapeError(f"PTB-XL has the rates 100 and 500, not {rate!r}")
    folds = None if folds is None else as_list(folds)
    if folds is not None and not set(folds) <= set(range(1, 11)):
        raise BeatshapeError(f"PTB-XL's folds are the numbers 1 to 10, not {folds!r}")
    root = require_folder(root, _REMEDY)
    columns = ["patient_id", "age", "sex", "scp_codes", "strat_fold", _FILE_COLUMNS[rate]]
    columns += (optional := ["infarction_stadium1", "device"])
    rows = _table(root / "ptbxl_database.csv", columns[:-2], [*optional, *_METADATA])
    rows["device"] = rows["device"].map(lambda name: " ".join(name.split()), na_action="ignore")
    statements = _Statements(root / "scp_statements.csv")
    level, targets = statements.levels(task), statements.targets(task)
    on_disk = {file.relative_to(root).as_posix() for file in root.glob(f"records{rate}/*/*")}

    timed: dict[str, Any] = {}
    follow_up = None
    if task == "incident_af":
        follow_up = follow_up_to_af(rows.set_index(_FILE_COLUMNS[rate]))
        timed = {"horizon": USUAL_HORIZON_DAYS if horizon is None else horizon, "time_unit": "days"}
    elif horizon is not None:
        raise BeatshapeError(f"data.horizon is for the task incident_af, not {task}")

    records, labels, kept_folds, exclusions, present = [], [], [], {}, 0
    for patient, age, sex, written, fold, name, stadium, device in rows[columns].to_numpy():
        if not {f"{name}.hea", f"{name}.dat"} <= on_disk:
            exclusions[name] = "not downloaded"
            continue
        present += 1
        codes, stage = re.findall("'([^']+)'", written), str(stadium).partition("Stadium ")[2]
        label: Any = _label(task, {level[code] for code in codes if code in level}, targets, stage)
        if task == "age":
            label = age if age < _OLDEST else "no exact age, as for all over 89"
        elif task == "sex":
            label = int(sex) if sex in (0, 1) else "no sex"
        elif follow_up is not None:
            label = follow_up[name]
        if folds is not None and fold not in folds:
            label = "outside the chosen folds"
        if isinstance(label, str):
            exclusions[name] = label
            continue
        labels.append(label)
        kept_folds.append(fold)
        findings = statements.findings(codes)
        infarcts = [code for code in codes if statements.classes.get(code) == "MI"]
        records.append(
            RecordFile(
                root / f"{name}.hea",
                id=name,
                patient=f"ptbxl{int(patient)}",
                age=None if pd.isna(age) else min(age, _OLDEST),
                sex={0: "male", 1: "female"}.get(sex),
                site=parse_site(*(statements.words[code] for code in infarcts)),
                groups=_groups(findings, stage, device),
                findings=findings,
            )
        )
    if not present:
        raise BeatshapeError(
            f"{root} holds no signal at {rate} Hz; run 'beatshape download ptbxl --rate {rate}'"
        )
    name, notes = name_copy("PTB-XL", present, RECORDS_IN_DATABASE)
    if task == "acute_mi":
        notes += (_WITHOUT_OLD_INFARCTS,)
    if follow_up is not None:
        notes += (BIAS,)
    metadata = rows.set_index(_FILE_COLUMNS[rate])[["device", *_METADATA]]
    times = metadata["recording_date"].dropna().to_dict()
    records = [record.carrying(time=times.get(record.id)) for record in records]
    data = Dataset(
        name=name,
        records=without_outcome(records, [task]),
        labels=np.array(labels),
        targets=targets,
        exclusions=exclusions,
        notes=notes,
        credit=_CREDIT,
        folds=np.array(kept_folds),
        metadata=metadata.rename(columns={"recording_date": "date"}),
        kind="regression" if task == "age" else None,
        schema=Schema(conventions=Conventions.of(missing, None, detection_limits)),
        **timed,
    )
    return with_inputs(data, covariates, feature_sources(features, root))


def in_ptbxl_folds(data: Dataset, folds: Sequence[int]) -> np.ndarray:
    """The mask of the records that ``load_ptbxl`` found in these folds, at either rate."""
    if data.folds is None or _CREDIT not in data.credit:
        return np.zeros(len(data.records), bool)
    return np.isin(data.folds, folds)
