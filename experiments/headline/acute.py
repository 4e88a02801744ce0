"""The acute model beside the mean absolute ST shift and a model of all infarcts, paired."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone

import beatshape as bs

# An AUC needs no operating point.
SHAPES = ["features=shapes", "+beats.atrial_waves=true", "model.large.shortlist=null"]
RANKING = ["decision.threshold=0.5", "decision.calibrate=false"]


def of_all_infarcts(tested, classifier, cohort):
    """Scores for one fold's records from a model of ``mi_vs_all`` without their patients."""
    ids = pd.Index([record.id for record in cohort.data.records])
    test = ids.get_indexer(tested)
    train = ~np.isin(cohort.data.patients, cohort.data.patients[test])
    fitted = clone(classifier).fit(cohort.beats[train], cohort.data.labels[train])
    return pd.Series(fitted.predict_proba(cohort.beats[test])[:, 1], tested)


def main(root):
    classifier, compute = (
        bs.from_config(RANKING, SHAPES, "model.large.learned_columns=false"),
        bs.Compute(-1, progress=True),
    )
    data = bs.load_ptbxl(root, "acute_mi")
    acute = bs.evaluate(classifier, data, bs.Protocol(repeats=1), compute=compute)
    rows = acute.predictions

    every = bs.prepare(bs.load_ptbxl(root, "mi_vs_all"), classifier, compute=compute)
    folds = [part["record"].tolist() for _, part in rows.groupby("fold")]
    shifts = bs.extract(data.records, bs.Injury(), classifier.extractor).set_index("record")
    rivals = {
        "mi_vs_all's model": pd.concat(compute.map(of_all_infarcts, folds, classifier, every)),
        "mean absolute ST shift": shifts["injury.all.mean_shift"],
    }
    results = {"acute_mi's model": acute} | {
        name: replace(acute, predictions=rows.assign(probability=rows["record"].map(scores)))
        for name, scores in rivals.items()
    }
    table = pd.DataFrame(
        {"score": name}
        | {key: result.metrics[key] for key in ("auc", "auc_low", "auc_high")}
        | {f"acute_minus_it_{key}": value for key, value in acute.minus(result).items()}
        | {"n_cases": rows["label"].sum()}
        | {key: acute.metrics[key] for key in ("n_records", "n_patients", "data", "protocol")}
        for name, result in results.items()
    )
    table.round(4).to_csv(Path(__file__).with_name("acute.csv"), index=False)


if __name__ == "__main__":
    main(sys.argv[1])
