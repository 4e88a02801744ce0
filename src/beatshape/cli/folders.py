"""Where a job's output goes: what ``hydra.run.dir`` and ``hydra.sweep`` are by default."""

import hashlib
import json
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from beatshape.cli import config
from beatshape.cli.config import Settings

OUTPUTS = "outputs"
NUMBERED = "hydra.sweep.subdir='${beatshape_folder:job}/${hydra.job.num}'"
"""The override for a sweep in which two jobs do the same work."""
_ADDED_SINCE: dict[str, Settings] = {
    "data": {"groups": None, "channels": None},
    "test": {"groups": None, "channels": None},
    "compare": {"also": None, "reference": None, "sizes": None, "draws": 3, "curves": None},
}


def default_name(command: str, settings: Settings) -> str:
    """The same for the same work, so that running again resumes, and different otherwise."""
    work = {k: v for k, v in deepcopy(settings).items() if k not in ("compute", "tracking")}
    search = work.get("search", {})
    search.pop("trials", None)
    # What release 1.0 did not have must not rename its folders.
    for name in {"auto", "ensemble", "resnet", "ridge"} - {work["model"].get("name")}:
        search.get("models", {}).pop(name, None)
    for section, keys in _ADDED_SINCE.items():
        for key, default in keys.items():
            if (work.get(section) or {}).get(key, ...) == default:
                del work[section][key]
    digest = hashlib.sha256(json.dumps(work, sort_keys=True).encode()).hexdigest()[:6]
    return f"{command}-{settings['data']['_target_'].rpartition('_')[2]}-{digest}"


def _resolve(command: str, which: str, _root_: DictConfig) -> Any:
    output = _root_.output and str(Path(str(_root_.output)).expanduser())
    if which == "sweep":
        return output or OUTPUTS
    if which == "run":
        return output or f"{OUTPUTS}/{default_name(command, config.settings_of(_root_, command))}"
    if output or _root_.hydra.sweep.dir != OUTPUTS:
        return _root_.hydra.job.num
    return default_name(command, config.settings_of(_root_, command))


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
