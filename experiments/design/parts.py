"""What each part of the ensemble gives on the superclasses. Folds 1–8 train, and 9 scores."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import roc_auc_score

import beatshape as bs

# An AUC needs no operating point.
RANKING = ["decision.threshold=0.5", "decision.calibrate=false"]
SHAPES = ["features=shapes", "+beats.atrial_waves=true"]


def scores(variant, whole, beats, data):
    """The rows of one fit. Its parts are scored by setting the others aside."""
    train, test = data.folds < 9, data.folds == 9
    features = whole.features[:5] if variant == "papers" else whole.features
    fitted = clone(whole).set_params(features=features, model__learned_columns=variant == "learned")
    table = fitted.fit(beats[train], data.labels[train]).table(beats[test])
    (model,) = fitted.models_

    def row(name):
        aucs = roc_auc_score(data.labels[test], fitted.probabilities(table), average=None)
        return {"variant": name, "macro": aucs.mean(), **dict(zip(data.targets, aucs, strict=True))}

    if variant == "learned":
        return [row("with μ and the common types")]
    if variant == "papers":
        return [row("the five papers' families alone")]
    rows = [row("without them")]
    for weight, name in ((1.0, "networks alone"), (0.0, "trees alone")):
        model.network_weight = weight
        rows.append(row(name))
    model.forests_ = [forests[:1] for forests in model.forests_]
    return [*rows, row("trees alone, without the subclasses' forests")]


def main(root):
    whole, compute = (
        bs.from_config(RANKING, SHAPES, "model=ensemble", "model.shortlist=null"),
        bs.Compute(-1),
    )
    cohort = bs.prepare(
        bs.load_ptbxl(root, "superclasses", folds=range(1, 10)), whole, None, compute
    )
    found = compute.map(scores, ["learned", "parts", "papers"], whole, cohort.beats, cohort.data)
    table = pd.DataFrame([row for rows in found for row in rows]).round(4)
    table["scored_on"] = f"PTB-XL, fold 9: {np.count_nonzero(cohort.data.folds == 9)} records"
    table.to_csv(Path(__file__).with_name("parts.csv"), index=False)
    print(table.to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
