"""From Hydra overrides to plain settings."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from itertools import product
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from beatshape._utils.sequences import as_list
from beatshape.datasets.feature_tables import feature_sources
from beatshape.errors import BeatshapeError
from beatshape.tracking import names_a_file

Settings = dict[str, Any]

_OWN_SECTIONS = [("compare", "compare"), ("tune", "search"), ("screen", "screen")]
VALIDATION_KEYS = ("trained", "target", "recalibrate")
RECIPE_KEYS = ("features", "model", "test", "extra")
"""What ``validate`` has no use for, as it takes its models as they are."""
DATASET_KEYS = ("data", "test", "extra")
_PATHS = [(group, key) for group in DATASET_KEYS for key in ("root", "labels", "features")]
_PATHS += [(group, "corrections") for group in DATASET_KEYS]
_PATHS += [("beats", "cache"), ("model", "library"), ("tracking", "uri")]
_FREE_TEXT = re.compile(
    r"\+{0,2}(output|trained|(data|test|extra)\.features|\w+\.(root|labels|positive|record|patient|time|competing|date|unit|cache|library|uri|address|experiment))"
)
_PLAIN_TEXT = re.compile(r"(?!(true|false|null|inf|nan)$)[a-z/][\w/.-]*", re.ASCII | re.IGNORECASE)


def quoted(text: str) -> str:
    if _PLAIN_TEXT.fullmatch(text):  # so that printed commands stay readable
        return text
    return QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes()


def _titles(value: str) -> str:
    """Columns' titles, alone or in brackets, quoted unless they already are."""
    if value == "null" or set(value) & set("'\"$"):
        return value
    if value.startswith("[") or "," in value:
        titles = value.removeprefix("[").removesuffix("]") if value.startswith("[") else value
        return f"[{','.join(quoted(title.strip()) for title in titles.split(',') if title)}]"
    return quoted(value)


def _codes(value: str) -> str:
    """Codes such as ``[999,n.d.]``, or by column ``{EF (%):[999,-9],age:0}``, quoted for Hydra."""
    if not value.startswith("{"):
        return _titles(value)
    inside = value[1:].removesuffix("}")
    entries = [
        entry.rpartition(":") for entry in re.findall(r"[^:]+:(?:\s*\[.*?]|[^,]*),?", inside)
    ]
    pairs = [(title.strip(" '\""), _titles(codes.strip(" ,"))) for title, _, codes in entries]
    if not pairs:
        return quoted(value)
    if all(re.fullmatch(r"\w+", title, re.ASCII) for title, _ in pairs):
        return f"{{{','.join(f'{title}:{codes}' for title, codes in pairs)}}}"
    # Hydra's keys cannot be quoted, so other titles go in pairs.
    return f"[{','.join(f'[{quoted(title)},{codes}]' for title, codes in pairs)}]"


def with_usual_keys(overrides: Sequence[str]) -> list[str]:
    """``overrides`` in which ``evaluation.repeats`` and ``folds`` may be set under any scheme.

    Only kfold's config has them, and they stay on a command line whose scheme is changed.
    """
    if not any(re.fullmatch(r"evaluation=(?!kfold$).+", word) for word in overrides):
        return list(overrides)
    return [re.sub(r"^(?=evaluation\.(repeats|folds)=)", "++", word) for word in overrides]


def normalise(override: str, multirun: bool) -> str:
    """Quote paths, which Hydra's grammar would trip on, and read ``a+b`` as two families."""
    key, equals, value = override.partition("=")
    already_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    if equals and _FREE_TEXT.fullmatch(key) and value != "null" and not already_quoted:
        paths = value.split(",")
        sweep = (
            multirun
            and key.endswith((".root", "trained"))
            and all(Path(p).expanduser().is_dir() for p in paths)
        )
        return f"{key}={','.join(map(quoted, paths if sweep else [value]))}"
    if key.lstrip("+") in ("hydra.run.dir", "hydra.sweep.dir") and not already_quoted:
        # Here ${…} is Hydra's, as in its manual.
        return f"{key}={QuotedString(str(Path(value).expanduser()), Quote.single).with_quotes()}"
    if f".{key}".endswith((".target", ".covariates", ".adjust", ".groups", ".by")):
        swept = re.split(r",(?![^\[]*])", value) if multirun else [value]
        return f"{key}={','.join(map(_titles, swept))}"
    if key.endswith((".missing", ".sex_codes")) and not already_quoted:
        return f"{key}={_codes(value)}"
    if key == "features":
        return "features=" + re.sub(r"\w+(\+\w+)+", lambda m: f"[{m[0].replace('+', ',')}]", value)
    return override


@contextmanager
def one_line_errors() -> Iterator[None]:
    """Hydra's and OmegaConf's errors as one line each."""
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
        if unknown := re.match(r"Could not override '(.+?)'\.\s+To append", str(error)):
            raise BeatshapeError(
                f"these settings have no key {unknown[1]}; check its spelling and that it suits "
                "the chosen options, whose keys --cfg job prints. To add a key, put + before it"
            ) from None
        lines = [
            line
            for line in str(error).splitlines()
            if line[:1] != " " and "https://hydra.cc" not in line
        ]
        raise BeatshapeError(" ".join(lines[:3])) from None


class _UsersFolders(SearchPathPlugin):
    """Does what Hydra's own --config-dir does; glob(*) would not see a hydra.searchpath."""

    folders: Sequence[Path] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in self.folders:
            search_path.append("command-line", f"file://{folder}")


