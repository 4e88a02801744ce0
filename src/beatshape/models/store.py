"""Saved models: a description, the fitted pipeline without pickle, and MLflow's card."""

import hashlib
import json
import warnings
from collections.abc import Sequence
from copy import copy
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from beatshape.beats.analysis import VERSION as BEATS_VERSION
from beatshape.datasets import Dataset
from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.features.batch import families_in
from beatshape.models.classifier import BeatClassifier
from beatshape.models.prediction import predict_records
from beatshape.models.trust import is_trusted, skops_io
from beatshape.records import find_records
from beatshape.storage import PathLike, atomic, claim, write_json, write_text
from beatshape.version import __version__

FORMAT_VERSION = 1
MODEL_FILES = ("model.json", "pipeline.skops", "MLmodel", "requirements.txt")

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "skops")
_MLMODEL = "flavors:\n  python_function:\n    loader_module: beatshape.models.store\n"


def _method_versions(classifier: BeatClassifier) -> dict[str, int]:
    families: Any = families_in(classifier.measurers()).values()
    return {"beats": BEATS_VERSION} | {family.name: family.version for family in families}


def _without_paths(classifier: BeatClassifier) -> BeatClassifier:
    """A shallow copy that does not point at this machine's cache."""
    portable = copy(classifier)
    portable.beats = copy(classifier.extractor).set_params(cache=None)
    portable.__dict__.pop("description_", None)
    return portable


def save_model(classifier: BeatClassifier, folder: PathLike, data: Dataset) -> Path:
    """Write a fitted classifier, with a summary of the ``data`` on which it was trained."""
    folder = claim(folder, MODEL_FILES)
    versions = {"beatshape": __version__} | {name: version(name) for name in _LIBRARIES}
    content = skops_io().dumps(_without_paths(classifier), compression=8, compresslevel=1)
    labels = data.labels.reshape(len(data.labels), -1)
    description = {
        "format_version": FORMAT_VERSION,
        "use": "Research software, not a medical device.",
        "targets": data.targets,
        "thresholds": classifier.thresholds_,
        "leads": classifier.extractor.transform(data.records[:1])[0].leads,
        "preprocessing": _without_paths(classifier).extractor.get_params(),
        "training": {
            "data": data.name,
            "simulated": data.simulated,
            "n_records": len(data.records),
            "n_patients": len(set(data.patients)),
            "n_positive": labels.sum(0),
            "notes": data.notes,
        },
        "versions": versions,
        "method_versions": _method_versions(classifier),
        "pipeline_sha256": hashlib.sha256(content).hexdigest(),
    }
    with atomic(folder / "pipeline.skops") as scratch:
        scratch.write_bytes(content)
    write_json(folder / "model.json", description)
    write_text(folder / "MLmodel", _MLMODEL)
    write_text(folder / "requirements.txt", "".join(f"{n}=={v}\n" for n, v in versions.items()))
    return folder


def _read_description(folder: Path) -> tuple[dict[str, Any], bytes]:
    try:
        description = json.loads((folder / "model.json").read_text("utf-8"))
        found = description["format_version"]
        if found != FORMAT_VERSION:
            raise BeatshapeError(
                f"{folder} has the unknown format version {found!r}, and this beatshape reads "
                f"version {FORMAT_VERSION}; upgrade beatshape"
            )
        content = (folder / "pipeline.skops").read_bytes()
        whole = hashlib.sha256(content).hexdigest() == description["pipeline_sha256"]
    except (FileNotFoundError, NotADirectoryError) as error:
        raise BeatshapeError(
            f"{folder} is not a saved model: it has no {Path(error.filename).name}; "
            "give the folder 'model' of a run"
        ) from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise BeatshapeError(f"{folder / 'model.json'} is damaged") from None
    if not whole:
        raise BeatshapeError(f"{folder / 'pipeline.skops'} is damaged or belongs to another model")
    return description, content


def load_model(folder: PathLike, trust: Sequence[str] = ()) -> BeatClassifier:
    """Read a saved model; its ``description_`` is the content of ``model.json``.

    Loading imports the classes that the model is made of. Those of other packages, such as your
    own transformer, must be named in ``trust`` as ``module.Class``.
    """
    folder = Path(folder).expanduser()
    if (folder / "model" / "model.json").is_file():  # the run's folder was given
        folder /= "model"
    description, content = _read_description(folder)
    types = skops_io().get_untrusted_types(data=content)
    if foreign := [name for name in types if name not in trust and not is_trusted(name)]:
        flags = " ".join(f"--trust {name}" for name in foreign)
        raise BeatshapeError(f"{folder} uses code from elsewhere; if you trust it, add {flags}")
    try:
        classifier = skops_io().loads(content, trusted=types)
    except (ImportError, AttributeError) as error:
        raise BeatshapeError(
            f"{folder} needs code that is not installed ({error}); see its requirements.txt"
        ) from None
    if _method_versions(classifier) != description["method_versions"]:
        message = f"{folder} was trained on features of another version; train it again"
        warnings.warn(message, BeatshapeWarning, stacklevel=2)
    classifier.description_ = description
    return classifier


class _MlflowModel:
    """What ``mlflow.pyfunc.load_model`` wraps."""

    def __init__(self, classifier: BeatClassifier) -> None:
        self.classifier = classifier

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """``model_input`` is a list of records or paths, or a table with the column ``record``."""
        items = model_input["record"] if isinstance(model_input, pd.DataFrame) else model_input
        records = [
            record
            for item in items
            for record in (find_records(item) if isinstance(item, str | Path) else [item])
        ]
        return predict_records(self.classifier, records)


def _load_pyfunc(path: str) -> _MlflowModel:
    return _MlflowModel(load_model(path))
