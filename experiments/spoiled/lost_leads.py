"""What lost leads cost the shipped twelve-lead model: lost_leads.py PTBXL

A seeded sample of fold 9 loses leads at random. The model is asked even where it would refuse.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import beatshape as bs

SAMPLE, MI = 800, 1


def scores(lost, records, labels):
    model, rng = bs.load_model(), np.random.default_rng(lost)
    rows, kept = [], []
    for index, source in enumerate(records):
        record = source.read()
        alive = rng.permutation(12)[:, None] >= lost
        try:
            rows.append(model.table([replace(record, signal=record.signal * alive)]))
        except bs.BeatshapeError:
            continue
        kept.append(index)
    found, truth = model.probabilities(np.vstack(rows))[:, :5], labels[kept]
    called, cases = found[:, MI] >= model.thresholds_[MI], truth[:, MI] == 1
    aucs = roc_auc_score(truth, found, average=None)
    return lost, aucs.mean(), aucs[MI], called[cases].mean(), 1 - called[~cases].mean(), len(kept)


def main(root):
    data = bs.load_ptbxl(root, "superclasses", folds=[9])
    rows = np.random.default_rng(0).permutation(len(data.records))[:SAMPLE]
    sample = [data.records[row] for row in rows], data.labels[rows]
    found = bs.Compute(-1, True).map(scores, [0, 1, 2, 3, 4, 6, 8, 11], *sample, label="losses")
    names = ["lost", "macro_auc", "mi_auc", "mi_sensitivity", "mi_specificity", "records"]
    table = (
        pd.DataFrame(found, columns=names).round(3).assign(data=f"a sample of {data.name}'s fold 9")
    )
    table.to_csv(Path(__file__).with_name("lost_leads.csv"), index=False)


if __name__ == "__main__":
    main(sys.argv[1])
