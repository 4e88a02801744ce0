"""Keeping released command lines at their earlier meanings and default folders."""

from collections.abc import Mapping, Sequence
from typing import Any

from beatshape._compat.estimators import OUR_LOGISTIC, THEIR_LOGISTIC

_CHANGED_DEFAULTS = {"model": ("territories", "auto"), "features": ("all", "lean")}
_ADDED_TO_ENSEMBLE = {"shortlist": 300, "batches_from": 30_000}
LEAN_SETTINGS = {"leads": ["I", "II", "aVF", "V2", "V4", "V6"], "maps": False}
"""What ``features=lean`` adds to some families of ``full``."""
_ADDED_TO_DATA = dict.fromkeys(("target", "kind", "covariates", "features"))
_ADDED_TO_TABLES = ["record", "patient", "missing", "sex_codes", "detection_limits"]
_ADDED_TO_TABLES += ["time", "horizon", "competing", "date", "min_quality", "corrections"]
_ADDED_KEYS: dict[str, dict[str, Any]] = {
    "data": _ADDED_TO_DATA | {"groups": None, "channels": None},
    "test": _ADDED_TO_DATA | {"groups": None, "channels": None},
    "extra": _ADDED_TO_DATA,
    "compare": {"also": None, "reference": None, "sizes": None, "draws": 3, "curves": None},
}


def override_keys(overrides: Sequence[str]) -> list[str]:
    """The key of each override."""
    return [override.lstrip("+~").partition("=")[0] for override in overrides]


def without_lean_settings(features: dict[str, Any], typed: Sequence[str] = ()) -> dict[str, Any]:
    """The families as ``full`` has them, but for the keys that the user has ``typed``."""
    if "maps" not in features.get("topology", {}):  # so they do not come from `lean`
        return features
    return {
        family: {
            key: value
            for key, value in settings.items()
            if value != LEAN_SETTINGS.get(key, ...) or f"features.{family}.{key}" in typed
        }
        for family, settings in features.items()
    }


def _with_their_estimators(config: Any) -> None:
    """Until 1.3 the configs had scikit-learn's own forest, logistic regression and solver."""
    if isinstance(config, dict) and config.get("compiled_trees"):
        del config["compiled_trees"]
    if isinstance(config, dict) and config.get("_target_") == OUR_LOGISTIC:
        config["_target_"] = THEIR_LOGISTIC
        if config.get("solver") == "auto":
            config["solver"] = "liblinear"
    if isinstance(config, dict | list):
        for part in config.values() if isinstance(config, dict) else config:
            _with_their_estimators(part)


def as_released(settings: dict[str, Any]) -> None:
    """Undo in ``settings`` what later releases added, which must not rename a default folder."""
    for section in filter(None, map(settings.get, ("data", "test", "extra"))):
        for key in _ADDED_TO_TABLES:
            if section.get(key, ...) is None:
                del section[key]
    if settings["decision"].get("class_rule") == "likeliest":
        del settings["decision"]["class_rule"]
    if settings["decision"].get("likely_specificity", ...) is None:
        del settings["decision"]["likely_specificity"]
    if settings["beats"].get("windows") == 1:
        del settings["beats"]["windows"]
    if "model" not in settings:  # validate's, which came after the other keys
        return
    _with_their_estimators(settings["model"])
    if settings["model"].get("two_stage"):
        del settings["model"]["two_stage"]
    for name in {"auto", "cox", "ensemble", "resnet", "ridge", "score"} - {
        settings["model"].get("name")
    }:
        settings.get("search", {}).get("models", {}).pop(name, None)
    for section, keys in _ADDED_KEYS.items():
        for key, default in keys.items():
            if (settings.get(section) or {}).get(key, ...) == default:
                del settings[section][key]
    if "compare" in settings and {"topology", "variation"} <= settings["features"].keys():
        settings["features"].pop("rhythm", None)  # a comparison lists its own features
        settings["features"] = without_lean_settings(settings["features"])
    # Without the rhythm's columns the prior has no effect.
    if not settings["model"].get("prior") or "rhythm" not in settings["features"]:
        settings["model"].pop("prior", None)
    for model in (settings["model"], settings["model"].get("large") or {}):
        for key, default in _ADDED_TO_ENSEMBLE.items():
            if model.get(key) == default:
                del model[key]
        if "learned_columns" in model:  # the default keeps the name that it had
            model["learned_columns"] = False if model["learned_columns"] else "never"


def implied_model(overrides: Sequence[str], model: str) -> list[str]:
    """``model.estimator…`` alone sets the earlier default, and must not be lost on large data."""
    then, now = _CHANGED_DEFAULTS["model"]
    keys = [k for k in override_keys(overrides) if f"{k}.".startswith(("model.", "search.models."))]
    earlier = keys and all(
        key.startswith(("model.estimator", f"search.models.{then}")) for key in keys
    )
    return [f"model={then}"] if earlier and model == now else []


def implied_features(command: str, overrides: Sequence[str], features: str | None) -> list[str]:
    """A screen is about the columns themselves, so by default it keeps all those that it had."""
    is_unchosen = "features" not in override_keys(overrides) and features == "lean"
    return ["features=full"] if command == "screen" and is_unchosen else []


def released_defaults(overrides: Sequence[str], choices: Mapping[str, str]) -> dict[str, list[str]]:
    """For each release, the overrides that put its defaults in the place of today's."""
    first = [
        f"{group}={then}"
        for group, (then, now) in _CHANGED_DEFAULTS.items()
        if group not in override_keys(overrides) and choices[group] == now
    ]
    is_unchosen = "features" not in override_keys(overrides) and choices.get("features") == "lean"
    return {
        "1.0": first,
        "1.1": ["features=shapes"] if is_unchosen else [],
        "1.2": ["features=full"] if is_unchosen else [],
    }
