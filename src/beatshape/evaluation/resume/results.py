"""Finished fits on disk, so that a comparison computes only what is new."""

import time
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from beatshape._utils.compute import Compute
from beatshape._utils.fingerprint import digest, fingerprint
from beatshape._utils.source import built_in_code
from beatshape._utils.storage import PathLike, atomic
from beatshape.errors import announce
from beatshape.evaluation.cohort import Cohort
from beatshape.evaluation.fitting import Outcome, Work, run_all
from beatshape.evaluation.resume.resamples import SavedResamples
from beatshape.pipeline.model import BeatModel
from beatshape.splitting import Split

_FORMAT_VERSION = 2
_COMPUTING = ["records", "methods", "beats", "extraction", "features", "tasks", "splitting"]
_COMPUTING += ["_utils", "models", "pipeline", "inspection", "evaluation"]
Span = tuple[float, float]


def code_state() -> str:
    """Changes with any edit of the built-in code that a result depends on."""
    return digest(built_in_code(*_COMPUTING))


def work_on(classifier: BeatModel, splits: Sequence[Split], *more: Any) -> str | None:
    """Names the fitting of ``classifier`` on ``splits``; None if it has no fingerprint."""
    rows = [(split.train, split.validation, split.test) for split in splits]
    return fingerprint(clone(classifier), rows, *more)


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
        code = code_state()
        self.resamples = SavedResamples(Path(folder, "resamples"), code) if folder else None
        self._circumstances = [cohort.fingerprint, cohort.data.targets, code]
        self._circumstances.append(digest([record.findings for record in cohort.data.records]))

    def name(self, title: str, work: Work) -> str | None:
        """What identifies a work. Name all before running any, which may change a user's state."""
        if self.folder is None:
            return None
        name = work_on(work.classifiers[0], work.splits, self._circumstances)
        if name is None:
            announce(f"{title} holds something that cannot be identified, so it is not saved.")
        return name

    def run(
        self, works: Mapping[Any, tuple[Work, str | None]], label: str
    ) -> dict[Any, tuple[Outcome, Span]]:
        """The outcome of each (work, name), and from when to when it was waited for."""
        paths = {
            key: Path(self.folder or "", f"{name}{'-evidence' if work.explain else ''}.npz")
            if name
            else None
            for key, (work, name) in works.items()
        }
        began = time.time()
        done = {key: (saved, (began, began)) for key in works if (saved := _read(paths[key]))}
        due: dict[Any, list[Any]] = {}  # two entries may be the same work
        for key in (key for key in works if key not in done):
            due.setdefault(paths[key] or key, []).append(key)
        first = [works[keys[0]][0] for keys in due.values()]
        outcomes = run_all(first, self.cohort, self.compute, label)
        for keys, outcome in zip(due.values(), outcomes, strict=True):
            if path := paths[keys[0]]:
                _write(path, outcome)
            done |= dict.fromkeys(keys, (outcome, (began, time.time())))
            began = time.time()
        return done
