"""The shipped model, which learned from no Chapman record, on that sample: chapman.py CHAPMAN"""

import sys
from pathlib import Path

import pandas as pd
from sklearn.metrics import roc_auc_score

import beatshape as bs

# The sample's codes, and the targets whose probabilities add up to each one's.
QUESTIONS = {
    "fibrillation or flutter": ("AF+AFL", ["AFIB", "AFLT"]),
    "sinus bradycardia": ("426177001", ["SBRAD"]),
    "sinus tachycardia": ("427084000", ["STACH"]),
    "ventricular premature beats": ("17338001", ["PVC"]),
    "atrial premature beats": ("284470004", ["PAC"]),
    "first-degree block": ("270492004", ["1AVB"]),
}
INFARCT_OR_Q = "164865005+164917005"


def main(root):
    codes = [*(code for code, _ in QUESTIONS.values()), INFARCT_OR_Q]
    data, rows = bs.load_challenge(root, codes, kind="multilabel"), []
    labels = pd.DataFrame(data.matrix == 1, [r.id for r in data.records], [*QUESTIONS, "infarct"])
    for name, leads in (("12 leads", None), ("lead I", "I")):
        table = bs.predict_records(bs.load_model(leads=leads, targets="all"), data.records).dropna()
        chances, calls, levels = (
            table.pivot(index="record", columns="target", values=v)
            for v in ("probability", "predicted", "level")
        )
        own = labels.loc[chances.index]
        for question, (_, targets) in QUESTIONS.items():
            auc = roc_auc_score(own[question], chances[targets].sum(axis=1))
            rows.append((name, f"AUC for {question}", auc, own[question].sum(), len(own)))
        fibrillating = own["fibrillation or flutter"]
        for words, among in (
            ("in fibrillation or flutter", fibrillating),
            ("in sinus rhythm", ~fibrillating),
        ):
            for verb, answers in (("called", calls), ("likely", levels == "likely")):
                called = answers.loc[among & ~own["infarct"], "MI"]
                figure = f"{verb} infarction {words}, with no such code"
                rows.append((name, figure, called.mean(), called.sum(), len(called)))
    table = pd.DataFrame(rows, columns=["model", "figure", "value", "cases", "records"])
    table.round(4).to_csv(Path(__file__).with_suffix(".csv"), index=False)
    print(table.to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
