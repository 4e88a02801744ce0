"""Plots of an evaluation's results. Each draws on the axes that it is given."""

from collections.abc import Callable, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from sklearn.metrics import precision_recall_curve, roc_curve

from beatshape._utils.sequences import as_list
from beatshape.report.style import BLUE, DIVERGING, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from beatshape.tasks.binary import ranked_folds

_UNIT_RANGE = (-0.02, 1.02)
_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY)


def _curves(ax: Axes, predictions: pd.DataFrame, draw: Callable[..., object]) -> None:
    """A line per repeat, in a colour per target."""
    several = "target" in predictions
    targets = (
        predictions.groupby("target", sort=False) if several else [("each repeat", predictions)]
    )
    many = several and len(targets) > len(_COLOURS)  # too many to tell apart
    for index, ((name, rows), colour) in enumerate(zip(targets, cycle(_COLOURS))):
        for repeat, part in rows.groupby("repeat"):
            label = name if repeat == 0 and (several or rows["repeat"].any()) else None
            style = {"color": colour, "lw": 1.3, "alpha": 0.7, "label": label}
            if many:
                label = None if index or repeat else f"each of {len(targets)} targets"
                style = {"color": BLUE, "lw": 0.8, "alpha": 0.35, "label": label}
            draw(part, **style)
    ax.set(xlim=_UNIT_RANGE, ylim=_UNIT_RANGE)


