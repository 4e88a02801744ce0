"""From how many patients on is the ensemble better? PTB-XL's folds 1–8 train, and 9 scores."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import roc_auc_score

import beatshape as bs

# An AUC needs no operating point.
SHAPES = ["features=shapes", "+beats.atrial_waves=true"]
RANKING = ["decision.threshold=0.5", "decision.calibrate=false"]

DRAWS = {60: 4, 150: 3, 400: 2, 1000: 1, 2500: 1, 5000: 1}
TASKS = ["mi_vs_norm", "mi_vs_all"]


def score(trial, classifiers, beats, data):
    size, draw, model = trial
    chosen = np.random.default_rng(draw).choice(
        np.unique(data.patients[data.folds < 9]), size, False
    )
    train, test = np.isin(data.patients, chosen), data.folds == 9
    fitted = clone(classifiers[model]).fit(beats[train], data.labels[train])
    return roc_auc_score(data.labels[test], fitted.predict_proba(beats[test])[:, 1])


def main(root):
    classifiers = {
        "territories": bs.from_config(RANKING, SHAPES, "model=territories"),
        "ensemble": bs.from_config(
            RANKING, SHAPES, "model=ensemble", "model.shortlist=null", "model.learned_columns=false"
        ),
    }
    trials = [
        (n, d, model) for n, draws in DRAWS.items() for d in range(draws) for model in classifiers
    ]
    tables, compute = [], bs.Compute(-1)
    for task in TASKS:
        data = bs.load_ptbxl(root, task, folds=range(1, 10))
        cohort = bs.prepare(data, classifiers["ensemble"], compute=compute)
        aucs = list(compute.map(score, trials, classifiers, cohort.beats, cohort.data))
        table = pd.DataFrame(trials, columns=["patients", "draw", "model"]).assign(auc=aucs)
        table = table.pivot_table("auc", "patients", "model").round(4).reset_index()
        tested = f"PTB-XL, fold 9: {np.count_nonzero(cohort.data.folds == 9)} records"
        tables.append(table.assign(draws=[*DRAWS.values()], task=task, scored_on=tested))
        print(tables[-1], flush=True)
    pd.concat(tables).to_csv(Path(__file__).with_name("size.csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
