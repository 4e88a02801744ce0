"""Plots of an evaluation's results. Each draws on the given axes, and returns its numbers."""

import textwrap
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from sklearn.metrics import precision_recall_curve

from beatshape._utils.sequences import as_list
from beatshape.evaluation.performance_curves import roc_of_repeat
from beatshape.report.style import BLUE, DIVERGING, GREY, LINES, VERMILION
from beatshape.tasks.binary import Binary

_UNIT_RANGE = (-0.02, 1.02)


def _curves(
    ax: Axes, predictions: pd.DataFrame, curve: Callable[[pd.DataFrame], pd.DataFrame], **step: Any
) -> pd.DataFrame:
    """A line per repeat, in a style per target. ``curve`` gives the two columns of a line."""
    several = "target" in predictions
    targets = (
        predictions.groupby("target", sort=False) if several else [("each repeat", predictions)]
    )
    many = several and len(targets) > len(LINES)  # too many to tell apart
    tables = []
    for index, ((name, rows), line) in enumerate(zip(targets, cycle(LINES))):
        for repeat, part in rows.groupby("repeat"):
            label = name if repeat == 0 and (several or rows["repeat"].any()) else None
            style: dict[str, Any] = line | {"lw": 1.2, "alpha": 0.7, "label": label}
            if many:
                label = None if index or repeat else f"each of {len(targets)} targets"
                style = {"color": BLUE, "lw": 0.8, "alpha": 0.35, "label": label}
            points = curve(part)
            ax.plot(*points.to_numpy().T, **style, **step)
            tables.append(points.assign(repeat=repeat, **({"target": name} if several else {})))
    ax.set(xlim=_UNIT_RANGE, ylim=_UNIT_RANGE)
    return pd.concat(tables)


def plot_roc(ax: Axes, predictions: pd.DataFrame) -> pd.DataFrame:
    """Draw the ROC curve of each repeat and target, with the operating point.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    predictions
        The rows of ``predictions.csv``.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """

    def curve(rows: pd.DataFrame) -> pd.DataFrame:
        false, true = roc_of_repeat(rows, Binary())
        return pd.DataFrame({"false_positive_rate": false, "sensitivity": true})

    numbers = _curves(ax, predictions, curve)
    ax.plot([0, 1], [0, 1], color=GREY, lw=0.7, label="chance")
    if "target" not in predictions:
        rates = predictions.groupby("label")["predicted"].mean()
        ax.plot(rates[0], rates[1], "o", color=VERMILION, mec="black", label="operating point")
    ax.set(xlabel="1 − specificity", ylabel="Sensitivity", title="ROC")
    ax.legend(loc="lower right")
    return numbers


def plot_precision_recall(ax: Axes, predictions: pd.DataFrame) -> pd.DataFrame:
    """Draw precision against recall, with a line for each repeat and target.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    predictions
        The rows of ``predictions.csv``.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """

    def curve(rows: pd.DataFrame) -> pd.DataFrame:
        precision, recall, _ = precision_recall_curve(rows["label"], rows["probability"])
        return pd.DataFrame({"recall": recall, "precision": precision})

    numbers = _curves(ax, predictions, curve, drawstyle="steps-post")
    if "target" not in predictions:  # several targets have a share each
        ax.axhline(predictions["label"].mean(), ls=":", color=GREY, label="share of cases")
    ax.set(xlabel="Recall (sensitivity)", ylabel="Precision (PPV)", title="Precision and recall")
    ax.legend(loc="best")
    return numbers


def plot_calibration(ax: Axes, predictions: pd.DataFrame) -> pd.DataFrame:
    """Draw the share of cases against the mean probability, in five bins of equal width.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    predictions
        The rows of ``predictions.csv``.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    bins = predictions.groupby(np.minimum(predictions["probability"] * 5, 4).astype(int))
    means = bins[["probability", "label"]].mean().set_axis(["predicted", "observed"], axis=1)
    counts = bins.size() / predictions["repeat"].nunique()
    ax.plot([0, 1], [0, 1], ":", color=GREY, label="perfect")
    ax.plot(means["predicted"], means["observed"], "o-", color=BLUE, label="observed (records)")
    for (x, y), count in zip(means.to_numpy(), counts, strict=True):
        ax.annotate(f"{count:.0f}", (x, y), (0, 6), textcoords="offset points", ha="center", size=8)
    ax.set(xlim=_UNIT_RANGE, ylim=(-0.02, 1.1), title="Calibration")
    ax.set(xlabel="Predicted probability", ylabel="Share of cases")
    ax.legend(loc="lower right")
    return means.assign(records=counts)


def confusion_table(counts: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """A row for each cell of (labelled, predicted) ``counts``."""
    cells = pd.MultiIndex.from_product([names, names], names=["labelled", "predicted"])
    return pd.DataFrame({"records": counts.ravel()}, cells).reset_index()


def plot_confusion(ax: Axes, predictions: pd.DataFrame, case: str = "infarction") -> pd.DataFrame:
    """Draw the confusion matrix of two classes, averaged over the repeats.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    predictions
        The rows of ``predictions.csv``.
    case
        What a case is called.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    counts = np.zeros((2, 2))
    np.add.at(counts, (predictions["label"], predictions["predicted"]), 1)
    counts /= predictions["repeat"].nunique()
    shares = counts / counts.sum(1, keepdims=True)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        text = f"{counts[row, column].round(1):g}\n{share:.1%}"
        ax.text(column, row, text, ha="center", va="center", color="w" if share > 0.5 else "k")
    names = ["control", textwrap.fill(case, 16)]
    ax.set_xticks([0, 1], names)
    ax.set_yticks([0, 1], names, rotation=90, va="center")
    ax.set(xlabel="Predicted", ylabel="Labelled", title="Records, mean of the repeats")
    return confusion_table(counts, ["control", case])


