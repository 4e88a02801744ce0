"""QRS and QT against a machine and a cardiologist: agreement.py CHAPMAN MACHINE QTDB.

Our values come from ``training/delineator/held_out.py``, by networks that did not learn the record.
Another library's value for a record is its median over the beats of the first ten seconds.
"""

import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import peers

from beatshape import RecordFile

HERE, HELD_OUT = Path(__file__).parent, Path("outputs/delineator/intervals.csv")
REFERENCES = {
    "chapman": "the machine, Chapman sample",
    "qtdb": "a cardiologist, QT Database sample",
}
PEERS = {
    f"ecgdeli {version('ecgdeli')}": peers.by_ecgdeli,
    f"NeuroKit2 {version('neurokit2')}": peers.by_neurokit,
}
WIDE_MS, LONG_MS = 120, 460


def by_peers(folders):
    rows = []
    for source, folder in folders.items():
        for header in sorted(Path(folder).rglob("*.hea")):
            record = RecordFile(header).read(0, 10)
            for method, landmarks in PEERS.items():
                peak, _, onset, offset, end = map(pd.Series, 1000 * landmarks(record).T)
                qrs, qt = (offset - onset).median(), (end - onset).median()
                qtc = qt / (peak.diff().mean() / 1000) ** (1 / 3)
                rows.append((source, header.stem, method, qrs, qt, qtc))
    columns = ["source", "record", "method", "qrs", "qt", "qtc_fridericia"]
    return pd.DataFrame(rows, columns=columns).assign(version="as recorded")


def references(machine, qtdb):
    chapman = pd.read_csv(machine, index_col="record")
    chapman["qtc_fridericia"] = chapman["qt"] * (chapman["heart_rate"] / 60) ** (1 / 3)
    marks = 1000 * pd.read_csv(Path(qtdb, "marks.csv"), index_col="record")
    beats = marks[["qrs_offset", "t_offset"]].sub(marks["qrs_onset"], axis=0)
    by_record = beats.set_axis(["qrs", "qt"], axis=1).groupby("record").median()
    return pd.concat({"chapman": chapman, "qtdb": by_record}, names=["source"]).add_prefix("true_")


def _errors(table, name):
    errors = table[name] - table[f"true_{name}"]
    if name.endswith("axis"):
        return {f"{name}_median_error": ((errors + 180) % 360 - 180).abs().median()}
    known = table[f"true_{name}"].notna().sum()
    summary = {"bias": errors.mean(), "sd": errors.std(), "mae": errors.abs().mean()}
    return {
        f"{name}_{k}": v for k, v in (summary | {"given": 100 * errors.count() / known}).items()
    }


def _found(table, name, limit, word):
    """A record without a value counts as not found."""
    is_true, is_found = table[f"true_{name}"] >= limit, table[name] >= limit
    return {
        f"{word}_records": is_true.sum(),
        f"{word}_sensitivity": 100 * is_found[is_true].mean(),
        f"{word}_specificity": 100 * (~is_found[~is_true]).mean(),
    }


def scores(table, source):
    row = {"records": len(table), **_errors(table, "qrs"), **_errors(table, "qt")}
    if source == "chapman":
        row |= _found(table, "qrs", WIDE_MS, "wide") | _found(
            table, "qtc_fridericia", LONG_MS, "long"
        )
        row |= _errors(table, "qrs_axis") | _errors(table, "t_axis")
    return row


def draw(table, source):
    """Bland–Altman plots, with one scale for all methods."""
    methods = table.groupby("method", sort=False)
    figure, axes = plt.subplots(
        2, 3, figsize=(10, 5.6), sharex="row", sharey="row", layout="constrained"
    )
    for column, (method, rows) in zip(axes.T, methods, strict=True):
        column[0].set_title(method)
        for ax, name, reach in zip(column, ("qrs", "qt"), (120, 180), strict=True):
            ours, theirs = rows[name], rows[f"true_{name}"]
            errors = ours - theirs
            ax.plot(
                (ours + theirs) / 2,
                errors.clip(-reach, reach),
                ".",
                ms=4,
                alpha=0.5,
                color="#0072B2",
            )
            ax.axhline(0, color="grey", lw=0.5)
            for share, style in ((-1.96, "--"), (0, "-"), (1.96, "--")):
                ax.axhline(errors.mean() + share * errors.std(), color="k", ls=style, lw=0.8)
            label = f"{errors.mean():+.0f} ± {errors.std():.0f} ms, n = {errors.count()}"
            ax.text(
                0.97,
                0.05,
                label.replace("-", "−"),
                transform=ax.transAxes,
                ha="right",
                backgroundcolor="w",
            )
            ax.set(
                xlabel=f"Mean of the two {name.upper()}s (ms)", ylim=(-1.05 * reach, 1.05 * reach)
            )
    for ax, name in zip(axes[:, 0], ("QRS", "QT"), strict=True):
        ax.set_ylabel(f"{name} less the reference (ms)")
    figure.suptitle(
        f"Against {REFERENCES[source]}. Lines: the bias and the 95 % limits of agreement.\n"
        "beatshape is cross-validated by record. Points beyond the scale are drawn at its edge.",
        size=10,
    )
    figure.savefig(HERE / f"bland_altman_{source}.png", dpi=100)


def main(chapman, machine, qtdb):
    warnings.simplefilter("ignore")
    ours = pd.read_csv(HELD_OUT).assign(method="beatshape")
    table = pd.concat([ours, by_peers({"chapman": chapman, "qtdb": qtdb})], ignore_index=True)
    table = table.join(references(machine, qtdb), on=["source", "record"], how="inner")
    groups = table.groupby(["source", "method", "version"], sort=False)
    results = pd.DataFrame(
        {"reference": REFERENCES[source], "method": method, "version": kind, **scores(rows, source)}
        for (source, method, kind), rows in groups
    )
    results.round(1).to_csv(HERE / "agreement.csv", index=False)
    print(results.round(1).to_string(index=False))
    for source, rows in table[table["version"] == "as recorded"].groupby("source"):
        draw(rows, source)


if __name__ == "__main__":
    main(*sys.argv[1:])
