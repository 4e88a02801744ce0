"""Writes a run's main scores, overall and for each target, to a table here: collect.py RUN"""

import json
import sys
from pathlib import Path

import pandas as pd

SCORES = "^(auc|sensitivity|specificity|mae|r2)(_low|_high)?$"
ABOUT = ["n_records", "n_patients", "data", "protocol", "pipeline"]


def main(run):
    metrics = json.loads((run / "metrics.json").read_text("utf-8"))
    targets = {"all": metrics} | metrics.get("per_target", {})
    table = pd.DataFrame.from_dict(targets, orient="index").filter(regex=SCORES).round(4)
    table = table.assign(**{key: metrics[key] for key in ABOUT})
    table.to_csv(Path(__file__).with_name(f"{run.name}.csv"), index_label="target")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
