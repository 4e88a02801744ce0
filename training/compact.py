"""Chooses the quantities of ``features=compact`` on PTB-XL's folds 1–8: compact.py PTBXL

The candidates are the quick families. A quantity is taken in all leads or in none, by its mean
share of the gain in short forests of the diagnoses and of the commoner statements of rhythm.
"""

import sys

import lightgbm
import numpy as np
import pandas as pd

import beatshape as bs
from beatshape.features.compact import FILE, SOURCES
from beatshape.models.ensemble import finding_table

ROUNDS = (850, 500)
"""Columns kept. Near copies share their gain, so the ranking is repeated among the better ones."""
STATEMENTS = "AFIB AFLT PACE SARRH SBRAD STACH PVC PAC BIGU SVARR 1AVB LNGQT LVOLT"
WEIGHTS = {"class": 1.0, "subclass": 0.3} | dict.fromkeys(STATEMENTS.split(), 0.12)
FEWEST_CASES = 50
SETTINGS = {"objective": "binary", "learning_rate": 0.12, "num_leaves": 16, "min_data_in_leaf": 40}
SETTINGS |= {"lambda_l2": 10, "max_bin": 31, "bin_construct_sample_cnt": 4000, "num_threads": 1}
SETTINGS |= {"force_col_wise": True, "feature_pre_filter": False, "enable_bundle": False}
SETTINGS |= {"verbose": -1}


def gains(X, findings):
    """Each column's weighted share of the gain."""
    table, total = lightgbm.Dataset(X, params=SETTINGS).construct(), np.zeros(X.shape[1])
    names, has = finding_table(findings, len(X))
    for name, labels in zip(names, has.T, strict=True):
        weight = WEIGHTS.get(name.split()[0], 0)
        if weight and labels.sum() >= FEWEST_CASES:
            settings = SETTINGS | {"feature_fraction": 130 / X.shape[1]}
            forest = lightgbm.Booster(settings, table.set_label(labels))
            for _ in range(100 if weight == 1 else 35):
                forest.update()
            gain = forest.feature_importance("gain")
            total += weight * gain / gain.sum()
    return total


def choose(table, findings):
    """The ``family.quantity`` names, from a data frame of the candidates' columns."""
    for most in ROUNDS:
        quantity = table.columns.str.replace(r"\.\w+\.", ".", regex=True)
        by_quantity = pd.Series(gains(table.to_numpy(), findings)).groupby(quantity)
        ranked = by_quantity.agg(["mean", "size"]).sort_values("mean", ascending=False)
        chosen = ranked.index[ranked["size"].cumsum() <= most]
        table = table.loc[:, quantity.isin(chosen)]
    return sorted(chosen)


def main(root):
    records = bs.load_ptbxl(root, "superclasses", folds=range(1, 9)).records
    table = bs.extract(records, SOURCES, compute=bs.Compute(-1, progress=True))
    usable = table["status"].str.startswith("ok").to_numpy()
    findings = [record.findings for record, ok in zip(records, usable, strict=True) if ok]
    chosen = choose(table[usable].drop(columns=["record", "status"]), findings)
    FILE.write_text("".join(f"{name}\n" for name in chosen))


if __name__ == "__main__":
    main(*sys.argv[1:])