@contextmanager
def session(config_dirs: Sequence[str] = (), job_name: str = "run") -> Iterator[Any]:
    """Hydra itself, set up for our configs, with its errors as one line."""
    for folder in _absolute(config_dirs):
        if not folder.is_dir():
            raise BeatshapeError(f"there is no config folder {folder}")
    allow_imports(config_dirs)
    Plugins.instance().register(_UsersFolders)
    _UsersFolders.folders = _absolute(config_dirs)
    with one_line_errors(), initialize_config_module("beatshape.conf", job_name, "1.3"):
        _UsersFolders.folders = ()  # a program's own Hydra must not get them
        yield GlobalHydra.instance().hydra


def _absolute(folders: Sequence[str]) -> list[Path]:
    return [Path(folder).expanduser().absolute() for folder in folders]


def combinations(overrides: Sequence[str]) -> list[list[str]]:
    """In a :func:`session`, the overrides of each job of a sweep."""
    parser, choices = OverridesParser.create(GlobalHydra.instance().config_loader()), {}
    for override in parser.parse_overrides(list(overrides)):
        if not override.is_sweep_override():
            values = [override.get_value_element_as_str()]
        elif override.is_discrete_sweep():
            values = list(override.sweep_string_iterator())
        else:
            raise BeatshapeError(f"{override.input_line} needs a sweeper that samples values")
        key = override.get_key_element()
        choices[key] = [f"{key}={value}" for value in values]
    return [list(job) for job in product(*choices.values())]


def first_choices(overrides: Sequence[str]) -> list[str]:
    """In a :func:`session`, the first option of each group that is swept.

    Hydra composes a sweep's own configuration without them, and would refuse their keys.
    """
    loader = GlobalHydra.instance().config_loader()
    firsts = []
    for override in OverridesParser.create(loader).parse_overrides(list(overrides)):
        if override.is_sweep_override() and loader.get_group_options(override.key_or_group):
            if (first := next(iter(override.sweep_string_iterator()), None)) is None:
                raise BeatshapeError(f"{override.input_line} matches no config")
            firsts.append(f"{override.get_key_element()}={first}")
    return firsts


def composed(overrides: Sequence[str]) -> DictConfig:
    """In a :func:`session`, one job's whole configuration."""
    return compose("config", list(overrides), return_hydra_config=True)


def settings_of(whole: DictConfig, command: str | None = None) -> Settings:
    """The resolved settings, without Hydra's own and those of the other commands."""
    unused = {
        "hydra",
        *(section for owner, section in _OWN_SECTIONS if command not in (None, owner)),
    }
    if command is not None:
        unused.update(RECIPE_KEYS if command == "validate" else VALIDATION_KEYS)
    earlier = HydraConfig.instance().cfg
    try:
        if "hydra" in whole and earlier is None:  # for ${hydra:…}
            HydraConfig.instance().set_config(whole)
        kept = {str(key): whole[key] for key in whole if key not in unused}
        return {
            key: OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
            if OmegaConf.is_config(value)
            else value
            for key, value in kept.items()
        }
    finally:
        HydraConfig.instance().cfg = earlier


def load(overrides: Sequence[str], config_dirs: Sequence[str] = ()) -> Settings:
    """The composed and resolved configuration. It may be called while a job runs."""
    running = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with session(config_dirs):
            words = [normalise(override, False) for override in with_usual_keys(overrides)]
            return settings_of(composed(words))
    finally:
        GlobalHydra.instance().hydra = running


def allow_imports(folders: Sequence[str] = ()) -> None:
    """Let a user's ``_target_`` name a module in the working folder or beside their configs."""
    paths = map(str, _absolute([*folders, "."]))
    sys.path.extend(path for path in paths if path not in sys.path)


def anchored(settings: Settings, base: Path) -> Settings:
    """``settings`` with their relative paths taken from ``base``, for a job that leaves it."""
    moved = deepcopy(settings)
    for group, key in _PATHS:
        value = (moved.get(group) or {}).get(key)
        if key == "features" and value:
            sources = feature_sources(value, base)
            moved[group][key] = [str(path) for path in sources]
        elif key == "corrections" and value:
            moved[group][key] = [str(base / Path(file).expanduser()) for file in as_list(value)]
        elif value and (key != "uri" or names_a_file(value)):
            path = base / Path(value).expanduser()
            # The labels may also be named from the data's root.
            moved[group][key] = str(path) if key != "labels" or path.exists() else value
    if moved.get("trained"):
        moved["trained"] = [
            folder if folder == "shipped" else str(base / Path(folder).expanduser())
            for folder in trained_folders(moved["trained"], base)
        ]
    return moved


def trained_folders(trained: Any, base: Path = Path()) -> list[str]:
    """The folders of ``trained=``, which comes as one text, since a path may hold any sign."""
    if not isinstance(trained, str):
        return [str(folder) for folder in trained or ["shipped"]]
    if (base / Path(trained).expanduser()).exists():
        return [trained]
    return [
        part.strip().strip("'\"") for part in trained.removeprefix("[").removesuffix("]").split(",")
    ]


def to_yaml(settings: Settings) -> str:
    """The settings as a config file."""
    return OmegaConf.to_yaml(literal(settings))


def literal(value: Any) -> Any:
    """Resolved settings go through OmegaConf again, which must not take ``${`` for a reference."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    return value.replace("${", r"\${") if isinstance(value, str) else value
