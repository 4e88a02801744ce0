"""PTB-XL's rhythm, form and all statements beside two rivals: tasks.py PTBXL CACHE WORK [ENTRY…]

Each entry is trained on folds 1–8 and tested on fold 10. WORK keeps its predictions, so the study
goes on where it stopped.
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

import beatshape as bs

OFFICIAL = bs.Protocol("official", resamples=500)
TASKS = ("form", "all", "rhythm")
ENTRIES = {
    "default": ["model.large.learned_columns=false"],
    "resnet": ["model=resnet"],
    "minirocket": ["features=minirocket"],
}


def predictions(entry, data, cache, work):
    path = Path(work, f"{len(data.targets)} {entry}.parquet")
    if entry == "resnet" and data.targets[0] == "AFIB":
        # The network learns every statement whatever the task, and rhythm has 96 % of the records.
        every = pd.read_parquet(Path(work, "71 resnet.parquet"))
        records = [record.id for record in data.records]
        own = every[every["target"].isin(data.targets) & every["record"].isin(records)]
        return own.reset_index(drop=True)
    if not path.exists():
        model = bs.from_config(ENTRIES[entry], f"beats.cache={cache}")
        bs.evaluate(model, data, OFFICIAL).predictions.to_parquet(path)
    return pd.read_parquet(path)


def main(ptbxl, cache, work, *only):
    Path(work).mkdir(parents=True, exist_ok=True)
    rows = []
    for task in TASKS:
        data = bs.load_ptbxl(ptbxl, task)
        tables = {entry: predictions(entry, data, cache, work) for entry in only or ENTRIES}
        if only:
            continue
        # A quick evaluation on the same split takes each entry's kept predictions.
        quick = bs.from_config("features=demographics", "model=logistic", f"beats.cache={cache}")
        plain = bs.evaluate(quick, data, OFFICIAL)
        results = {entry: replace(plain, predictions=table) for entry, table in tables.items()}
        for entry, result in results.items():
            counts = result.predictions[["target", "record", "patient"]].nunique().add_suffix("s")
            gap = results["default"].minus(result) if entry != "default" else {}
            scores = {key: result.summary[key] for key in ("auc", "auc_low", "auc_high")}
            rows.append({"task": task, "entry": entry, **counts, **scores, **gap})
            print(rows[-1], flush=True)
    if rows:
        pd.DataFrame(rows).round(4).to_csv(Path(__file__).with_suffix(".csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
