"""Gather the three comparisons into their tables and one figure, and print the README's table."""

import sys
from pathlib import Path

import pandas as pd

from beatshape.report import plot_curves, png

TASKS = {"superclasses": "Five superclasses", "mi_vs_all": "Infarction against all others"}
RUNS = [*TASKS, "transfer"]
PAPERS = ["topology", "spiral", "knmk", "phase", "skeleton"]
# The README's rows, each with the entry that it is set against.
ROWS = {"default": None, "resnet": "default", "minirocket": "default"}
ROWS |= {"minirocket / ridge": "default", "all": "papers", "papers": "default"}
for paper in PAPERS:
    ROWS |= {paper: f"{paper}_paper", f"{paper}_paper": "default"}
ROWS |= {"clinical+all": "clinical", "clinical+papers": "clinical", "clinical": "default"}
ROWS |= dict.fromkeys(["waveform", "wavelet_sym5", "demographics"], "default")

outputs, here = Path(sys.argv[1]), Path(__file__).parent


def gathered(name, runs):
    parts = [pd.read_csv(outputs / run / name).assign(run=run) for run in runs]
    table = pd.concat(parts, ignore_index=True)
    return table[["run", *table.columns[:-1]]]


def short(titles):
    return titles.str.removesuffix(" / auto").str.removeprefix("signal / ")


def titled(table):
    return short(table["features"] + " / " + table["model"])


board, gaps = gathered("leaderboard.csv", RUNS), gathered("differences.csv", RUNS)
curves = gathered("curves.csv", TASKS)
kept = board.filter(regex="^(run|features|model|auc|sensitivity|specificity|n_|data|extract|fit)")
for name, table in {"leaderboard": kept, "differences": gaps, "curves": curves}.items():
    table.to_csv(here / f"{name}.csv", index=False, float_format="%.5g")


def draw(axes):
    for (above, below), (run, words) in zip(axes.T, TASKS.items(), strict=True):
        own = curves[curves["run"] == run]
        own = own.iloc[titled(own).map(list(ROWS).index).argsort(kind="stable")]
        plot_curves(above, own, list(titled(own).unique()))
        above.set(title=words, xlabel="")
        behind = own.assign(auc=-own["difference"], auc_low=-own["high"], auc_high=-own["low"])
        plot_curves(below, behind)
        below.set(ylabel="AUC less default's, paired")
        below.get_legend().remove()


counts = board.iloc[0]
caption = (
    f"{counts['data']}: trained on draws from folds 1–8, three at each size, and tested on fold 10 "
    f"({counts['n_records']} records of {counts['n_patients']} patients). Bands are 95 % intervals."
)
(here / "curves.png").write_bytes(png(draw, (10, 6.8), caption, nrows=2, ncols=2))

entries = board.set_index(["run", titled(board)])
sides = (short(gaps[side]) for side in ("first", "second"))
pairs = gaps.set_index(["run", *sides])[["difference", "low", "high"]]


def lead(run, name, other):
    if other is None:
        return ""
    if (run, name, other) in pairs.index:
        gap, low, high = pairs.loc[run, name, other]
    else:
        gap, high, low = -pairs.loc[run, other, name]
    text = f"{gap:+z.3f} ± {(high - low) / 2:.3f}"
    return text.replace("+0.000", "0.000").replace("-", "−")


for name, other in ROWS.items():
    cost = entries.loc["superclasses", name]
    cells = [f"`{name}`", *(f"{entries.loc[(run, name), 'auc']:.3f}" for run in RUNS)]
    cells += [f"`{other}`" if other else "", *(lead(run, name, other) for run in TASKS)]
    cells += [f"{cost['n_columns']:,}" if cost["n_columns"] else "–"]
    print("|", " | ".join([*cells, f"{cost['extract_ms']:.0f}", f"{cost['fit_seconds']:.0f}"]), "|")
