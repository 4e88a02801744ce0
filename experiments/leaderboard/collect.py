"""Gather the three comparisons in a folder into their tables, and draw the learning curves.

With no folder, only the curves are drawn again.
"""

import sys
from pathlib import Path

import pandas as pd

from beatshape.report import plot_curves, png

TASKS = {"superclasses": "Five superclasses", "mi_vs_all": "Infarction against all others"}
RUNS = [*TASKS, "transfer"]
CURVES = ["lean", "resnet", "minirocket", "minirocket / ridge", "papers", "clinical"]
KEPT = "^(run|features|model|auc|sensitivity|specificity|n_|data|fit)"
HERE = Path(__file__).parent


def gather(outputs):
    for name, runs in {"leaderboard": RUNS, "differences": RUNS, "curves": TASKS}.items():
        parts = [pd.read_csv(Path(outputs, run, f"{name}.csv")).assign(run=run) for run in runs]
        table = pd.concat(parts, ignore_index=True)
        table = table[["run", *table.columns[:-1]]]
        table = table.filter(regex=KEPT) if name == "leaderboard" else table
        table.to_csv(HERE / f"{name}.csv", index=False, float_format="%.5g")


def titled(table):
    titles = table["features"] + " / " + table["model"]
    return titles.str.removesuffix(" / auto").str.removeprefix("signal / ")


def draw(axes):
    curves = pd.read_csv(HERE / "curves.csv")
    for (above, below), (run, words) in zip(axes.T, TASKS.items(), strict=True):
        own = curves[curves["run"] == run]
        own = own.iloc[titled(own).map(CURVES.index).argsort(kind="stable")]
        plot_curves(above, own, list(titled(own).unique()))
        above.set(title=words, xlabel="")
        behind = own.assign(auc=-own["difference"], auc_low=-own["high"], auc_high=-own["low"])
        plot_curves(below, behind)
        below.set(ylabel="ΔAUC from the default")
        below.get_legend().remove()


if __name__ == "__main__":
    if sys.argv[1:]:
        gather(sys.argv[1])
    counts = pd.read_csv(HERE / "leaderboard.csv").iloc[0]
    caption = (
        f"{counts['data']}: trained on draws from folds 1–8, three at each size, and tested on "
        "fold "
        f"10 ({counts['n_records']} records of {counts['n_patients']} patients). Bands are 95 % "
        "intervals."
    )
    (HERE / "curves.png").write_bytes(png(draw, (10, 6.8), caption, nrows=2, ncols=2))
