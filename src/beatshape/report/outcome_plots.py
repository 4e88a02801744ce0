"""Plots for numbers, for several classes, and of a classifier's worth in decisions."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from beatshape.evaluation.metrics import resampled_metrics, summarise
from beatshape.evaluation.performance_curves import net_benefit
from beatshape.report.result_plots import confusion_table
from beatshape.report.style import BLUE, GREY, ORANGE, VERMILION
from beatshape.tasks.binary import Binary
from beatshape.tasks.regression import Regression


def _first_repeat(predictions: pd.DataFrame) -> tuple[pd.Series, pd.Series, dict[str, Any]]:
    rows = predictions[predictions["repeat"] == 0]
    crowded = len(rows) > 500
    style = {"s": 5 if crowded else 12, "alpha": 0.25 if crowded else 0.6, "color": BLUE, "lw": 0}
    return rows["label"], rows["predicted"], style


def plot_scatter(ax: Axes, predictions: pd.DataFrame, name: str = "value") -> pd.DataFrame:
    """Draw the first repeat's predictions of a number against the labels.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    predictions
        The rows of ``predictions.csv``.
    name
        The outcome's name, for the axes.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    label, predicted, style = _first_repeat(predictions)
    ax.scatter(label, predicted, **style)
    ends = [min(label.min(), predicted.min()), max(label.max(), predicted.max())]
    ax.plot(ends, ends, ":", color=GREY, label="perfect")
    ax.set(xlabel=f"Labelled {name}", ylabel=f"Predicted {name}", title="Records, first repeat")
    ax.legend(loc="upper left")
    return pd.DataFrame({"label": label, "predicted": predicted})


def plot_agreement(ax: Axes, predictions: pd.DataFrame, name: str = "value") -> pd.DataFrame:
    """Draw a Bland–Altman plot of the first repeat, with the bias and the limits of agreement.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    predictions
        The rows of ``predictions.csv``.
    name
        The outcome's name, for the axis.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    label, predicted, style = _first_repeat(predictions)
    ax.scatter((label + predicted) / 2, predicted - label, **style)
    scores = summarise(resampled_metrics(predictions, 1, 0, Regression()), Regression())
    ax.axhline(scores["bias"], color=VERMILION, lw=1.2, label="bias")
    ax.axhline(scores["loa_upper"], color=VERMILION, lw=1, ls="--", label="limits of agreement")
    ax.axhline(scores["loa_lower"], color=VERMILION, lw=1, ls="--")
    ax.margins(y=0.15)
    ax.set(
        xlabel=f"Mean of predicted and labelled {name}",
        ylabel="Predicted − labelled",
        title="Agreement",
    )
    ax.legend(loc="upper left", ncols=2, handlelength=1.8)
    return pd.DataFrame({"mean": (label + predicted) / 2, "difference": predicted - label})


def plot_class_confusion(ax: Axes, predictions: pd.DataFrame) -> pd.DataFrame:
    """Draw the confusion matrix of three or more classes, averaged over the repeats.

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
    names = predictions["target"].unique()
    labelled, predicted = (
        predictions[key].to_numpy().reshape(len(names), -1) for key in ("label", "predicted")
    )
    counts = labelled @ predicted.T / predictions["repeat"].nunique()
    shares = counts / np.maximum(counts.sum(1, keepdims=True), 1e-9)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares if len(names) <= 12 else []):
        colour = "w" if share > 0.5 else "k"
        ax.text(
            column,
            row,
            f"{counts[row, column]:.0f}",
            ha="center",
            va="center",
            color=colour,
            size=8,
        )
    short = [
        textwrap.shorten(name, 16, placeholder="…") if " " in name else name[:16] for name in names
    ]
    ax.set_xticks(range(len(names)), short, rotation=40, ha="right")
    ax.set_yticks(range(len(names)), short)
    ax.set(xlabel="Predicted", ylabel="Labelled", title="Records, mean of the repeats")
    return confusion_table(counts, list(names))


def decision_curve(predictions: pd.DataFrame) -> pd.DataFrame:
    """For each ``threshold`` t, the net benefit of acting on the ``model``, and on ``everyone``.

    That is true positives less false positives × t / (1 − t), per record. Acting on no one gives 0.
    """
    return net_benefit(predictions, Binary()).set_axis(["threshold", "model", "everyone"], axis=1)


def plot_decision_curve(ax: Axes, predictions: pd.DataFrame, name: str = "a case") -> pd.DataFrame:
    """Draw the net benefit of acting on one target's predictions, for each threshold.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    predictions
        The rows of ``predictions.csv``.
    name
        The outcome's name, for the axis.

    Returns
    -------
    DataFrame
        The numbers that are drawn.
    """
    curve, share = decision_curve(predictions), predictions["label"].mean()
    ax.plot(curve["threshold"], curve["model"], color=BLUE, lw=1.6, label="act on the model")
    ax.plot(curve["threshold"], curve["everyone"], color=ORANGE, ls="--", label="act on everyone")
    ax.axhline(0, color=GREY, ls=":", label="act on no one")
    ax.set(
        xlim=(0, 1), ylim=(-0.15 * share, 1.1 * share), ylabel="Net benefit", title="Decision curve"
    )
    ax.set(xlabel=f"Probability of {name} from which one would act")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return curve
