"""Saving a model: a description, the fitted pipeline without pickle, and MLflow's card."""

import hashlib
import re
from copy import deepcopy
from importlib.metadata import version
from pathlib import Path
from typing import Any

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike, atomic, claim, write_json
from beatshape.beats.analysis import VERSION as BEATS_VERSION
from beatshape.datasets.dataset import Dataset, NoteWithNames
from beatshape.errors import BeatshapeError
from beatshape.extraction.family import families_in
from beatshape.extraction.references import forget_patients
from beatshape.features import MiniRocket
from beatshape.inspection.omissions import learned_beforehand, omissions
from beatshape.models.adapters import about
from beatshape.persistence import format1, format2
from beatshape.persistence.mlflow_card import CARD_FILES, write_card
from beatshape.pipeline.children import has_only_adults, learned_from_adults
from beatshape.pipeline.given_columns import covariate_readers
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import require_fitted
from beatshape.version import __version__

MODEL_FILES = ("model.json", *format1.FILES, *format2.FILES, *CARD_FILES)

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "skops", "lightgbm")


def method_versions(classifier: BeatModel) -> dict[str, int]:
    """The versions of the beats and of each family, on which the columns' values depend."""
    families: Any = families_in(classifier.measurers()).values()
    beats = BEATS_VERSION
    if classifier.extractor.legacy_measurements:
        beats = 1 if classifier.extractor.atrial_waves else 2
    return {"beats": beats} | {family.name: family.version for family in families}


def _libraries(classifier: BeatModel) -> list[str]:
    extras = about(classifier.model).libraries
    if any(isinstance(step, MiniRocket) for step in as_list(classifier.features)):
        extras += ("sktime",)
    return [*_LIBRARIES, *extras]


def _detached(classifier: BeatModel) -> BeatModel:
    """A copy that knows no patient and does not point at this machine's cache."""
    detached = deepcopy(classifier)
    detached.beats = detached.extractor.set_params(cache=None)
    detached.__dict__.pop("description_", None)
    forget_patients(detached)
    return detached


def _nameless_notes(data: Dataset) -> list[str]:
    """The notes that name no record and no patient."""
    names = {*data.exclusions, *(name for r in data.records for name in (r.id, r.patient))}

    def names_someone(note: str) -> bool:
        present = (re.escape(str(name)) for name in names if str(name) in note)
        return any(re.search(rf"(?<!\w){name}(?!\w)", note) for name in present)

    return [n for n in data.notes if not isinstance(n, NoteWithNames) and not names_someone(n)]


def data_summary(data: Dataset) -> dict[str, Any]:
    """What ``model.json`` says of some data. It names no record and no patient."""
    return {
        "data": data.name,
        "simulated": data.simulated,
        "n_records": len(data.records),
        "n_patients": len(set(data.patients)),
        "n_positive": data.task.case_counts(data.labels),
        "notes": _nameless_notes(data),
    }


def _columns(data: Dataset) -> list[dict[str, Any]]:
    """The types of the labels table's columns that the model depends on."""
    roles = {"record", "patient", "outcome", "covariate"}
    columns = data.schema.columns.values()
    return [column.to_dict() for column in columns if roles & set(column.role.split(", "))]


def checksum(contents: list[bytes]) -> str:
    """Ties ``model.json`` to the pipeline's files."""
    return hashlib.sha256(b"".join(contents)).hexdigest()


def save_model(classifier: BeatModel, folder: PathLike, data: Dataset) -> Path:
    """Write a fitted model to a folder, without pickle.

    Parameters
    ----------
    classifier
        The fitted classifier, regressor or survival model.
    folder
        Where to write. Files that beatshape did not make are never overwritten.
    data
        The dataset that it was trained on. Only a summary is saved, which names no record.

    Returns
    -------
    Path
        The folder, which :func:`load_model` reads.
    """
    require_fitted(classifier)
    task = classifier.task
    if task.wording.answers_with != data.task.wording.answers_with:
        raise BeatshapeError(
            f"the model was not fitted to the {data.task.kind} labels of {data.name}"
        )
    folder = claim(folder, MODEL_FILES)
    versions = {"beatshape": __version__} | {name: version(name) for name in _libraries(classifier)}
    detached = _detached(classifier)
    contents = format2.write(detached)
    description = {
        "format_version": 2,
        "use": "Research software, not a medical device.",
        "kind": data.task.kind,
        "targets": task.saved_targets(data.task),
        "covariates": [
            name for reader in covariate_readers(classifier) for name in reader.categories_
        ],
        "columns": _columns(data),
        "left_out": omissions(classifier),
        "prior": learned_beforehand(classifier) or None,
        "thresholds": classifier.thresholds_ if task.has_thresholds else None,
        "leads": classifier.extractor.leads_out(),
        "preprocessing": detached.extractor.get_params(),
        "training": data_summary(data),
        "adults_only": has_only_adults(data),
        "versions": versions,
        "method_versions": method_versions(classifier),
        "pipeline_sha256": checksum(contents),
    }
    earlier = classifier.description
    if "recalibration" in earlier:  # it was not trained on these records
        description |= {part: earlier[part] for part in ("training", "recalibration")}
        description["adults_only"] &= learned_from_adults(classifier)
    for name, content in zip(format2.FILES, contents, strict=True):
        with atomic(folder / name) as scratch:
            scratch.write_bytes(content)
    write_json(folder / "model.json", description)
    for name in format1.FILES:  # of an earlier model there
        (folder / name).unlink(missing_ok=True)
    write_card(folder, versions, classifier)
    return folder
