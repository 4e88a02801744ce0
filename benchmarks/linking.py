"""A million simulated records against ten million rows, beside pandas merely reading that file."""

import numpy as np
import pyarrow as pa
from pyarrow import csv
from timing import Figure, watched

RECORDS, ROWS, PATIENTS = 1_000_000, 10_000_000, 200_000
LINK = "import beatshape; beatshape.link('index.csv', 'labs.csv', time='time', within='6h')"
READ = "import pandas; pandas.read_csv('labs.csv', parse_dates=['time'])"


def write(file, count, rng, **columns):
    times = np.datetime64("2020-01-01") + rng.integers(0, 30 * 86_400, count).astype("m8[s]")
    columns |= {"patient": rng.integers(0, PATIENTS, count), "time": times}
    csv.write_csv(pa.table(columns), file, csv.WriteOptions(quoting_style="none"))


def linking(data):
    rng = np.random.default_rng(0)
    write(data.scratch / "index.csv", RECORDS, rng, record=np.arange(RECORDS))
    write(data.scratch / "labs.csv", ROWS, rng, value=rng.normal(4, 0.5, ROWS).round(1))
    ours, theirs = watched(data.scratch, "-c", LINK), watched(data.scratch, "-c", READ)
    yield Figure("time", "s", ours[0], theirs[0])
    yield Figure("memory", "GB", ours[1], theirs[1])
