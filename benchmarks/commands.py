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


def commands(data):
    files = [record.path for record in load_ptb(data.ptb).records]
    with tempfile.TemporaryDirectory() as folder:

        def predict(environment, records):
            program = [sys.executable, "-m", "beatshape", "predict", "--jobs", "1", records]
            subprocess.run(program, cwd=folder, env=environment, check=True, capture_output=True)

        for number, file in enumerate(islice(cycle(files), MANY)):
            (copy := Path(folder, "many", str(number))).mkdir(parents=True)
            for ending in (".hea", ".dat"):
                shutil.copy(file.with_suffix(ending), copy)
        versions = None, released(folder, LATEST)
        runs = [partial(predict, v, records) for v in versions for records in ("many/0", "many")]
        one, many, old_one, old_many = race(*runs, rounds=5)
    each, old_each = (1000 * gap / (MANY - 1) for gap in (many - one, old_many - old_one))
    return (
        f"predict on one record {one / old_one:.2f} of {LATEST}'s time "
        f"({one:.2f} s; {old_one:.2f} s); each further record {each / old_each:.2f} "
        f"({each:.1f} ms; {old_each:.1f} ms)"
    )
