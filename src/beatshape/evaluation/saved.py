"""Finished fits on disk, so that a comparison computes only what is new."""

import time
import zipfile
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape.beats.analysis import VERSION as BEATS_VERSION
from beatshape.compute import Compute
from beatshape.datasets.dataset import announce
from beatshape.evaluation.cohort import Cohort
from beatshape.evaluation.fitting import Outcome, Work, run_all
from beatshape.evaluation.identity import work_on
from beatshape.storage import PathLike, atomic
from beatshape.version import __version__

_FORMAT_VERSION = 2
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "lightgbm")
Span = tuple[float, float]


def _read(path: Path | None) -> Outcome | None:
    try:
        with np.load(path or "", allow_pickle=False) as saved:
            if saved["format_version"] != _FORMAT_VERSION:
                return None
            tables: dict[str, dict[str, np.ndarray]] = {}
            for table, column in (name.split("/") for name in saved if "/" in name):
                tables.setdefault(table, {})[column] = saved[f"{table}/{column}"]
            frames = {name: pd.DataFrame(columns) for name, columns in tables.items()}
            return Outcome(saved["probability"], saved["predicted"], frames)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None  # absent or damaged: it is computed again


def _write(path: Path, outcome: Outcome) -> None:
    arrays = {
        f"{name}/{column}": values
        for name, table in outcome.tables.items()
        for column, values in table.to_dict("list").items()
    }
    arrays |= {"probability": outcome.probability, "predicted": outcome.predicted}
    with atomic(path) as scratch:
        np.savez(scratch, format_version=_FORMAT_VERSION, **arrays)


class Results:
    """Runs works on one cohort, and keeps each in ``folder``, if there is one."""

    def __init__(self, folder: PathLike | None, cohort: Cohort, compute: Compute) -> None:
        self.folder, self.cohort, self.compute = folder, cohort, compute
        self._circumstances = [cohort.fingerprint, cohort.findings, __version__, BEATS_VERSION]
        self._circumstances += map(version, _LIBRARIES)

    def name(self, title: str, work: Work) -> str | None:
        """What identifies a work. Name all before running any, which may change a user's state."""
        if self.folder is None:
            return None
        found = work_on(work.classifiers[0], work.splits, self._circumstances)
        if found is None:
            announce(f"{title} holds something that cannot be identified, so it is not saved.")
        return found

    def run(
        self, works: Mapping[Any, tuple[Work, str | None]], label: str
    ) -> dict[Any, tuple[Outcome, Span]]:
        """The outcome of each (work, name), and from when to when it was waited for."""
        paths = {
            key: Path(self.folder or "", f"{name}{'-evidence' * work.explain}.npz")
            if name
            else None
            for key, (work, name) in works.items()
        }
        began = time.time()
        found = {key: (saved, (began, began)) for key in works if (saved := _read(paths[key]))}
        due: dict[Any, list[Any]] = {}  # two entries may be the same work
        for key in (key for key in works if key not in found):
            due.setdefault(paths[key] or key, []).append(key)
        first = [works[keys[0]][0] for keys in due.values()]
        outcomes = run_all(first, self.cohort, self.compute, label)
        for keys, outcome in zip(due.values(), outcomes, strict=True):
            if path := paths[keys[0]]:
                _write(path, outcome)
            found |= dict.fromkeys(keys, (outcome, (began, time.time())))
            began = time.time()
        return found
