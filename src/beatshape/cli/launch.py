"""Running ``run``, ``compare`` and ``tune`` through Hydra's own launchers and sweepers."""

import logging
import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobReturn
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from beatshape.cli import config, folders, sweep, terminal
from beatshape.cli.job import Job
from beatshape.cli.main import one_line_warnings, say
from beatshape.storage import claim, write_text
from beatshape.tracking import without_password

Work = Callable[[Job], tuple[pd.DataFrame, list[str]]]

_SWEEP_FILE = "multirun.yaml"
_HYDRA_FILES = ("config.yaml", "hydra.yaml", "overrides.yaml")


@dataclass
class _Outcome:
    """What a job prints. To a sweeper that optimises, it is the AUC."""

    number: int | None
    table: pd.DataFrame
    lines: list[str]
    auc: float
    shown: bool = False

    def __float__(self) -> float:
        return self.auc

    def show(self) -> None:
        if not self.shown:
            table = self.table if self.number is None else self.table.assign(job=self.number)
            table = table[sorted(table, key=lambda name: name != "job")]
            terminal.show(table, "%.3f", header=not self.number)
            say("\n".join(self.lines))
        self.shown = True


class _BadInput(BaseException):
    """Takes bad input past Hydra, which would add lines of its own and go on to the next job."""


@dataclass
class _Task:
    """One job, in this process or in a launcher's."""

    arguments: Namespace
    work: Work
    jobs: int | None
    parent: int = field(default_factory=os.getpid)

    def __call__(self, composed: DictConfig) -> _Outcome:
        hydra, here = HydraConfig.get(), os.getpid() == self.parent
        multirun = hydra.mode == RunMode.MULTIRUN
        folder = folders.job_folder(hydra, multirun)
        folder = Path(hydra.runtime.cwd, folder) if hydra.job.chdir or not here else folder
        try:
            with one_line_warnings(already=here), _working_folder(hydra):
                outcome = self._run(composed, hydra, folder, hydra.job.num if multirun else None)
        except (ValueError, OSError) as error:
            with suppress(OSError):
                folder.rmdir()  # Hydra made it, and nothing came of it
            raise _BadInput(error) from None
        if here:
            outcome.show()
        return outcome

    def _run(self, composed: DictConfig, hydra: Any, folder: Path, number: int | None) -> _Outcome:
        if hydra.verbose:
            logging.basicConfig()
        for name in _HYDRA_FILES if hydra.output_subdir else ():
            _forget_passwords(folder / hydra.output_subdir / name)
        overrides: Any = OmegaConf.to_container(hydra.overrides.task)
        if number is not None:
            total = f" of {self.jobs}" if self.jobs else ""
            say(f"job {number + 1}{total}: {without_password(' '.join(overrides))}")
        own = [str(hydra.runtime.cwd / Path(f).expanduser()) for f in self.arguments.config_dir]
        config.allow_imports([*own, hydra.runtime.cwd])
        settings = config.settings_of(composed, self.arguments.argv[0])
        if hydra.job.chdir:
            settings = config.anchored(settings, Path(hydra.runtime.cwd))
        given = self.arguments.overrides if number is None else overrides
        job = Job(self.arguments, overrides, given, settings, folder, hydra.job.name, own)
        with job.started():
            table, lines = self.work(job)
        return _Outcome(number, table, lines, job.auc)


@contextmanager
def _working_folder(hydra: Any) -> Iterator[None]:
    """A launcher's reused worker may stand where an earlier command began."""
    before = Path.cwd()
    os.chdir(before if hydra.job.chdir else hydra.runtime.cwd)
    try:
        yield
    finally:
        os.chdir(before)


def _forget_passwords(path: Path) -> None:
    if path.is_file() and (text := path.read_text("utf-8")) != without_password(text):
        write_text(path, without_password(text))


def _print_configuration(plan: DictConfig, command: str, which: str) -> None:
    shown = {} if which == "hydra" else config.settings_of(plan, command)
    text = config.to_yaml(shown) if shown else ""
    if which != "job":
        text = OmegaConf.to_yaml(OmegaConf.masked_copy(plan, "hydra")) + text
    print(without_password(text))


def _outcomes(returned: Any) -> Iterator[_Outcome]:
    if isinstance(returned, JobReturn):
        yield returned.return_value
    for part in returned if isinstance(returned, list | tuple) else ():
        yield from _outcomes(part)


def for_each_job(arguments: Namespace, work: Work) -> None:
    """Do ``work`` for the one job, or for each job of a sweep."""
    command = arguments.argv[0]
    with config.session(arguments.config_dir, command) as hydra:
        folders.register(command)
        overrides, master, plans, multirun = sweep.read(arguments, hydra)
        for plan in plans or [master] * bool(arguments.cfg):
            config.settings_of(plan, command)
            if arguments.cfg:
                _print_configuration(plan, command, arguments.cfg)
        if arguments.cfg:
            return
        overrides += sweep.keep_apart(plans, multirun)
        for folder in sweep.job_folders(plans, multirun):
            claim(folder, [])
        task = _Task(arguments, work, len(plans))
        try:
            if multirun:
                _sweep(hydra, task, overrides, master)
            else:
                hydra.run("config", task, overrides)
        except _BadInput as stop:
            raise stop.args[0] from None


def _sweep(hydra: Any, task: _Task, overrides: list[str], master: DictConfig) -> None:
    folder = Path(str(master.hydra.sweep.dir))
    timed = "${now:" in str(master.hydra.sweep)
    # Hydra reads the clock again, so a folder that is named after it has to be fixed first.
    overrides = (
        [*overrides, f"hydra.sweep.dir={config.quoted(str(folder))}"] if timed else overrides
    )
    claim(folder, [_SWEEP_FILE])
    try:
        for outcome in _outcomes(
            hydra.multirun("config", task, [*overrides, "hydra.mode=MULTIRUN"])
        ):
            outcome.show()
    finally:
        _forget_passwords(folder / _SWEEP_FILE)
