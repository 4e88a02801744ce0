"""From Hydra overrides to plain settings, and from settings to objects."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException
from hydra.utils import instantiate
from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from beatshape.errors import BeatshapeError
from beatshape.models import BeatClassifier

Settings = dict[str, Any]

FIVE_FAMILIES = ["topology", "spiral", "knmk", "phase", "skeleton"]
_FREE_TEXT = re.compile(
    r"\+{0,2}(output|\w+\.(root|labels|positive|unit|cache|library|uri|address|experiment))"
)
_PLAIN_TEXT = re.compile(r"(?!(true|false|null|inf|nan)$)[a-z/][\w/.-]*", re.ASCII | re.IGNORECASE)


def _quoted(text: str) -> str:
    if _PLAIN_TEXT.fullmatch(text):  # so that printed commands stay readable
        return text
    return QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes()


def _normalise(override: str, multirun: bool) -> str:
    """Quote paths, which Hydra's grammar would trip on, and read ``a+b`` as two families."""
    key, equals, value = override.partition("=")
    already_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    if equals and _FREE_TEXT.fullmatch(key) and value != "null" and not already_quoted:
        paths = value.split(",")
        sweep = (
            multirun and key.endswith(".root") and all(Path(p).expanduser().is_dir() for p in paths)
        )
        return f"{key}={','.join(map(_quoted, paths if sweep else [value]))}"
    if key == "features":
        return "features=" + re.sub(r"\w+(\+\w+)+", lambda m: f"[{m[0].replace('+', ',')}]", value)
    return override


@contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except MissingConfigException as error:
        choices = f"; choose from {', '.join(error.options)}" if error.options else ""
        raise BeatshapeError(f"there is no config {error.missing_cfg_file}{choices}") from None
    except MissingMandatoryValue as error:
        raise BeatshapeError(f"{error.full_key} is needed; add {error.full_key}=…") from None
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        cause: BaseException = error
        while cause.__cause__ and not isinstance(cause, BeatshapeError):
            cause = cause.__cause__
        if isinstance(cause, BeatshapeError):
            raise cause from None
        lines = [line for line in str(error).splitlines() if not line.startswith(("See http", " "))]
        raise BeatshapeError(" ".join(lines[:3])) from None


def expand(overrides: Sequence[str], multirun: bool) -> list[list[str]]:
    """Each job's overrides: one job, or with ``multirun`` every combination."""
    normalised = [_normalise(override, multirun) for override in overrides]
    if not multirun:
        return [normalised]
    with _one_line_errors():
        parsed = OverridesParser.create().parse_overrides(normalised)
        return BasicSweeper.split_arguments(parsed, max_batch_size=None)[0]


def load(overrides: Sequence[str], config_dirs: Sequence[str] = ()) -> Settings:
    """The composed and resolved configuration."""
    folders = [Path(folder).expanduser().absolute() for folder in config_dirs]
    for folder in folders:
        if not folder.is_dir():
            raise BeatshapeError(f"there is no config folder {folder}")
    allow_imports(folders)
    search = ",".join(_quoted(f"file://{folder}") for folder in folders)
    with _one_line_errors(), initialize_config_module("beatshape.conf", version_base="1.3"):
        composed = compose("config", [*overrides, f"hydra.searchpath=[{search}]"])
        return OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)  # type: ignore[return-value]


def allow_imports(folders: Sequence[Path] = ()) -> None:
    """Let a user's ``_target_`` name a module in the working folder or beside their configs."""
    sys.path.extend(path for path in map(str, [*folders, Path.cwd()]) if path not in sys.path)


def to_yaml(settings: Settings) -> str:
    """The settings as a config file."""
    return OmegaConf.to_yaml(_literal(settings))


def _literal(value: Any) -> Any:
    """Resolved settings go through OmegaConf again, which must not take ``${`` for a reference."""
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    return value.replace("${", r"\${") if isinstance(value, str) else value


def build(settings: Settings) -> Any:
    """The object that a ``_target_`` names. ``name`` is only for people."""
    with _one_line_errors():
        arguments = {key: value for key, value in settings.items() if key != "name"}
        return instantiate(_literal(arguments), _convert_="all")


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
    """``all``, or the families joined by ``+``."""
    return "all" if sorted(features) == sorted(FIVE_FAMILIES) else "+".join(features)


def model_name(model: Settings) -> str:
    """The config's ``name``, or else its class's."""
    return model.get("name") or model.get("estimator", model)["_target_"].rpartition(".")[2]