def plot_forest(
    ax: Axes, names: Sequence[str], values: np.ndarray, label: str, zero: bool = False
) -> pd.DataFrame:
    """Draw a forest plot.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    names
        The name of each row.
    values : (rows, 3)
        Each estimate, and the two ends of its interval.
    label
        The text of the axis.
    zero
        Whether to draw a line at 0, as for differences.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    names = as_list(names)
    rows = np.arange(len(names))
    ax.hlines(rows, values[:, 1], values[:, 2], color=BLUE, lw=1.6)
    ax.plot(values[:, 0], rows, "o", color=BLUE)
    if zero:
        ax.axvline(0, color=GREY, lw=1)
    ax.set_yticks(rows, names)
    ax.set(xlabel=f"{label}, with 95 % interval", ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="x", alpha=0.3)
    return pd.DataFrame(
        values, pd.Index(names, name="name"), ["value", "low", "high"]
    ).reset_index()


def plot_blocks(ax: Axes, table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Draw a heat map by family and lead, such as of ``importance.csv``.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    table
        It has the columns ``family`` and ``lead``, and the values in its last column.
    label
        The text of the colour bar.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    grid = table.pivot(index="family", columns="lead", values=table.columns[-1])
    leads = sorted(table["lead"].unique(), key=lambda lead: lead == "all")
    grid = grid.loc[table["family"].unique(), leads]
    limit = float(np.nanmax(np.abs(grid.to_numpy()))) or 1.0
    image = ax.imshow(grid, cmap=DIVERGING, vmin=-limit, vmax=limit, aspect="auto")
    ax.set_xticks(range(grid.shape[1]), grid.columns)
    ax.set_yticks(range(grid.shape[0]), grid.index)
    ax.set(xlabel="Lead", facecolor="#dddddd")
    for row, column in np.argwhere(grid.to_numpy() < -0.1 * limit):  # grey shows no sign
        ax.text(column, row, "−", ha="center", va="center")
    ax.figure.colorbar(image, ax=ax, label=label)
    return table


def _headline_in(table: pd.DataFrame, prefix: str = "") -> tuple[str, str]:
    """The column that holds a table's main metric, and that metric's name."""
    names = {"c_index": "C-index", "auc": "AUC", "mae": "MAE"}
    return next((prefix + key, name) for key, name in names.items() if prefix + key in table)


def plot_history(ax: Axes, trials: pd.DataFrame) -> pd.DataFrame:
    """Draw a tuning's trials, and each study's best inner score so far.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    trials
        The rows of ``trials.csv``.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    metric, name_of_metric = _headline_in(trials, "inner_")
    for index, (name, study) in enumerate(trials.groupby("study", sort=False)):
        complete = study["state"] == "complete"
        scores = study[metric].where(complete)
        best = (scores.cummin() if metric == "inner_mae" else scores.cummax()).ffill()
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
    return trials[["study", "trial", "state", metric]]


def plot_curves(ax: Axes, curves: pd.DataFrame, names: Sequence[str] = ()) -> pd.DataFrame:
    """Draw learning curves, with a line for each entry.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    curves
        The rows of ``curves.csv``.
    names
        Names for the legend, in place of the entries' own.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    entries = curves.groupby(["features", "model"], sort=False)
    metric, name_of_metric = _headline_in(curves)
    styles = zip(entries, cycle(LINES), cycle("osD^vP*"))
    for index, ((key, rows), line, marker) in enumerate(styles):
        label = as_list(names)[index] if names else " / ".join(key)
        ax.plot(rows["patients"], rows[metric], marker=marker, ms=4, label=label, **line)
        ax.fill_between(
            rows["patients"],
            rows[f"{metric}_low"],
            rows[f"{metric}_high"],
            color=line["color"],
            alpha=0.1,
            lw=0,
        )
    sizes = sorted(set(curves["patients"]))
    ax.set(xscale="log", xlabel="Training patients", ylabel=f"{name_of_metric}, with 95 % interval")
    ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
    ax.minorticks_off()
    ax.grid(alpha=0.3)
    ax.legend(loc="upper right" if metric == "mae" else "lower right")
    return curves


def plot_losses(ax: Axes, losses: pd.DataFrame) -> pd.DataFrame:
    """The rows of ``losses.csv``, a line for each fit."""
    for _, rows in losses.groupby("fit"):
        ax.plot(rows["epoch"], rows["loss"], ".-", color=BLUE, lw=1, ms=3, alpha=0.7)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Epoch", ylabel="Training loss of each fit")
    return losses
