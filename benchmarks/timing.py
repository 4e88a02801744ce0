"""Timing things against one another, and against the latest release."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from time import perf_counter, sleep
from typing import NamedTuple

import psutil

RELEASE = "1a9292e"


class Figure(NamedTuple):
    """A row of a result table: our ``value`` for some ``work``, and the one it is compared with."""

    work: str
    unit: str
    value: float
    beside: float = float("nan")


def seconds(work):
    start = perf_counter()
    work()
    return perf_counter() - start


def race(*contenders, rounds=5):
    """Each one's median seconds. They take turns, after a warm-up, so that load hits all alike."""
    times = [[seconds(work) for work in contenders] for _ in range(rounds + 1)]
    return [median(column) for column in zip(*times[1:], strict=True)]


def released(scratch):
    """The environment in which Python imports the release, taken from git."""
    folder, checkout = Path(scratch, RELEASE), Path(__file__).parents[1]
    if not folder.exists():
        folder.mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE, "src", "conf"], cwd=checkout)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        shutil.move(folder / "conf", folder / "src/beatshape")
    return {"PYTHONPATH": str(folder / "src")}


def _launching(words, folder, environment):
    program = [sys.executable, *map(str, words)]
    return {"args": program, "cwd": folder, "env": os.environ | (environment or {})}


def command(folder, *words, environment=None):
    """Run ``beatshape``."""
    subprocess.run(
        **_launching(["-m", "beatshape", *words], folder, environment),
        check=True,
        capture_output=True,
    )


def watched(folder, *words, environment=None):
    """Run Python. Returns its seconds, and the peak of all its processes' resident gigabytes."""
    began, peak = perf_counter(), 0
    process = subprocess.Popen(**_launching(words, folder, environment), stdout=subprocess.DEVNULL)
    parent = psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [parent, *parent.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        sleep(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, words)
    return perf_counter() - began, peak / 1e9


def copies(records, count, folder):
    """A folder of that many WFDB records, with repeats if there are too few."""
    for number, record in enumerate(islice(cycle(records), count)):
        (copy := Path(folder, str(number))).mkdir(parents=True, exist_ok=True)
        for ending in (".hea", ".dat"):
            shutil.copy(record.path.with_suffix(ending), copy)
    return Path(folder)
