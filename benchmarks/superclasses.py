"""The headline run from a cold store to its report, beside the release d19be57."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from database import RELEASE, released

WORDS = ["run", "data=ptbxl", "data.task=superclasses", "evaluation=official", "compute.jobs=2"]
PATIENCE = 4.1
"""The release is stopped once it has taken this many times as long."""


def watched(words, folder, environment, limit=float("inf")):
    """The seconds, the peak resident bytes of all its processes, and whether it ended in time."""
    began, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "beatshape", *words]
    process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            if time.perf_counter() - began > limit:
                for member in family:
                    member.kill()
                return limit, peak, False
        time.sleep(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - began, peak, True


def run(data):
    root = Path(data.ptbxl).absolute()
    words, sample = [*WORDS, f"data.root={root}"], root / "records100/00000/00001_lr"
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        release = released(theirs)
        for environment in (None, release):  # Numba compiles once per installation
            watched(["extract", sample], ours, environment)
        new, peak, _ = watched([*words, "model.large.learned_columns=false"], ours, None)
        print(f"  ours: {new:.0f} s, {peak / 1e9:.1f} GB", flush=True)
        old, old_peak, ended = watched(words, theirs, release, PATIENCE * new)
    ratio = f"{old / new:.2f}×" if ended else f"over {PATIENCE}×"
    outcome = f"{old:.0f} s" if ended else f"stopped unfinished at {old:.0f} s"
    return (
        f"{ratio} ({new:.0f} s, {peak / 1e9:.1f} GB; {RELEASE} {outcome}, {old_peak / 1e9:.1f} GB)"
    )
