"""Keeps the accuracy and the tables of a run of ``model=score``: collect.py RUN"""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
KEPT = "^(auc|sensitivity|specificity|n_records|n_patients|data|protocol|pipeline)(_low|_high)?$"


def main(run):
    metrics = json.loads((run / "metrics.json").read_text("utf-8"))
    pd.DataFrame([metrics]).filter(regex=KEPT).round(4).to_csv(HERE / "results.csv", index=False)
    for name in ("points.csv", "totals.csv", "stability.csv"):
        shutil.copy(run / name, HERE)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
