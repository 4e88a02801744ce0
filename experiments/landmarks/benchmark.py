"""Detection and delineation on LUDB, beside NeuroKit2 and SleepECG."""

import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import ludb
import neurokit2
import numpy as np
import pandas as pd
import sleepecg

from beatshape import list_beats, read_record

NEUROKIT_NAMES = ["ECG_P_Onsets", "ECG_R_Onsets", "ECG_R_Offsets", "ECG_T_Offsets"]


def by_neurokit(record):
    """Its default cleaning, detector and delineator, on lead II."""
    clean = neurokit2.ecg_clean(record.signal[1], record.fs)
    peaks = neurokit2.ecg_peaks(clean, record.fs)[1]["ECG_R_Peaks"]
    try:
        waves = neurokit2.ecg_delineate(clean, peaks, record.fs)[1]
    except (ValueError, IndexError, KeyError):  # its boundaries count as missed
        waves = dict.fromkeys(NEUROKIT_NAMES, ())
    columns = [peaks, *(waves[name] for name in NEUROKIT_NAMES)]
    return pd.DataFrame([list(column) for column in columns]).T.to_numpy(float) / record.fs


def by_sleepecg(record):
    """It only detects, on lead II."""
    return sleepecg.detect_heartbeats(record.signal[1], record.fs)[:, None] / record.fs


def main(root):
    warnings.simplefilter("ignore")
    headers = sorted(Path(root, "data").glob("*.hea"))
    records, marks = [read_record(h) for h in headers], [ludb.read_marks(h) for h in headers]
    methods = {
        "beatshape, 12 leads": lambda record: list_beats(record)[0].to_numpy(),
        f"NeuroKit2 {version('neurokit2')}, lead II": by_neurokit,
        f"SleepECG {version('sleepecg')}, lead II": by_sleepecg,
    }
    rows = []
    for name, method in methods.items():
        found = [np.asarray(method(record)) for record in records]
        for landmark in ludb.LANDMARKS[: found[0].shape[1]]:
            rows.append({"method": name, **ludb.score(marks, found, landmark)})
    table = pd.DataFrame(rows).round({"sensitivity": 4, "ppv": 4, "mean_ms": 1, "sd_ms": 1})
    print(table.to_string(index=False))
    table["data"] = f"LUDB sample, {len(headers)} of 200 records; 150 ms tolerance"
    table.to_csv(Path(__file__).with_name("results.csv"), index=False)


if __name__ == "__main__":
    main(sys.argv[1])
