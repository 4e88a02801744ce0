"""Datasets."""

from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

import beatshape as bs
from beatshape.simulate import simulate_record

# %% Dataset
records = [simulate_record(patient) for patient in range(4)]
data = bs.Dataset("simulated ward", records, labels=[0, 1, 0, 1], targets=("death",))
print(data.table[["record", "patient", "death"]])

# %% load_simulated
data = bs.load_simulated(patients=10)
print(data.name, len(data.records), data.labels.sum())

# %% load_folder
Path("ecgs").mkdir()
for patient in range(3):
    np.save(f"ecgs/{patient}.npy", simulate_record(patient).signal)
Path("ecgs/labels.csv").write_text("record,patient,EF (%)\n0,A,35.5\n1,B,60\n2,C,52\n")
data = bs.load_folder("ecgs", target="EF", fs=500)
print(data.task.kind, data.labels.tolist())

# %% index
print(bs.index("ecgs", fs=500)[["record", "rate", "length"]].head(2))

# %% link
ecgs = pd.DataFrame({"record": ["a"], "patient": [7], "time": ["2020-03-10 12:00"]})
labs = pd.DataFrame({"patient": 7, "when": ["2020-03-10 09:30", "2020-03-11"], "k": [4.1, 5.6]})
print(bs.link(ecgs, labs, time="when", within="6h", columns=["k"]))

# %% load_ptb
data = bs.load_ptb("data/ptb", task="mi_vs_all")
print(data.name, len(data.records), data.targets)

# %% load_ptbxl
data = bs.load_ptbxl("data/ptbxl", task="superclasses", folds=range(1, 9))
print(data.name, len(data.records), data.targets)

# %% load_challenge
Path("challenge").mkdir()
for number, code in enumerate(["426783006", "164889003"]):  # sinus rhythm; fibrillation
    ecg, comments = simulate_record(number), ["Age: 60", "Sex: Male", f"Dx: {code}"]
    channels = {"units": ["mV"] * 12, "sig_name": list(ecg.leads), "fmt": ["16"] * 12}
    wfdb.wrsamp(
        f"A{number}",
        500,
        p_signal=ecg.signal.T,
        comments=comments,
        write_dir="challenge",
        **channels,
    )
data = bs.load_challenge("challenge", target="AF")
print(data.targets, data.labels.tolist())

# %% with_corrections
data = bs.load_simulated(4)
verdicts = data.table[["record"]][:2].assign(verdict=["wrong", "unusable"], corrected=["1", ""])
revised = bs.with_corrections(data, verdicts)
print(revised.labels, revised.exclusions, sep="\n")
