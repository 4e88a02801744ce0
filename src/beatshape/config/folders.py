"""Where a job's output goes: what ``hydra.run.dir`` and ``hydra.sweep`` are by default."""

from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from beatshape._compat.settings import as_released
from beatshape._utils.fingerprint import digest
from beatshape.config import composing
from beatshape.config.composing import Settings

OUTPUTS = "outputs"
NUMBERED = "hydra.sweep.subdir='${beatshape_folder:job}/${hydra.job.num}'"
"""The override for a sweep in which two jobs do the same work."""


def default_name(command: str, settings: Settings) -> str:
    """The same for the same work, so that running again resumes, and different otherwise."""
    work = {k: v for k, v in deepcopy(settings).items() if k not in ("compute", "tracking")}
    work.get("search", {}).pop("trials", None)
    as_released(work)
    return f"{command}-{settings['data']['_target_'].rpartition('_')[2]}-{digest(work)[:6]}"


def _resolve(command: str, which: str, _root_: DictConfig) -> Any:
    output = _root_.output and str(Path(str(_root_.output)).expanduser())
    if which == "sweep":
        return output or OUTPUTS
    if which == "run":
        return (
            output or f"{OUTPUTS}/{default_name(command, composing.settings_of(_root_, command))}"
        )
    if output or _root_.hydra.sweep.dir != OUTPUTS:
        return _root_.hydra.job.num
    return default_name(command, composing.settings_of(_root_, command))


def register(command: str) -> None:
    """Define ``${beatshape_folder:…}``, which ``config.yaml`` uses."""
    resolve = partial(_resolve, command)
    OmegaConf.register_new_resolver(
        "beatshape_folder", lambda which, *, _root_: resolve(which, _root_), replace=True
    )


def job_folder(hydra: Any, multirun: bool) -> Path:
    """The folder that a job's ``hydra`` node names."""
    if multirun:
        return Path(str(hydra.sweep.dir), str(hydra.sweep.subdir))
    return Path(str(hydra.run.dir))
