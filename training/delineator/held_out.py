"""Cross-validates the delineator: held_out.py LUDB QTDB CHAPMAN MACHINE.

The networks of ``train.py`` are trained five times, each without a fifth of the records. What the
product measures with them in the records left out goes to ``outputs/delineator``, and
``experiments/landmarks`` scores it.
"""

import sys
from dataclasses import replace
from pathlib import Path

import examples
import numpy as np
import pandas as pd
from scipy.signal import resample_poly
from train import copies_of, train

import beatshape as bs
from beatshape.beats import landmark_network

OUTPUT = Path("outputs/delineator")


def _with_leads(record, *leads):
    return replace(record, signal=record.signal[[*map(record.leads.index, leads)]], leads=leads)


VERSIONS = {
    "as recorded": lambda record: record,
    "1000 Hz": lambda r: replace(
        r, signal=resample_poly(r.signal, 1000, round(r.fs), axis=1), fs=1000
    ),
    "100 Hz": examples.at_100_hz,
}
OF_TWELVE_LEADS = {
    "leads II and V5": lambda record: _with_leads(record, "II", "V5"),
    "lead II": lambda record: _with_leads(record, "II"),
}


def write(folders, folds, files):
    """``intervals.csv`` has a row for each record and version, and ``beats.csv`` LUDB's beats."""
    intervals, beats, shipped = [], [], landmark_network.FILE
    for source, folder in folders.items():
        for header in sorted(Path(folder).rglob("*.hea")):
            # A record that gave no example was not learned from in any fold.
            landmark_network.FILE = files[folds.get((source, header.stem), 0)]
            record = bs.read_record(header)
            versions = VERSIONS | (OF_TWELVE_LEADS if len(record.leads) == 12 else {})
            measured = bs.measure([change(record) for change in versions.values()])
            named = {"source": source, "record": header.stem}
            intervals.append(measured.assign(version=list(versions), **named))
            if source == "ludb":
                beats.append(bs.list_beats(record, intervals=True)[0].assign(**named))
    landmark_network.FILE = shipped
    pd.concat(intervals).to_csv(OUTPUT / "intervals.csv", index=False)
    pd.concat(beats).to_csv(OUTPUT / "beats.csv", index=False)


def main(ludb, qtdb, chapman, machine):
    labelled = examples.of_all(ludb, qtdb, chapman, machine)
    folds = examples.folds_of(labelled)
    copies, chosen = copies_of(labelled)
    fold_of_copy = np.array([folds[one.source, one.record] for one in labelled])[chosen]
    OUTPUT.mkdir(parents=True, exist_ok=True)
    files = [OUTPUT / f"without_{fold}.npz" for fold in range(examples.FOLDS)]
    for fold, file in enumerate(files):
        train(copies, np.flatnonzero(fold_of_copy != fold), file)
    write({"ludb": ludb, "qtdb": qtdb, "chapman": chapman}, folds, files)


if __name__ == "__main__":
    main(*sys.argv[1:])
