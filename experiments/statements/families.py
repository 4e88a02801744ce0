"""What the whole-record families add for rhythm: families.py PTBXL CACHE

The model learns PTB-XL's twelve rhythm statements from folds 1–7, and is scored on folds 8 and 9.
"""

import sys
from pathlib import Path

import pandas as pd
from sklearn.metrics import roc_auc_score

import beatshape as bs

SETS = ["clinical", "clinical+beat_to_beat", "clinical+rhythm", "clinical+rhythm+beat_to_beat"]


def main(ptbxl, cache):
    data, rows = bs.load_ptbxl(ptbxl, "rhythm", folds=range(1, 10)), []
    is_test = data.folds >= 8
    for name in reversed(SETS):
        families = bs.from_config(f"features={name}").features
        table = bs.extract(data.records, families, bs.BeatExtractor(cache=cache)).iloc[:, 1:-1]
        model = bs.Ensemble(trees=120, networks=1).fit(table[~is_test], data.matrix[~is_test])
        scores = model.decision_function(table[is_test])
        aucs = roc_auc_score(data.matrix[is_test], scores, average=None)
        row = {"features": name, "records": is_test.sum(), "auc": aucs.mean()}
        rows.insert(0, row | dict(zip(data.targets, aucs, strict=True)))
    pd.DataFrame(rows).round(4).to_csv(Path(__file__).with_suffix(".csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
