"""Heartbeat shape features, and patient-wise evaluation of models on them.

Research software, not a medical device.
"""

import sys
from importlib import import_module
from typing import Any

from beatshape._compat.names import MOVED, OldModules
from beatshape.version import __version__

sys.meta_path.append(OldModules())

# Each name is imported when it is first used, so that the command line starts at once.
_HOMES = {
    "errors": ("BeatshapeError", "BeatshapeWarning"),
    "_utils.compute": ("Compute", "DaskCompute"),
    "records": ("Record", "RecordFile", "find_records", "read_record"),
    "datasets": (
        "Dataset",
        "load_folder",
        "load_challenge",
        "load_ptb",
        "load_ptbxl",
        "load_simulated",
    ),
    "datasets.corrections": ("with_corrections",),
    "linking": ("index", "link"),
    "beats": ("Beats", "analyse", "list_beats"),
    "measurements": ("measure",),
    "extraction": (
        *("BeatExtractor", "Family", "RecordFamily", "Quantity", "AsPublished"),
        *("ReferenceLibrary", "extract", "follow_type"),
    ),
    "features": (
        *("Topology", "SpiralBeam", "Knmk", "PhasePortrait", "Skeleton"),
        *("Waveform", "Wavelet", "Clinical", "Demographics", "Criteria", "Injury", "Variation"),
        *("MiniRocket", "Covariates", "Table", "Rhythm", "BeatToBeat", "Compact", "Change"),
        "StemiCriteria",
    ),
    "models": (
        *("Blend", "FamilyStack", "LeadVote", "Territories", "tabular"),
        *("BySize", "Ensemble", "ResNet", "PointScore"),
    ),
    "pipeline.classifier": ("BeatClassifier",),
    "pipeline.regressor": ("BeatRegressor",),
    "pipeline.survival": ("BeatSurvival",),
    "models.logistic": ("Logistic",),
    "models.survival": ("Cox",),
    "inspection.points": ("points_table",),
    "pipeline.prediction": ("predict_records",),
    "inspection.evidence": ("evidence",),
    "persistence.saving": ("save_model",),
    "pretrained.shipped": ("load_model",),
    "config.building": ("from_config",),
    "evaluation": ("Protocol", "compare", "evaluate", "prepare"),
    "evaluation.screening": ("screen",),
    "evaluation.validation": ("validate",),
    "evaluation.tuning": ("tune",),
}
__all__ = ["__version__"]
__all__ += [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"beatshape.{module}"), name)
    if name in MOVED:
        return import_module(f"beatshape.{name}")
    raise AttributeError(f"module 'beatshape' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
