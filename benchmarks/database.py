"""The whole of PTB-XL on two cores: beside the release d19be57, and from a store.

Each measurement is a process of its own, which runs this file.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from time import perf_counter

import numpy as np

import beatshape as bs

RELEASE = "d19be57"
TOLERANCE = 0.001  # of a column's standard deviation
FAMILIES = {
    "five": [bs.Topology(), bs.SpiralBeam(), bs.Knmk(), bs.PhasePortrait(), bs.Skeleton()],
    "clinical": [bs.Clinical()],
}


def extract(root, families, store, step, table=None):
    """Print the seconds that every ``step``-th record takes, starting the workers included."""
    records = bs.find_records(Path(root, "records100"))[:: int(step)]
    began = perf_counter()
    found = bs.extract(records, FAMILIES[families], bs.BeatExtractor(cache=store), bs.Compute(2))
    print(perf_counter() - began)
    if table:
        np.save(table, found.iloc[:, 1:-1].to_numpy(np.float32))


def released(folder, commit=RELEASE):
    """The environment in which Python imports the release, taken from git."""
    checkout = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", commit, "src", "conf"], cwd=checkout)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    shutil.move(Path(folder, "conf"), Path(folder, "src/beatshape"))
    return os.environ | {"PYTHONPATH": str(Path(folder, "src"))}


def largest_task(root, store):
    """The bytes of the largest task that an evaluation sends to a worker."""

    class Weighing(bs.Compute):
        def map(self, function, items, *shared, label=""):
            if label == "folds":
                raise StopIteration(max(len(pickle.dumps((item, shared))) for item in items))
            return super().map(function, items, *shared)

    classifier = bs.BeatClassifier(FAMILIES["five"], None, bs.BeatExtractor(cache=store))
    try:
        data = bs.load_ptbxl(root, "superclasses")
        bs.evaluate(classifier, data, bs.Protocol("official"), compute=Weighing())
    except StopIteration as stop:
        return stop.value


def agreement(old, new):
    apart = np.abs(old - new) > TOLERANCE * np.nanstd(old, axis=0) + 1e-6
    apart |= np.isnan(old) != np.isnan(new)
    return (
        f"{apart.mean():.4%} of the values differ by over {TOLERANCE} SD; "
        f"{np.count_nonzero(apart.mean(1) > 0.01)} records differ in over 1 % of theirs"
    )


def whole(data):
    root = Path(data.ptbxl).absolute()
    with tempfile.TemporaryDirectory() as scratch:

        def seconds(*words, environment=None):
            command = [sys.executable, Path(__file__).absolute(), root, *map(str, words)]
            return float(subprocess.check_output(command, cwd=scratch, env=environment))

        release, store = released(scratch), Path(scratch, "store")
        for environment in (release, None):  # Numba compiles once per installation
            seconds("five", "warm-up", 2000, environment=environment)
        old = seconds("five", "old", 1, "old.npy", environment=release)
        tenth = seconds("five", "tenth", 10)
        cold = seconds("five", store, 1, "new.npy")
        files = [file.stat().st_size for file in store.rglob("*") if file.is_file()]
        warm = seconds("five", store, 1)
        added, alone = seconds("clinical", store, 1), seconds("clinical", "empty", 1)
        tables = [np.load(Path(scratch, name)) for name in ("old.npy", "new.npy")]
        return "\n  ".join(
            [
                f"{old / cold:.1f}× {RELEASE} ({cold:.0f} s; {old:.0f} s)",
                f"adding clinical {alone / added:.1f}× ({added:.1f} s; cold {alone:.1f} s)",
                f"warm {cold / warm:.0f}× ({warm:.1f} s)",
                f"{len(tables[0])} records: {cold / tenth:.1f}× a tenth of them ({tenth:.1f} s)",
                f"store {sum(files) / 1e9:.2f} GB in {len(files)} files",
                f"largest task {largest_task(root, store) / 1e6:.1f} MB",
                agreement(*tables),
            ]
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    extract(*sys.argv[1:])
