"""Does a model's evidence lie where the infarct does? walls.py PTBXL [FOLD]

On PTB-XL the wall is the cardiologists'. A simulated infarct changes one wave, on one wall.
"""

import sys
from dataclasses import replace
from itertools import cycle, product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import beatshape as bs
from beatshape.simulate import simulate_record

# An AUC needs no operating point.
RANKING = ["decision.threshold=0.5", "decision.calibrate=false"]

COLUMNS = ["wall", "wave", "detected", "right_wall", "right_wave"]
WALLS = {
    "anterior": ["V1", "V2", "V3", "V4"],
    "inferior": ["II", "III", "aVF"],
    "lateral": ["I", "aVR", "aVL", "V5", "V6"],
}
# A fresh infarct's sign is the ST shift, and an old one's are in QRS and T.
TARGETS = {"QRS": "MI", "ST": "acute_MI", "T": "MI"}


def place(cells):
    """The wall whose leads carry most evidence, and there the wave that does."""
    own = {wall: cells[cells["lead"].isin(leads)] for wall, leads in WALLS.items()}
    wall = max(own, key=lambda name: own[name]["contribution"].sum())
    return wall, own[wall].groupby("wave")["contribution"].sum().idxmax()


def explained(model, record, target):
    """The evidence by cell, and whether the model says yes."""
    found = bs.evidence(model, record, target)
    index = 0 if target is None else model.description_["targets"].index(target)
    return found.cells, found.probability >= model.thresholds_[index]


def one_wave_changed(patient, wall, wave):
    """A simulated healthy heart, with what a severe infarct there does to one of its waves."""
    healthy, ill = (simulate_record(patient, site=site, severity=1) for site in (None, wall))
    change, beats = ill.signal - healthy.signal, bs.analyse(healthy)
    _, _, onset, offset, _, end = beats.waves
    third = offset + (end - offset) / 3
    first, last = {"QRS": (onset - 0.02, offset), "ST": (offset, third), "T": (third, end)}[wave]
    inside = np.zeros(change.shape[1])
    for peak in beats.peaks:
        inside[peak + round(first * beats.fs) : peak + round(last * beats.fs)] = 1
    if wave == "ST":  # the simulated ones vary down to nothing, so each gets 0.2 mV
        shift = change[:, beats.peaks + round((offset + 0.02) * beats.fs)].mean(1, keepdims=True)
        change = 0.2 * shift / np.abs(shift).max()
    return replace(healthy, signal=healthy.signal + change * gaussian_filter1d(inside, 4))


def trained_on_simulated(patients):
    """The default pipeline, on healthy hearts and those with one wave changed."""
    kinds = cycle(product(WALLS, TARGETS))
    records = [
        replace(one_wave_changed(n, *(kind := next(kinds))), site=kind[0])
        if n % 2
        else simulate_record(n)
        for n in patients
    ]
    return bs.from_config(RANKING, "beats.cache=null").fit(records, [n % 2 for n in patients])


def simulated(model, patients, targets=TARGETS, against_twin=False):
    """With ``against_twin``, the evidence less that for the same heart without its infarct."""
    rows = []
    for patient, wall, wave in product(patients, WALLS, TARGETS):
        cells, detected = explained(model, one_wave_changed(patient, wall, wave), targets.get(wave))
        if against_twin:
            twin, _ = explained(model, simulate_record(patient), targets.get(wave))
            cells["contribution"] -= twin["contribution"]
        found = place(cells)
        rows.append((wall, wave, detected, found[0] == wall, found[1] == wave))
    return pd.DataFrame(rows, columns=COLUMNS)


def stated(model, root, fold):
    data, rows = bs.load_ptbxl(root, "mi_vs_all", folds=[fold]), []
    for record in (record for record in data.records if record.site in WALLS):
        cells, detected = explained(model, record, "MI")
        rows.append((record.site, "any", detected, place(cells)[0] == record.site, np.nan))
    return pd.DataFrame(rows, columns=COLUMNS)


def summary(table, by, data):
    rates = table[table["detected"]].groupby(by)[["right_wall", "right_wave"]].mean()
    counts = table.groupby(by)["detected"].agg(infarcts="size", detected="sum")
    return counts.join(rates).rename_axis("kind").reset_index().assign(data=data)


def main(root, fold="10"):
    shipped, own, new = bs.load_model(), trained_on_simulated(range(100, 280)), range(12)
    parts = [
        summary(stated(shipped, root, int(fold)), "wall", f"PTB-XL, fold {fold}; shipped model"),
        summary(simulated(own, new, {}), "wave", "simulated; model trained on simulated patients"),
        summary(simulated(shipped, new), "wave", "simulated; shipped model"),
        summary(
            simulated(shipped, new, against_twin=True), "wave", "simulated; shipped, less twin"
        ),
    ]
    table = pd.concat(parts).round(3)
    print(table.to_string(index=False))
    if fold == "10":
        table.to_csv(Path(__file__).with_name("results.csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
