"""The curves of a comparison's entries, drawn over each other."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from beatshape.report.style import GREY, LINES, legend_below

MOST_DRAWN = len(LINES)
_LIMITS = (-0.02, 1.02)
_REFERENCE: dict[str, Any] = {"color": GREY, "lw": 0.7}
# Each curve's title, and the labels of its axes.
_WORDS = {
    "roc": ("ROC", "1 − specificity", "Sensitivity"),
    "precision_recall": ("Precision and recall", "Recall (sensitivity)", "Precision (PPV)"),
    "calibration": ("Calibration", "Predicted, in groups of equal size", "Observed"),
    "decision_curve": ("Decision curve", "Probability from which one would act", "Net benefit"),
}


def _draw_reference(ax: Axes, curve: str, table: pd.DataFrame) -> None:
    """What a curve is judged against, and the axes' limits."""
    if curve == "decision_curve":
        everyone = table["of_acting_on_everyone"]
        ax.plot(table["threshold"], everyone, label="act on everyone", **_REFERENCE)
        ax.axhline(0, ls=":", label="act on no one", **_REFERENCE)
        top = max(everyone.iloc[0], 0.02)
        ax.set(xlim=(0, 1), ylim=(-0.15 * top, 1.15 * top))
    elif curve == "calibration":
        ends = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
        ax.plot(ends, ends, label="perfect", **_REFERENCE)
        ax.set(xlim=ends, ylim=ends)
    else:
        ax.set(xlim=_LIMITS, ylim=_LIMITS)
        if curve == "roc":
            ax.plot([0, 1], [0, 1], label="chance", **_REFERENCE)
        else:
            ax.axhline(table["share_of_cases"].iloc[0], label="share of cases", **_REFERENCE)


def plot_overlay(
    ax: Axes, curve: str, tables: Mapping[str, pd.DataFrame], drawn: Sequence[str], about: str
) -> pd.DataFrame:
    """One ``curve`` of the entries that are ``drawn``. Returns all the ``tables`` as one."""
    for name, line, marker in zip(drawn, LINES, "osD^vP", strict=False):
        x, y = tables[name].iloc[:, :2].to_numpy().T
        marks: dict[str, Any] = {"marker": marker, "ms": 3} if curve == "calibration" else {}
        ax.plot(x, y, lw=1.2, label=textwrap.shorten(name, 50, placeholder="…"), **line, **marks)
    _draw_reference(ax, curve, tables[drawn[0]])
    title, across, up = _WORDS[curve]
    ax.set(title=textwrap.fill(f"{title}: {about}", 44), xlabel=across, ylabel=up)
    legend_below(ax)  # long names would cover the curves
    return pd.concat(tables, names=["entry"]).reset_index("entry")