def _roc(replicate: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The folds' curves, weighted by their pairs, so that the area is the reported AUC."""
    parts = [replicate.iloc[rows] for rows in ranked_folds(replicate)] or [replicate]
    curves = [roc_curve(part["label"], part["probability"])[:2] for part in parts]
    if len(curves) == 1:
        return curves[0]
    corners = np.unique(np.concatenate([x for x, _ in curves]))
    grid = np.column_stack([corners - 1e-9, corners + 1e-9]).ravel()  # both ends of each rise
    pairs = [part["label"].sum() * (1 - part["label"]).sum() for part in parts]
    heights = [np.interp(grid, x, y) for x, y in curves]
    return grid.clip(0, 1), np.average(heights, axis=0, weights=pairs)


def plot_roc(ax: Axes, predictions: pd.DataFrame) -> None:
    """The ROC curve of ``predictions.csv``'s rows, with the operating point."""
    _curves(ax, predictions, lambda part, **style: ax.plot(*_roc(part), **style))
    ax.plot([0, 1], [0, 1], ":", color=GREY, label="chance")
    if "target" not in predictions:
        rates = predictions.groupby("label")["predicted"].mean()
        ax.plot(rates[0], rates[1], "o", color=VERMILION, label="operating point")
    ax.set(xlabel="1 − specificity", ylabel="Sensitivity", title="ROC")
    ax.legend(loc="lower right")


def plot_precision_recall(ax: Axes, predictions: pd.DataFrame) -> None:
    """Precision against recall."""

    def draw(part: pd.DataFrame, **style: object) -> None:
        precision, recall, _ = precision_recall_curve(part["label"], part["probability"])
        ax.step(recall, precision, where="post", **style)  # type: ignore[arg-type]

    _curves(ax, predictions, draw)
    if "target" not in predictions:  # several targets have a share each
        ax.axhline(predictions["label"].mean(), ls=":", color=GREY, label="share of cases")
    ax.set(xlabel="Recall (sensitivity)", ylabel="Precision (PPV)", title="Precision and recall")
    ax.legend(loc="best")


def plot_calibration(ax: Axes, predictions: pd.DataFrame) -> None:
    """The share of cases against the mean probability, in five bins of equal width."""
    bins = predictions.groupby(np.minimum(predictions["probability"] * 5, 4).astype(int))
    means = bins[["probability", "label"]].mean()
    counts = bins.size() / predictions["repeat"].nunique()
    ax.plot([0, 1], [0, 1], ":", color=GREY, label="perfect")
    ax.plot(means["probability"], means["label"], "o-", color=BLUE, label="observed (records)")
    for (x, y), count in zip(means.to_numpy(), counts, strict=True):
        ax.annotate(f"{count:.0f}", (x, y), (0, 6), textcoords="offset points", ha="center", size=8)
    ax.set(xlim=_UNIT_RANGE, ylim=(-0.02, 1.1), title="Calibration")
    ax.set(xlabel="Predicted probability", ylabel="Share of cases")
    ax.legend(loc="lower right")


def plot_confusion(ax: Axes, predictions: pd.DataFrame, case: str = "infarction") -> None:
    """Records in each cell, averaged over the repeats, with their share of the row."""
    counts = np.zeros((2, 2))
    np.add.at(counts, (predictions["label"], predictions["predicted"]), 1)
    counts /= predictions["repeat"].nunique()
    shares = counts / counts.sum(1, keepdims=True)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        text = f"{counts[row, column].round(1):g}\n{share:.1%}"
        ax.text(column, row, text, ha="center", va="center", color="w" if share > 0.5 else "k")
    for set_ticks in (ax.set_xticks, ax.set_yticks):
        set_ticks([0, 1], ["control", case])
    ax.set(xlabel="Predicted", ylabel="Labelled", title="Records, mean of the repeats")


def plot_forest(
    ax: Axes, names: Sequence[str], values: np.ndarray, label: str, zero: bool = False
) -> None:
    """A row per name from ``values``, (rows, 3): the estimate and its interval's two ends."""
    names = as_list(names)
    rows = np.arange(len(names))
    ax.hlines(rows, values[:, 1], values[:, 2], color=BLUE, lw=1.6)
    ax.plot(values[:, 0], rows, "o", color=BLUE)
    if zero:
        ax.axvline(0, color=GREY, lw=1)
    ax.set_yticks(rows, names)
    ax.set(xlabel=f"{label}, with 95 % interval", ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="x", alpha=0.3)


def plot_blocks(ax: Axes, table: pd.DataFrame, label: str) -> None:
    """A map of a table's last column by its ``family`` and ``lead``."""
    grid = table.pivot(index="family", columns="lead", values=table.columns[-1])
    leads = sorted(table["lead"].unique(), key=lambda lead: lead == "all")
    grid = grid.loc[table["family"].unique(), leads]
    limit = float(np.nanmax(np.abs(grid.to_numpy()))) or 1.0
    image = ax.imshow(grid, cmap=DIVERGING, vmin=-limit, vmax=limit, aspect="auto")
    ax.set_xticks(range(grid.shape[1]), grid.columns)
    ax.set_yticks(range(grid.shape[0]), grid.index)
    ax.set(xlabel="Lead", facecolor="#dddddd")
    ax.figure.colorbar(image, ax=ax, label=label)


def plot_history(ax: Axes, trials: pd.DataFrame) -> None:
    """The final study's trials, and every study's best inner score so far."""
    metric, name_of_metric = (
        ("inner_auc", "AUC") if "inner_auc" in trials else ("inner_mae", "mean error")
    )
    for index, (name, study) in enumerate(trials.groupby("study", sort=False)):
        complete = study["state"] == "complete"
        scores = study[metric].where(complete)
        best = (scores.cummax() if metric == "inner_auc" else scores.cummin()).ffill()
        final = name == "final"
        label = (
            "best so far, all data" if final else "best so far, outer folds" if not index else None
        )
        colour = BLUE if final else "#bbbbbb"
        ax.step(study["trial"], best, where="post", color=colour, label=label)
        if final:
            for rows, marker, state in (
                (study[complete], "o", "trial"),
                (study[~complete], "x", "pruned"),
            ):
                ax.plot(rows["trial"], rows[metric], marker, color=BLUE, ms=4, label=state)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Trial", ylabel=f"Inner {name_of_metric} (optimistic)", title="Tuning history")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


def plot_curves(ax: Axes, curves: pd.DataFrame, names: Sequence[str] = ()) -> None:
    """The rows of ``curves.csv``, a line for each entry; ``names`` replace the entries' own."""
    entries = curves.groupby(["features", "model"], sort=False)
    metric, name_of_metric = ("auc", "AUC") if "auc" in curves else ("mae", "Mean error")
    styles = zip(entries, cycle(_COLOURS), cycle("osD^vP*"))
    for index, ((key, rows), colour, marker) in enumerate(styles):
        label = as_list(names)[index] if names else " / ".join(key)
        ax.plot(rows["patients"], rows[metric], marker=marker, ms=4, color=colour, label=label)
        ax.fill_between(
            rows["patients"],
            rows[f"{metric}_low"],
            rows[f"{metric}_high"],
            color=colour,
            alpha=0.1,
            lw=0,
        )
    sizes = sorted(set(curves["patients"]))
    ax.set(xscale="log", xlabel="Training patients", ylabel=f"{name_of_metric}, with 95 % interval")
    ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
    ax.minorticks_off()
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right" if metric == "auc" else "upper right")


def plot_losses(ax: Axes, losses: pd.DataFrame) -> None:
    """The rows of ``losses.csv``, a line for each fit."""
    for _, rows in losses.groupby("fit"):
        ax.plot(rows["epoch"], rows["loss"], ".-", color=BLUE, lw=1, ms=3, alpha=0.7)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Epoch", ylabel="Training loss of each fit")
