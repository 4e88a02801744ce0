"""From a command line to the jobs that Hydra will run, checked before any of them starts."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, read_write
from omegaconf.errors import OmegaConfBaseException

from beatshape._compat.settings import (
    implied_features,
    implied_model,
    override_keys,
    released_defaults,
)
from beatshape._compat.studies import release_of
from beatshape.config import composing, folders
from beatshape.errors import BeatshapeError, announce

_SET_BY_HYDRA = ["runtime", "overrides"]
_SET_BY_HYDRA += ["job.id", "job.num", "job.override_dirname", "job.config_name"]


class Sweep(NamedTuple):
    """The ``overrides`` for Hydra, the configuration without what is swept, and each job's."""

    overrides: list[str]
    master: DictConfig
    plans: list[DictConfig]
    multirun: bool


def _warn_of_idle_keys(hydra: Any, overrides: list[str], multirun: bool) -> None:
    reasons = dict.fromkeys(_SET_BY_HYDRA, "Hydra sets it itself")
    reasons |= dict.fromkeys(("help", "hydra_help"), "--help is not Hydra's")
    if multirun:
        reasons["run"] = "a sweep uses hydra.sweep.dir"
    else:
        reasons |= dict.fromkeys(("sweep", "sweeper", "launcher"), "it needs --multirun")
    keys = override_keys(overrides)
    if hydra.sweeper.get("params") and not multirun:
        keys.append("hydra.sweeper.params")
    for key in dict.fromkeys(keys):
        for part, reason in reasons.items():
            if f"{key.replace('/', '.')}.".startswith(f"hydra.{part}."):
                announce(f"{key} has no effect: {reason}")


def _warn_of_idle_folds(command: str, plans: list[DictConfig], given: list[str]) -> None:
    """A recalibration has folds under any scheme, and one repeat is what the other schemes do."""
    if (
        command == "validate"
        or not plans
        or any(p.evaluation.get("scheme") == "kfold" for p in plans)
    ):
        return
    for word in given:
        if (
            word.startswith(("evaluation.repeats=", "evaluation.folds="))
            and word[-9:] != "repeats=1"
        ):
            announce(f"{word} has no effect: it is for evaluation=kfold")


def _refuse_other_commands_keys(command: str, overrides: list[str]) -> None:
    for key in override_keys(overrides):
        section = key.partition(".")[0]
        if command != "validate" and section in composing.VALIDATION_KEYS:
            hint = "; the outcome is data.target" if key == "target" else ""
            raise BeatshapeError(f"{key} is for beatshape validate{hint}")
        is_recipe = section in composing.RECIPE_KEYS or section == "beats"
        if command == "validate" and is_recipe and key not in ("beats.cache", "beats.windows"):
            raise BeatshapeError(
                f"validate takes a model as it was trained, so {key} cannot be set; name the "
                "model's folder with trained="
            )


def job_folders(plans: list[DictConfig], multirun: bool) -> list[Path]:
    places = []
    for number, plan in enumerate(plans):
        with read_write(plan.hydra):
            plan.hydra.job.num, plan.hydra.job.id = number, str(number)
        key = "sweep" if multirun else "run"
        if plan.output and Path(str(plan.hydra[key].dir)) != Path(str(plan.output)).expanduser():
            raise BeatshapeError(f"output and hydra.{key}.dir name two folders; give one of them")
        places.append(folders.job_folder(plan.hydra, multirun))
    return places


def _plan(overrides: list[str], master: DictConfig, multirun: bool) -> list[DictConfig]:
    """Every job's configuration, so that a typing error in the last does not wait for the rest.

    Another sweeper than the basic one chooses its jobs as it goes.
    """
    if not multirun:
        return [composing.composed(overrides)]
    if not master.hydra.sweeper["_target_"].endswith(".BasicSweeper"):
        return []
    swept = [f"{key}={value}" for key, value in (master.hydra.sweeper.params or {}).items()]
    return [composing.composed(plan) for plan in composing.combinations([*swept, *overrides])]


def _earlier_defaults(
    overrides: list[str], master: DictConfig, plans: list[DictConfig], multirun: bool
) -> list[str]:
    """The overrides under which a study that was begun with a release's defaults resumes."""
    for release, earlier in released_defaults(overrides, plans[0].hydra.runtime.choices).items():
        try:
            plans = _plan(overrides + earlier, master, multirun) if earlier else []
        except HydraException:  # an override of a key that is new
            continue
        if any(
            release_of(folder / "study.log") == release for folder in job_folders(plans, multirun)
        ):
            words = " ".join(earlier)
            announce(f"This study was begun with the defaults {words}, and resumes with them.")
            return earlier
    return []


def keep_apart(plans: list[DictConfig], multirun: bool) -> list[str]:
    """The overrides that give each job a folder of its own."""
    places = job_folders(plans, multirun)
    if len(set(places)) == len(places):
        return []
    if "beatshape_folder" not in OmegaConf.to_container(plans[0].hydra.sweep)["subdir"]:  # type: ignore[index,call-overload]
        shared = next(folder for folder in places if places.count(folder) > 1)
        raise BeatshapeError(f"two jobs would write into {shared}; change hydra.sweep.subdir")
    return [folders.NUMBERED]


def _for_hydra(given: list[str], multirun: bool) -> list[str]:
    overrides = [
        composing.normalise(override, multirun) for override in composing.with_usual_keys(given)
    ]
    if any(text.lstrip("+").startswith("hydra.sweeper.params") for text in overrides):
        overrides.append("+hydra/open=params")
    return [*composing.first_choices(overrides), *overrides] if multirun else overrides


def _as_one_job(arguments: Namespace) -> DictConfig | None:
    """The configuration, if it is plainly no sweep. Composing is slow, and this does it once."""
    if arguments.multirun:
        return None
    try:
        plan = composing.composed(_for_hydra(arguments.overrides, False))
    except (HydraException, OmegaConfBaseException):  # such as a,b, where a config asks for a sweep
        return None
    return None if plan.hydra.mode == RunMode.MULTIRUN else plan


def read(arguments: Namespace, hydra: Any) -> Sweep:
    """In a ``composing.session``, what the command line asks for."""
    command = arguments.argv[0]
    _refuse_other_commands_keys(command, arguments.overrides)
    single = _as_one_job(arguments)
    master = single or hydra.compose_config(
        "config", _for_hydra(arguments.overrides, True), RunMode.MULTIRUN
    )
    if arguments.multirun and master.hydra.mode == RunMode.RUN:
        raise BeatshapeError("--multirun contradicts hydra.mode=RUN; give one of them")
    multirun = arguments.multirun or master.hydra.mode == RunMode.MULTIRUN
    _warn_of_idle_keys(master.hydra, arguments.overrides, multirun)
    overrides = _for_hydra(arguments.overrides, multirun)
    plans = [single] if single else _plan(overrides, master, multirun)
    _warn_of_idle_folds(command, plans, arguments.overrides)
    if plans:
        choices = plans[0].hydra.runtime.choices
        implied = implied_model(overrides, choices.model)
        implied += implied_features(command, overrides, choices.get("features"))
        if implied:
            overrides += implied
            plans = _plan(overrides, master, multirun)
    if (
        command == "tune"
        and plans
        and (earlier := _earlier_defaults(overrides, master, plans, multirun))
    ):
        overrides += earlier
        plans = _plan(overrides, master, multirun)
    return Sweep(overrides, master, plans, multirun)
