"""The PTB Diagnostic ECG Database, whole or in part."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.storage import PathLike
from beatshape.datasets.dataset import Dataset, name_copy, require_folder, require_task
from beatshape.datasets.feature_tables import feature_sources
from beatshape.datasets.inputs import with_inputs
from beatshape.datasets.localisation import parse_site
from beatshape.errors import BeatshapeError
from beatshape.records import RecordFile
from beatshape.records.formats.wfdb_header import header_lines
from beatshape.records.walls import WALLS
from beatshape.tables.conventions import Conventions
from beatshape.tables.reading import Source
from beatshape.tables.schema import Schema

TASKS = ("mi_vs_healthy", "mi_vs_all", "localisation")
RECORDS_IN_DATABASE = 549

_CREDIT = (
    "PTB Diagnostic ECG Database 1.0.0 (Bousseljot, Kreiseler and Schnabel 1995), "
    "PhysioNet, ODC-By 1.0"
)
_REMEDY = "run 'beatshape download ptb', or set data.root to your copy"
_INFARCTION, _HEALTHY = "myocardial infarction", "healthy control"


def _clinical_fields(header: Path) -> dict[str, str]:
    pairs = (comment.partition(":") for comment in header_lines(header)[1])
    return {key.strip().lower(): value.strip().lower() for key, _, value in pairs}


def _label(task: str, diagnosis: str, site: str | None, spelled: str) -> int | list[int] | str:
    """A record's label, or as text the reason that it has none."""
    if diagnosis in ("", "n/a"):
        return "no diagnosis"
    if task == "localisation":
        if diagnosis != _INFARCTION:
            return f"no infarction: {diagnosis}"
        return [int(wall in site) for wall in WALLS] if site else f"no certain site: {spelled}"
    if task == "mi_vs_healthy" and diagnosis not in (_INFARCTION, _HEALTHY):
        return f"other diagnosis: {diagnosis}"
    return int(diagnosis == _INFARCTION)


def load_ptb(
    root: PathLike = "data/ptb",
    task: str = "mi_vs_healthy",
    *,
    covariates: Sequence[str] | None = None,
    features: Source | Sequence[Source] | None = None,
    missing: Any = None,
    detection_limits: str | None = None,
) -> Dataset:
    """Index a copy of the PTB Diagnostic ECG Database. No signal is read yet.

    Parameters
    ----------
    root
        The database's folder.
    task
        ``mi_vs_healthy``; ``mi_vs_all``, against every other diagnosis; or ``localisation``, which
        has the infarction records with a label for each wall.
    covariates, features, missing, detection_limits
        As for :func:`load_folder`.

    Returns
    -------
    Dataset
        The records that have a label for this task. The others are in its ``exclusions``.
    """
    require_task(task, TASKS)
    root = require_folder(root, _REMEDY)
    names = {f"{file.parent.name}/{file.stem}" for file in root.glob("patient*/*.hea")}
    if not names:
        raise BeatshapeError(f"{root} holds no PTB record (patient*/*.hea); {_REMEDY}")
    listed = root / "RECORDS"
    names.update(listed.read_text("latin-1").split() if listed.is_file() else ())
    records, labels, diagnoses, exclusions, present = [], [], [], {}, 0
    for name in sorted(names):
        header = root / f"{name}.hea"
        if not (header.is_file() and header.with_suffix(".dat").is_file()):
            exclusions[name] = "not downloaded"
            continue
        present += 1
        fields = _clinical_fields(header)
        diagnosis = fields.get("reason for admission", "")
        places = [
            fields.get(f"{when} infarction (localization)", "") for when in ("acute", "former")
        ]
        site = parse_site(*places) if diagnosis == _INFARCTION else None
        label = _label(task, diagnosis, site, " / ".join(places))
        if isinstance(label, str):
            exclusions[name] = label
            continue
        age, sex = fields.get("age", ""), fields.get("sex")
        labels.append(label)
        diagnoses.append(diagnosis)
        records.append(
            RecordFile(
                header,
                id=name,
                patient=header.parent.name,
                age=float(age) if age.isdigit() else None,
                sex=sex if sex in ("male", "female") else None,
                site=site,
                groups=(("diagnosis", diagnosis),) if task == "mi_vs_all" else (),
            )
        )
    name, notes = name_copy("PTB", present, RECORDS_IN_DATABASE)
    data = Dataset(
        name=name,
        records=records,
        labels=np.array(labels),
        targets=WALLS if task == "localisation" else ("infarction",),
        exclusions=exclusions,
        notes=notes,
        credit=_CREDIT,
        metadata=pd.DataFrame({"diagnosis": diagnoses}),
        schema=Schema(conventions=Conventions.of(missing, None, detection_limits)),
    )
    return with_inputs(data, covariates, feature_sources(features, root))
