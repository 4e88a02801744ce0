"""Five rhythms of the Chapman sample, under each rule for choosing a class: study.py CHAPMAN"""

import sys
from pathlib import Path

import pandas as pd

import beatshape as bs

RHYTHMS = ["SB", "AF", "NSR", "STach", "AFL"]


def main(root):
    data, compute = bs.load_challenge(root, target=RHYTHMS), bs.Compute(-1)
    model = bs.from_config("features=clinical+rhythm", "beats.cache=null")
    cohort, rows = bs.prepare(data, [model], compute=compute), []
    for rule in ("likeliest", "balanced"):
        metrics = bs.evaluate(model.set_params(class_rule=rule), cohort, compute=compute).metrics
        flutter = metrics["per_target"]["AFL"]
        row = {"rule": rule, "n_records": metrics["n_records"], "protocol": metrics["protocol"]}
        for end in ("", "_low", "_high"):
            row |= {name + end: metrics[name + end] for name in ("auc", "balanced_accuracy")}
            row |= {f"flutter_{name}{end}": flutter[name + end] for name in ("sensitivity", "ppv")}
        rows.append(row | {"data": "Chapman-Shaoxing sample"})
    pd.DataFrame(rows).round(4).to_csv(Path(__file__).with_name("results.csv"), index=False)


if __name__ == "__main__":
    main(sys.argv[1])
