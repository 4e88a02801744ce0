"""Doing a command's work for each of its jobs, and printing what comes of it."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from beatshape.cli import terminal
from beatshape.cli.job import Job
from beatshape.cli.main import one_line_warnings, say, was_warned_of
from beatshape.config.launch import Launched, launch
from beatshape.tracking import without_password

Work = Callable[[Job], tuple[pd.DataFrame, list[str]]]


@dataclass
class _Outcome:
    """What a job prints. To a sweeper that optimises, it is the AUC or the mean error."""

    number: int | None
    table: pd.DataFrame
    lines: list[str]
    score: float
    shown: bool = False

    def __float__(self) -> float:
        return self.score

    def show(self) -> None:
        if not self.shown:
            table = self.table if self.number is None else self.table.assign(job=self.number)
            table = table[sorted(table, key=lambda name: name != "job")]
            terminal.show(table, "%.3f", header=not self.number)
            say("\n".join(self.lines))
        self.shown = True


def _run(work: Work, launched: Launched) -> _Outcome:
    if launched.number is not None:
        total = f" of {launched.total}" if launched.total else ""
        say(f"job {launched.number + 1}{total}: {without_password(' '.join(launched.overrides))}")
    job = Job(**vars(launched))
    with one_line_warnings(already=not launched.in_worker), job.started():
        table, lines = work(job)
    lines = [line for line in lines if not was_warned_of(line)]
    outcome = _Outcome(launched.number, table, lines, job.score)
    if not launched.in_worker:
        outcome.show()
    return outcome


def for_each_job(arguments: Namespace, work: Work) -> None:
    """Do ``work`` for the one job, or for each job of a sweep."""
    for outcome in launch(arguments, partial(_run, work)):
        outcome.show()
