"""What a user waits for at the command line, beside the release d19be57."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from database import released
from timing import race

from beatshape import load_ptb


def commands(data):
    ptb = Path(data.ptb).absolute()
    with tempfile.TemporaryDirectory() as folder:

        def command(environment, *words):
            program = [sys.executable, "-m", "beatshape", *words]
            subprocess.run(program, cwd=folder, env=environment, check=True, capture_output=True)

        now, then = partial(command, None), partial(command, released(folder))
        record = load_ptb(ptb).records[0].path
        quick = ["evaluation.folds=2", "evaluation.repeats=1", "tracking=none", "compute.jobs=1"]
        for version, name in ((now, "new"), (then, "old")):
            version("run", "data=ptb", f"data.root={ptb}", f"output={name}", *quick)
        shipped, own, theirs = race(
            lambda: now("predict", record),
            lambda: now("predict", "--model", "new", record),
            lambda: then("predict", "--model", "old", record),
            rounds=7,
        )
        (explain,) = race(lambda: now("explain", record), rounds=1)
    return (
        f"predict on one record {shipped / theirs:.2f} of d19be57's time ({shipped:.2f} s; "
        f"{theirs:.2f} s); with a model trained on PTB {own / theirs:.2f}; explain {explain:.1f} s"
    )
