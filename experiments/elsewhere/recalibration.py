"""Recalibrating from 200 patients of another device and prevalence: recalibration.py PTBXL CACHE

A model of infarction learns from 6,000 records of the other recorders in PTB-XL's folds 1–9. The
AT-6's patients, with one record each, are resampled to a prevalence. Each draw of 200 of them
recalibrates the model for a sensitivity of 90 %, and it is then validated on the rest.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import beatshape as bs

TRAINED_ON, PATIENTS, TESTED, DRAWS, ASKED = 6000, 200, 1000, 40, 0.9
PREVALENCES = (0.1, 0.5, 0.7)
QUICK = bs.Protocol(repeats=1, resamples=20)
RECIPE = ["features=clinical+criteria+injury", "model=ensemble", "model.networks=1"]


def only(data, rows):
    others = np.delete(np.arange(len(data.records)), rows)
    return data.without({data.records[row].id: "not drawn" for row in others})


def main(ptbxl, cache):
    data, rng = bs.load_ptbxl(ptbxl, "mi_vs_all", folds=range(1, 10)), np.random.default_rng(0)
    is_away = data.metadata["device"].str.startswith("AT-6 ").to_numpy()
    home = rng.permutation(np.flatnonzero(~np.isin(data.patients, data.patients[is_away])))
    home = only(data, home[:TRAINED_ON])
    model = bs.from_config(RECIPE, f"beats.cache={cache}")
    home = bs.prepare(home, [model])
    model.fit(home.beats, home.data.labels)
    away = np.flatnonzero(is_away)
    away, rows = only(data, away[np.unique(data.patients[away], return_index=True)[1]]), []
    for prevalence in PREVALENCES:
        for draw in range(DRAWS):
            cases, controls = (rng.permutation(np.flatnonzero(away.labels == k)) for k in (1, 0))
            few, many = (round(count * prevalence) for count in (PATIENTS, PATIENTS + TESTED))
            own = only(away, np.r_[cases[:few], controls[: PATIENTS - few]])
            rest = np.r_[cases[few:many], controls[PATIENTS - few : PATIENTS + TESTED - many]]
            first = bs.validate(model, own, QUICK, recalibrate=True, sensitivity=ASKED)
            after = bs.validate(first.model, only(away, rest), QUICK).metrics
            names = ("calibration_slope", "calibration_intercept", "sensitivity", "n_patients")
            earlier = first.metrics["calibration_intercept"]
            rows.append(
                {"prevalence": prevalence, "draw": draw, "intercept_before": earlier}
                | {n: after[n] for n in names}
            )
    table = pd.DataFrame(rows)
    table["slope_met"] = table["calibration_slope"].between(0.8, 1.25)
    table["sensitivity_met"] = (table["sensitivity"] - ASKED).abs() <= 0.05
    summary = table.drop(columns="draw").groupby("prevalence").mean().assign(draws=DRAWS)
    summary.round(4).to_csv(Path(__file__).with_suffix(".csv"))
    print(summary.to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
