"""Saved models: a description, the fitted pipeline without pickle, and MLflow's card."""

import hashlib
import io
import json
import re
import warnings
from collections.abc import Sequence
from copy import deepcopy
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beatshape.beats.analysis import VERSION as BEATS_VERSION
from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.extraction.family import families_in
from beatshape.extraction.references import forget_patients
from beatshape.features import MiniRocket
from beatshape.models.classifier import BeatClassifier
from beatshape.models.mlflow_card import CARD_FILES, MlflowModel, write_card
from beatshape.models.portable import NotPortableError, decode, encode
from beatshape.models.resnet import ResNet
from beatshape.models.shipped import ShippedModel, folder_for
from beatshape.models.trust import load_trusted
from beatshape.sequences import as_list
from beatshape.storage import PathLike, atomic, claim, write_json
from beatshape.version import __version__

if TYPE_CHECKING:
    from beatshape.datasets import Dataset

# Format 2 is ``portable``'s. What that cannot hold, such as an SVM, is still written as format 1.
_PIPELINE_FILES = {1: ("pipeline.skops",), 2: ("pipeline.json", "arrays.npz")}
MODEL_FILES = ("model.json", *_PIPELINE_FILES[1], *_PIPELINE_FILES[2], *CARD_FILES)

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "skops", "lightgbm")
_EXTRAS = {ResNet: "torch", MiniRocket: "sktime"}


def _method_versions(classifier: BeatClassifier) -> dict[str, int]:
    families: Any = families_in(classifier.measurers()).values()
    return {"beats": BEATS_VERSION} | {family.name: family.version for family in families}


def _libraries(classifier: BeatClassifier) -> list[str]:
    parts = [classifier.model, *as_list(classifier.features)]
    return [
        *_LIBRARIES,
        *(own for kind, own in _EXTRAS.items() if any(isinstance(p, kind) for p in parts)),
    ]


def _detached(classifier: BeatClassifier) -> BeatClassifier:
    """A copy that knows no patient and does not point at this machine's cache."""
    detached = deepcopy(classifier)
    if isinstance(detached, ShippedModel):
        detached.__class__ = BeatClassifier  # type: ignore[assignment]
        detached.__dict__.pop("_others", None)
    detached.beats = detached.extractor.set_params(cache=None)
    detached.__dict__.pop("description_", None)
    forget_patients(detached)
    return detached


def _nameless_notes(data: "Dataset") -> list[str]:
    """The notes up to their examples, without any that would still name a record or a patient."""
    names = {*data.exclusions, *(name for r in data.records for name in (r.id, r.patient))}
    notes = [
        re.split(r", (?:such as|namely) |(?<=kept together): ", note)[0] for note in data.notes
    ]

    def names_someone(note: str) -> bool:
        present = (re.escape(str(name)) for name in names if str(name) in note)
        return any(re.search(rf"(?<!\w){name}(?!\w)", note) for name in present)

    return [note for note in notes if not names_someone(note)]


def _serialised(classifier: BeatClassifier) -> tuple[int, list[bytes]]:
    """The format's number, and the content of each of its files."""
    arrays: Any = {}
    try:
        text = json.dumps(encode(classifier, arrays), separators=(",", ":"))
    except NotPortableError:
        import skops.io

        return 1, [skops.io.dumps(classifier, compression=8, compresslevel=1)]
    np.savez(stream := io.BytesIO(), **arrays)
    return 2, [text.encode(), stream.getvalue()]


def _digest(contents: list[bytes]) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()


def save_model(classifier: BeatClassifier, folder: PathLike, data: "Dataset") -> Path:
    """Write a fitted classifier, with a summary of the ``data`` on which it was trained."""
    folder = claim(folder, MODEL_FILES)
    versions = {"beatshape": __version__} | {name: version(name) for name in _libraries(classifier)}
    detached = _detached(classifier)
    number, contents = _serialised(detached)
    labels = data.labels.reshape(len(data.labels), -1)
    description = {
        "format_version": number,
        "use": "Research software, not a medical device.",
        "targets": data.targets,
        "thresholds": classifier.thresholds_,
        "leads": classifier.extractor.leads_out(),
        "preprocessing": detached.extractor.get_params(),
        "training": {
            "data": data.name,
            "simulated": data.simulated,
            "n_records": len(data.records),
            "n_patients": len(set(data.patients)),
            "n_positive": labels.sum(0),
            "notes": _nameless_notes(data),
        },
        "versions": versions,
        "method_versions": _method_versions(classifier),
        "pipeline_sha256": _digest(contents),
    }
    for name, content in zip(_PIPELINE_FILES[number], contents, strict=True):
        with atomic(folder / name) as scratch:
            scratch.write_bytes(content)
    write_json(folder / "model.json", description)
    for name in _PIPELINE_FILES[3 - number]:  # of an earlier model there, in the other format
        (folder / name).unlink(missing_ok=True)
    write_card(folder, versions, len(classifier.thresholds_) > 1)
    return folder


def _read(folder: Path) -> tuple[dict[str, Any], list[bytes]]:
    try:
        description = json.loads((folder / "model.json").read_text("utf-8"))
        found = description["format_version"]
        if found not in _PIPELINE_FILES:
            raise BeatshapeError(
                f"{folder} has the unknown format version {found!r}, and this beatshape reads "
                "versions 1 and 2; upgrade beatshape"
            )
        contents = [(folder / name).read_bytes() for name in _PIPELINE_FILES[found]]
        whole = _digest(contents) == description["pipeline_sha256"]
    except (FileNotFoundError, NotADirectoryError) as error:
        raise BeatshapeError(
            f"{folder} is not a saved model: it has no {Path(error.filename).name}; "
            "give the folder 'model' of a run"
        ) from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise BeatshapeError(f"{folder / 'model.json'} is damaged") from None
    if not whole:
        names = " or ".join(_PIPELINE_FILES[found])
        raise BeatshapeError(f"{folder}: {names} is damaged or belongs to another model")
    return description, contents


def _decoded(folder: Path, text: bytes, packed: bytes) -> BeatClassifier:
    try:
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            return decode(json.loads(text), arrays)
    except (KeyError, TypeError, ValueError) as error:
        raise BeatshapeError(
            f"{folder} has a part that is not known here ({error}); see its requirements.txt"
        ) from None


def load_model(
    folder: PathLike | None = None, trust: Sequence[str] = (), *, leads: Sequence[str] | None = None
) -> BeatClassifier:
    """Read a saved model, or the shipped one. Its ``description_`` is its ``model.json``.

    The shipped model turns to the limb leads or to lead I for a record that has no more; ``leads``
    picks one of those outright. A model that holds classes of other packages, such as your own
    transformer, needs them named in ``trust`` as ``module.Class``.
    """
    if folder is not None and leads is not None:
        raise BeatshapeError("leads chooses among the shipped models; a saved one has its own")
    path = folder_for(leads) if folder is None else Path(folder).expanduser()
    if (path / "model" / "model.json").is_file():  # the run's folder was given
        path /= "model"
    description, contents = _read(path)
    if description["format_version"] == 1:
        classifier = load_trusted(path, contents[0], as_list(trust))
    else:
        classifier = _decoded(path, *contents)
    if _method_versions(classifier) != description["method_versions"]:
        message = f"{path} was trained on features of another version; train it again"
        warnings.warn(message, BeatshapeWarning, stacklevel=2)
    if path == folder_for(None):
        classifier.__class__ = ShippedModel
    classifier.description_ = description
    return classifier


def _load_pyfunc(path: str) -> MlflowModel:
    return MlflowModel(load_model(path))
