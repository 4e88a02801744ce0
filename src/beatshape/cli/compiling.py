"""Compiling the kernels once after installing, on several cores, and saying so.

Numba compiles a loop when it is first called, and one at a time. So this process and some helpers
each run the steps on a made-up beat, from different starts, and meet in Numba's cache.
"""

import gc
import hashlib
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numba
import numpy as np

from beatshape.methods import knmk, phase, skeleton, spiral, topology
from beatshape.methods.extremes import extremes

NOTICE = "Compiling the numerical code for this machine. It takes some seconds, and is done once."

_RATE_HZ = 500.0
_TIMES = np.arange(400) / _RATE_HZ
_WAVES = ((0.1, 0.1, 0.02), (1.0, 0.26, 0.01), (0.3, 0.52, 0.04))  # P, R, T: mV, and seconds
_BEAT = sum(size * np.exp(-(((_TIMES - at) / width) ** 2) / 2) for size, at, width in _WAVES)
_LEADS = np.outer([1.0, 0.5], _BEAT)


def _find_beats() -> None:
    from beatshape.beats import analyse
    from beatshape.beats.atrial import atrial_activity
    from beatshape.records import Record

    atrial_activity(analyse(Record(np.tile(_LEADS, 12), _RATE_HZ, ["I", "II"])))


# The short ones stand in the middle, where two processes may come to do the same one.
_STEPS = [
    _find_beats,
    lambda: spiral.coefficients(spiral.contour(_LEADS)),
    lambda: phase.t_symmetry(_LEADS),
    lambda: knmk.cycles(_LEADS[0]),
    lambda: knmk.knmk(_LEADS, _RATE_HZ),
    lambda: skeleton.skeletons(_LEADS, _RATE_HZ),
    lambda: phase.portrait(_LEADS),
    lambda: topology.cardiograms(_LEADS, _RATE_HZ, (0.22, 0.3, 0.62)),
]
_HELPERS_STEPS = ("7 6 5 4 3 2 1", "6 1 2 3", "1 4 5")


def _receipt() -> Path | None:
    """The file that says that this very code is compiled; None if Numba can keep nothing."""
    if not (folder := getattr(getattr(extremes, "stats", None), "cache_path", None)):
        return None
    package = Path(__file__).parents[1]
    sources = sorted([*package.glob("beats/*.py"), *package.glob("methods/*.py")])
    state = [source.stat().st_mtime_ns for source in sources], sys.version, numba.__version__
    name = hashlib.sha256(repr((state, platform.machine())).encode()).hexdigest()[:16]
    return Path(folder, f"compiled-{name}")


@contextmanager
def _helpers() -> Iterator[None]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    helpers = []
    with suppress(OSError):  # this process can do it all alone
        for steps in _HELPERS_STEPS[: (cores or 1) - 1]:
            # -P keeps the working folder's files from being taken for modules.
            command = [sys.executable, "-P", "-m", __name__, *steps.split()]
            helpers.append(
                subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            )
    try:
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """Have the kernels compiled by the end of the block, which may do other work."""
    receipt = _receipt()
    if receipt is None or receipt.exists():
        yield
        return
    print(NOTICE, file=sys.stderr, flush=True)
    with _helpers():
        yield
        for step in _STEPS:
            step()
    with suppress(OSError):
        receipt.touch()


if __name__ == "__main__":
    gc.disable()
    for number in sys.argv[1:]:
        _STEPS[int(number)]()
