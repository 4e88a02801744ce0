"""Infarction against all other records, by subgroup and among its mimics: collect.py RUN PTBXL"""

import json
import sys
from pathlib import Path

import pandas as pd

import beatshape as bs

HERE = Path(__file__).parent
MIMICS = {"class STTC", "class CD", "class HYP"}


def mimics(predictions, ptbxl):
    """How many of the abnormal records without infarction are called one."""
    records = bs.load_ptbxl(ptbxl, "mi_vs_all", folds=[10]).records
    abnormal = [record.id for record in records if MIMICS & set(record.findings)]
    cases = predictions.query("label == 1")
    controls = predictions[predictions["record"].isin(abnormal)].query("label == 0")
    return {
        "sensitivity": cases["predicted"].mean(),
        "cases": len(cases),
        "called_infarction": controls["predicted"].mean(),
        "abnormal_controls": len(controls),
    }


def main(run, ptbxl):
    metrics = json.loads((run / "metrics.json").read_text("utf-8"))
    source = "{data}: {n_records} records; {protocol}".format(**metrics)
    tables = {
        "subgroups": pd.read_csv(run / "subgroups.csv"),
        "mimics": pd.DataFrame([mimics(pd.read_csv(run / "predictions.csv"), ptbxl)]),
    }
    for name, table in tables.items():
        table.round(3).assign(data=source).to_csv(HERE / f"{name}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
