"""Format 2: a fitted classifier as JSON and arrays, which name no module and nothing private.

Each part is ``{"kind", "parameters", "state"}``. The kinds below are the format: a class may move
or be renamed, and its kind stays.
"""

import inspect
import os
from importlib import import_module
from typing import Any

import numpy as np

from beatshape.models.forest import Forest

_OURS = {
    "classifier": "models.classifier.BeatClassifier",
    "beats": "extraction.extractor.BeatExtractor",
    "references": "extraction.references.ReferenceLibrary",
    "as published": "extraction.published.AsPublished",
    "topology": "features.topology.Topology",
    "spiral": "features.spiral.SpiralBeam",
    "knmk": "features.knmk.Knmk",
    "phase": "features.phase.PhasePortrait",
    "skeleton": "features.skeleton.Skeleton",
    "clinical": "features.clinical.Clinical",
    "criteria": "features.criteria.Criteria",
    "injury": "features.injury.Injury",
    "variation": "features.variation.Variation",
    "waveform": "features.waveform.Waveform",
    "wavelet": "features.wavelet.Wavelet",
    "demographics": "features.demographics.Demographics",
    "minirocket": "features.minirocket.MiniRocket",
    "by size": "models.by_size.BySize",
    "ensemble": "models.ensemble.Ensemble",
    "territories": "models.territories.Territories",
    "blend": "models.fusion.Blend",
    "stack": "models.fusion.FamilyStack",
    "lead vote": "models.lead_vote.LeadVote",
    "resnet": "models.resnet.ResNet",
    "clip": "models.tabular.Winsoriser",
    "select": "models.tabular.BestColumns",
    "forest": "models.forest.Forest",
}
# scikit-learn's, with the documented attributes that their predictions need.
_LINEAR = ("coef_", "intercept_", "classes_", "n_features_in_")
_THEIRS = {
    "pipeline": ("pipeline.Pipeline", ()),
    "impute": ("impute.SimpleImputer", ("statistics_",)),
    "scale": ("preprocessing.StandardScaler", ("mean_", "var_", "scale_", "n_features_in_")),
    "logistic": ("linear_model.LogisticRegression", _LINEAR),
    "extra trees": ("ensemble.ExtraTreesClassifier", ()),
    "random forest": ("ensemble.RandomForestClassifier", ()),
}
_HOMES = {kind: f"beatshape.{home}" for kind, home in _OURS.items()}
_HOMES |= {kind: f"sklearn.{home}" for kind, (home, _) in _THEIRS.items()}
_KINDS = {(home.split(".")[0], home.split(".")[-1]): kind for kind, home in _HOMES.items()}

Arrays = dict[str, np.ndarray]


class NotPortableError(Exception):
    """The classifier has a part that this format does not know."""


def _class_of(kind: str) -> Any:
    module, _, name = _HOMES[kind].rpartition(".")
    return getattr(import_module(module), name)


def _array(values: np.ndarray, arrays: Arrays) -> dict[str, Any]:
    if values.dtype.kind in "OU":  # fixed-width text would take four bytes a letter
        items = encode(values.ravel().tolist(), arrays)
        return {"items": items, "shape": values.shape, "dtype": values.dtype.kind}
    with np.errstate(over="ignore"):
        halves = values.dtype == np.float32 and np.array_equal(values.astype(np.float16), values)
    arrays[name := f"a{len(arrays)}"] = values.astype(np.float16) if halves else values
    return {"array": name, "dtype": values.dtype.name}


def _part(value: Any, arrays: Arrays) -> dict[str, Any]:
    kind = _KINDS.get((type(value).__module__.partition(".")[0], type(value).__name__))
    if kind is None or type(value) is not _class_of(kind):
        raise NotPortableError
    if kind in ("extra trees", "random forest") and hasattr(value, "estimators_"):
        return _part(Forest.of(value), arrays)
    declared = inspect.signature(type(value)).parameters
    parameters = {name: getattr(value, name) for name in declared}
    state = {name: item for name, item in vars(value).items() if name not in declared}
    if kind in _THEIRS:
        # Their defaults may be renamed or dropped, so only what was chosen is kept.
        parameters = {n: v for n, v in parameters.items() if repr(v) != repr(declared[n].default)}
        state = {name: state[name] for name in _THEIRS[kind][1] if name in state}
    if kind == "impute" and state and parameters != {"keep_empty_features": True}:
        raise NotPortableError
    return {"kind": kind, "parameters": encode(parameters, arrays), "state": encode(state, arrays)}


def encode(value: Any, arrays: Arrays) -> Any:
    """``value`` as JSON's types; its arrays are added to ``arrays``."""
    if isinstance(value, np.generic | os.PathLike):
        value = value.item() if isinstance(value, np.generic) else os.fspath(value)
    if type(value) is float and not np.isfinite(value):
        return {"float": str(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is np.ndarray:
        return _array(value, arrays)
    if type(value) in (list, tuple):
        items = [encode(item, arrays) for item in value]
        return items if type(value) is list else {"tuple": items}
    if type(value) is dict:
        return {"pairs": [encode([*pair], arrays) for pair in value.items()]}
    return _part(value, arrays)


def decode(value: Any, arrays: Any) -> Any:
    """The inverse of :func:`encode`."""
    if type(value) is list:
        return [item if type(item) is str else decode(item, arrays) for item in value]
    if type(value) is not dict:
        return value
    if "float" in value:
        return float(value["float"])
    if "array" in value:
        return arrays[value["array"]].astype(value["dtype"])
    if "items" in value:
        return np.array(decode(value["items"], arrays), value["dtype"]).reshape(value["shape"])
    if "tuple" in value:
        return tuple(decode(value["tuple"], arrays))
    if "pairs" in value:
        return dict(decode(value["pairs"], arrays))
    part = _class_of(value["kind"])(**decode(value["parameters"], arrays))
    state = decode(value["state"], arrays)
    if value["kind"] == "impute" and state:  # the means of one row are that row
        return part.fit(state["statistics_"][None])
    vars(part).update(state)
    return part
