"""A cohort of 500 records from its files to a report, beside the headline run. Both start cold."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import seconds

import beatshape as bs

RECORDS = 500
HEADLINE = ["data=ptbxl", "data.task=superclasses", "evaluation=official"]
HEADLINE += ["model.large.learned_columns=false"]


def write_cohort(root, folder):
    """Records of PTB-XL's folds 1–9 as a user's folder, whose outcome is infarction."""
    data = bs.load_ptbxl(root, "mi_vs_all", folds=range(1, 10))
    table = data.table.iloc[:: len(data.records) // RECORDS][:RECORDS]
    folder.mkdir()
    for row in table.index:
        for ending in (".hea", ".dat"):
            shutil.copy(data.records[row].path.with_suffix(ending), folder)
    table["record"] = [Path(name).name for name in table["record"]]
    table.drop(columns="site").to_csv(folder / "labels.csv", index=False)


def run(data):
    root = Path(data.ptbxl).absolute()
    with tempfile.TemporaryDirectory() as scratch:

        def timed(name, *words):
            places = f"output={name}", f"beats.cache={name}-store"
            program = [sys.executable, "-m", "beatshape", "run", *words, *places]
            options = {"cwd": scratch, "check": True, "capture_output": True}
            return seconds(lambda: subprocess.run(program, **options))

        write_cohort(root, Path(scratch, "cohort"))
        small = timed("small", "data=folder", "data.root=cohort", "data.target=infarction")
        whole = timed("whole", *HEADLINE, f"data.root={root}")
    times = f"{small:.0f} s; {whole:.0f} s"
    return f"{RECORDS} records in {small / whole:.2f} of the headline's time ({times})"
