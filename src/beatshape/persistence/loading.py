"""Reading a saved model's folder."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.errors import BeatshapeError, announce
from beatshape.persistence import format1, format2
from beatshape.persistence.saving import checksum, method_versions
from beatshape.persistence.serving import MlflowModel
from beatshape.pipeline.model import BeatModel

_FORMATS = {1: format1, 2: format2}


def _read(folder: Path) -> tuple[dict[str, Any], list[bytes]]:
    try:
        description = json.loads((folder / "model.json").read_text("utf-8"))
        number = description["format_version"]
        if number not in _FORMATS:
            raise BeatshapeError(
                f"{folder} has the unknown format version {number!r}, and this beatshape reads "
                "versions 1 and 2; upgrade beatshape"
            )
        contents = [(folder / name).read_bytes() for name in _FORMATS[number].FILES]
        whole = checksum(contents) == description["pipeline_sha256"]
    except (FileNotFoundError, NotADirectoryError) as error:
        raise BeatshapeError(
            f"{folder} is not a saved model: it has no {Path(error.filename).name}; "
            "give the folder 'model' of a run"
        ) from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise BeatshapeError(f"{folder / 'model.json'} is damaged") from None
    if not whole:
        names = " or ".join(_FORMATS[number].FILES)
        raise BeatshapeError(f"{folder}: {names} is damaged or belongs to another model")
    return description, contents


def read_model(folder: PathLike, trust: Sequence[str] = ()) -> BeatModel:
    """The model in a folder, or in a run's, with its ``model.json`` as ``description_``."""
    path = Path(folder).expanduser()
    if (path / "model" / "model.json").is_file():
        path /= "model"
    description, contents = _read(path)
    classifier = _FORMATS[description["format_version"]].read(path, contents, as_list(trust))
    # It gets the beats that it was trained on.
    if (version := description["method_versions"].get("beats")) in (1, 2):
        earlier = {"legacy_measurements": True, "atrial_waves": version == 1}
        classifier.beats = classifier.extractor.set_params(**earlier)
    if method_versions(classifier) != description["method_versions"]:
        announce(f"{path} was trained on features of another version; train it again")
    classifier.description_ = description
    return classifier


def _load_pyfunc(path: str) -> MlflowModel:
    """What MLflow calls. Saved models name this module."""
    return MlflowModel(read_model(path))
