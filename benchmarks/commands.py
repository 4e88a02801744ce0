"""What a user waits for at the command line, beside the latest release."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from itertools import cycle, islice
from pathlib import Path

from database import released
from timing import race

from beatshape import load_ptb

LATEST = "c10916c"
MANY = 401


def _copies(data, folder):
    """``MANY`` records in ``folder``/many."""
    files = [record.path for record in load_ptb(data.ptb).records]
    for number, file in enumerate(islice(cycle(files), MANY)):
        (copy := Path(folder, "many", str(number))).mkdir(parents=True)
        for ending in (".hea", ".dat"):
            shutil.copy(file.with_suffix(ending), copy)


def _predict(folder, environment, *words):
    program = [sys.executable, "-m", "beatshape", "predict", "--jobs", "1", *words]
    subprocess.run(program, cwd=folder, env=environment, check=True, capture_output=True)


def _ratios(times, beside):
    one, many, other_one, other_many = times
    each, other = (1000 * gap / (MANY - 1) for gap in (many - one, other_many - other_one))
    return (
        f"one record {one / other_one:.2f} of {beside} ({one:.2f} s; {other_one:.2f} s); "
        f"each further record {each / other:.2f} ({each:.1f} ms; {other:.1f} ms)"
    )


def targets(data):
    """``--targets all`` beside the usual six."""
    with tempfile.TemporaryDirectory() as folder:
        _copies(data, folder)
        flags = ["--targets", "all"], []
        runs = [partial(_predict, folder, None, *f, r) for f in flags for r in ("many/0", "many")]
        return _ratios(race(*runs, rounds=3), "the usual targets' time")


def commands(data):
    with tempfile.TemporaryDirectory() as folder:
        _copies(data, folder)
        versions = None, released(folder, LATEST)
        runs = [partial(_predict, folder, v, r) for v in versions for r in ("many/0", "many")]
        return _ratios(race(*runs, rounds=5), f"{LATEST}'s time")
