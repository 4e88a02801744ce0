"""Filtered and paced records, and false warnings at another hospital: misleading.py PTBXL CHAPMAN

PTB-XL's fold 9, these filters and the second half of the Chapman sample played no part in training
the checks for filters and pacing. The shipped model's thresholds come from fold 9.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import beatshape as bs

SAMPLE = 300
DOUBTS = "swapped|sampling rate|gain|high-pass"
FILTERS = {
    "none": None,
    "0.67 Hz, first order": (signal.butter, 1, 0.67),
    "0.67 Hz, second order": (signal.butter, 2, 0.67),
    "1 Hz, first order": (signal.butter, 1, 1),
    "1 Hz, second order": (signal.butter, 2, 1),
    "0.5 Hz, Bessel, third order": (signal.bessel, 3, 0.5),
    "0.3 Hz, first order": (signal.butter, 1, 0.3),
}


def filtered(record, name):
    if FILTERS[name] is None:
        return record
    design, order, hertz = FILTERS[name]
    sections = design(order, hertz, "highpass", fs=record.fs, output="sos")
    return replace(record, signal=signal.sosfilt(sections, record.signal))


def answers(model, records):
    """Each record's status, and whether it is called abnormal: it does not reach NORM."""
    table = bs.predict_records(model, records, bs.Compute(-1))
    called = table.pivot(index="record", columns="target", values="predicted") == 1
    status = table.groupby("record")["status"].first()
    return status, ~called["NORM"]


def warned(records):
    """Each record's warnings."""
    return bs.extract(records, [bs.Clinical()], compute=bs.Compute(-1))["status"]


def main(ptbxl, chapman):
    model, rows = bs.load_model(), []

    def note(data, question, values):
        rows.append((data, question, int(np.sum(values)), len(values), np.mean(values)))
        print(*rows[-1], flush=True)

    data = bs.load_ptbxl(ptbxl, "superclasses", folds=[9])
    normal = np.flatnonzero((data.labels == [1, 0, 0, 0, 0]).all(1))
    sample = [
        data.records[row].read() for row in np.random.default_rng(0).permutation(normal)[:SAMPLE]
    ]
    for name in FILTERS:
        status, abnormal = answers(model, [filtered(record, name) for record in sample])
        group = f"a sample of fold 9's normal records, filter: {name}"
        note(group, "called abnormal", abnormal)
        note(group, "called abnormal with a plain ok", abnormal & (status == "ok"))
        note(group, "a filter is named", status.str.contains("high-pass"))
    records = bs.load_ptbxl(ptbxl, "all", folds=[9]).records
    paced, status = np.array(["PACE" in record.findings for record in records]), warned(records)
    note("fold 9, paced", "named as paced", status[paced].str.contains("paced"))
    note("fold 9, not paced", "named as paced", status[~paced].str.contains("paced"))
    note("fold 9", "a filter is named", status.str.contains("high-pass"))
    status = warned(bs.find_records(chapman))
    for group, part in (
        ("Chapman sample", status),
        ("its half that was not learned", status[1::2]),
    ):
        note(group, "a warning of a swap, rate, gain or filter", part.str.contains(DOUBTS))
        note(group, "named as paced", part.str.contains("paced"))
    table = pd.DataFrame(rows, columns=["data", "question", "count", "records", "share"])
    table.round(4).to_csv(Path(__file__).with_suffix(".csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
