"""From settings to objects."""

from collections.abc import Sequence
from typing import Any

from hydra.utils import instantiate

from beatshape._compat.estimators import with_working_targets
from beatshape._compat.settings import implied_model
from beatshape._utils.sequences import as_list
from beatshape.config.composing import DATASET_KEYS, Settings, literal, load, one_line_errors
from beatshape.datasets.corrections import with_corrections
from beatshape.errors import BeatshapeError
from beatshape.pipeline.classifier import BeatClassifier
from beatshape.pipeline.plain import as_model
from beatshape.tasks.choosing import task_of

_SETS = {"all": {"topology", "spiral", "knmk", "phase", "skeleton"}}
_SETS["shapes"] = _SETS["all"] | {"clinical", "criteria", "injury", "variation"}
_SETS["full"] = _SETS["shapes"] | {"rhythm"}
_SETS["papers"] = {f"{name}_paper" for name in _SETS["all"]}
_KINDS = {"regressor": "regression", "survival": "survival"}
_PARTS = ("classifier", *_KINDS, *DATASET_KEYS, "evaluation", "compute")


def build(settings: Settings) -> Any:
    """The object that a ``_target_`` names. ``name`` is only for people."""
    with one_line_errors():
        arguments = {key: value for key, value in settings.items() if key != "name"}
        if isinstance(arguments.get("large"), dict):  # a model's config inside another's
            arguments["large"] = {k: v for k, v in arguments["large"].items() if k != "name"}
        return instantiate(literal(with_working_targets(arguments)), _convert_="all")


def build_dataset(settings: Settings) -> Any:
    """The dataset that ``data``, ``test`` or ``extra`` describes."""
    later = ("min_quality", "corrections")
    data = build({key: value for key, value in settings.items() if key not in later})
    if settings.get("corrections"):
        data = with_corrections(data, settings["corrections"])
    return data.with_min_quality(settings["min_quality"]) if settings.get("min_quality") else data


def build_features(features: Settings) -> list[Any]:
    """A transformer for each family."""
    for name, family in features.items():
        if not isinstance(family, dict) or "_target_" not in family:
            raise BeatshapeError(f"features.{name} has no _target_; put each family under its name")
    return [build(family) for family in features.values()]


def build_classifier(settings: Settings) -> BeatClassifier:
    """The pipeline that the settings describe."""
    return BeatClassifier(
        build_features(settings["features"]),
        build(settings["model"]),
        build(settings["beats"]),
        random_state=settings["seed"],
        **settings["decision"],
    )


def features_name(features: Settings) -> str:
    """``all``, ``shapes``, ``full``, ``lean``, ``papers``, or the families joined by ``+``."""
    if set(features) == _SETS["full"] and features["topology"].get("leads"):
        return "lean"
    named = (name for name, families in _SETS.items() if families == set(features))
    return next(named, "+".join(features))


def model_name(model: Settings) -> str:
    """The config's ``name``, or else its class's."""
    return model.get("name") or model.get("estimator", model)["_target_"].rpartition(".")[2]


def from_config(
    *overrides: str | Sequence[str], part: str = "classifier", config_dir: Any = ()
) -> Any:
    """Build what ``beatshape run`` would build from the same overrides.

    Parameters
    ----------
    *overrides
        Hydra overrides, such as ``"features=phase+knmk"``, singly or in lists.
    part
        ``classifier``, ``regressor`` or ``survival``, not fitted yet; ``data``, ``test`` or
        ``extra`` for a dataset; ``evaluation`` for the protocol; or ``compute``.
    config_dir
        One or more folders of your own configs.

    Returns
    -------
    object
        The ``part`` that was asked for; None for a ``test`` or ``extra`` that is not set.
    """
    if part not in _PARTS:
        raise BeatshapeError(f"there is no part {part!r}; choose from {', '.join(_PARTS)}")
    words = [word for given in overrides for word in as_list(given)]
    settings = load(words, as_list(config_dir))
    if implied := implied_model(words, model_name(settings["model"])):
        settings = load(words + implied, as_list(config_dir))
    if part == "classifier":
        return build_classifier(settings)
    if part in _KINDS:
        task = task_of(_KINDS[part], (), horizon=settings["data"].get("horizon"))
        return as_model(build_classifier(settings), task)
    if not settings.get(part):
        return None
    return build_dataset(settings[part]) if part in DATASET_KEYS else build(settings[part])
