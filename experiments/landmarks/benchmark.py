"""Detection and delineation on LUDB, beside other libraries: benchmark.py LUDB.

Our beats come from ``training/delineator/held_out.py``, by networks that did not learn the record.
"""

import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import ludb
import numpy as np
import pandas as pd
import peers

from beatshape import read_record

HELD_OUT = Path("outputs/delineator/beats.csv")


def main(root):
    warnings.simplefilter("ignore")
    headers = sorted(Path(root, "data").glob("*.hea"))
    records, marks = [read_record(h) for h in headers], [ludb.read_marks(h) for h in headers]
    ours = pd.read_csv(HELD_OUT, dtype={"record": str}).set_index("record")[ludb.LANDMARKS]
    methods = {"beatshape, 12 leads": [ours.loc[header.stem].to_numpy() for header in headers]}
    for name, method in {
        f"ecgdeli {version('ecgdeli')}, 12 leads": peers.by_ecgdeli,
        f"NeuroKit2 {version('neurokit2')}, lead II": peers.by_neurokit,
        f"SleepECG {version('sleepecg')}, lead II": peers.by_sleepecg,
    }.items():
        methods[name] = [np.asarray(method(record)) for record in records]
    rows = []
    for name, found in methods.items():
        for landmark in ludb.LANDMARKS[: min(5, found[0].shape[1])]:
            rows.append({"method": name, **ludb.score(marks, found, landmark)})
    table = pd.DataFrame(rows).round({"sensitivity": 4, "ppv": 4, "mean_ms": 1, "sd_ms": 1})
    print(table.to_string(index=False))
    table["data"] = f"LUDB sample, {len(headers)} of 200 records; 150 ms tolerance"
    table.to_csv(Path(__file__).with_name("results.csv"), index=False)


if __name__ == "__main__":
    main(sys.argv[1])
