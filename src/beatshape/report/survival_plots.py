"""Plots for a time to an event, from the rows of ``predictions.csv``."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from beatshape.evaluation.performance_curves import roc_of_repeat
from beatshape.report.style import BLUE, GREY, ORANGE, VERMILION, legend_below
from beatshape.tasks.survival import Survival
from beatshape.tasks.survival.censoring import COMPETING, cumulative_incidence
from beatshape.tasks.survival.task import follow_up_of

_GROUPS = {
    "lowest third": (BLUE, ":"),
    "middle third": (ORANGE, "--"),
    "highest third": (VERMILION, "-"),
}
_RESAMPLES = 200
_CALIBRATION_GROUPS = 5
_SHARE_STILL_AT_RISK = 0.1  # later the curves are mostly noise


def _first_repeat(predictions: pd.DataFrame) -> pd.DataFrame:
    return predictions[predictions["repeat"] == predictions["repeat"].min()]


def _risk_groups(rows: pd.DataFrame, count: int) -> np.ndarray:
    """Each record's group of about equal size. Equal risks stay together, so one may be empty."""
    return ((rows["probability"].rank() - 0.5) * count // len(rows)).to_numpy(int)


def _incidence(rows: pd.DataFrame, times: np.ndarray) -> np.ndarray:
    """(3, times): the estimate, and its 95 % interval from resampling the patients."""
    owner, patients = pd.factorize(rows["patient"])
    shares = np.full(len(patients), 1 / len(patients))
    counts = np.random.default_rng(0).multinomial(len(patients), shares, _RESAMPLES)
    follow_up = follow_up_of(rows)
    resampled = cumulative_incidence(follow_up, times, counts[:, owner].astype(float))
    return np.vstack(
        [cumulative_incidence(follow_up, times), np.percentile(resampled, [2.5, 97.5], axis=0)]
    )


def _write_at_risk(
    ax: Axes, line: int, name: str, counts: list[str], ticks: np.ndarray, colour: str
) -> None:
    style: dict[str, Any] = {"textcoords": "offset points", "size": 8, "color": colour, "va": "top"}
    drop = -36 - 12 * line
    ax.annotate(name, (0, 0), (-22, drop), xycoords="axes fraction", ha="right", **style)
    for tick, count in zip(ticks, counts, strict=False):
        ax.annotate(
            count, (tick, 0), (0, drop), xycoords=("data", "axes fraction"), ha="center", **style
        )


def plot_kaplan_meier(ax: Axes, predictions: pd.DataFrame, task: Survival) -> pd.DataFrame:
    """The share with the event over time, by thirds of predicted risk, with the numbers at risk."""
    rows = _first_repeat(predictions)
    end = max(task.horizon, rows["time"].quantile(1 - _SHARE_STILL_AT_RISK))
    ticks = np.asarray(MaxNLocator(6).tick_values(0, end))
    ticks = ticks[ticks <= end]
    groups = _risk_groups(rows, len(_GROUPS))
    tables = []
    _write_at_risk(ax, 0, "At risk", [], ticks, "black")
    for line, number in enumerate(np.unique(groups)[::-1], 1):
        name, (colour, dashes) = list(_GROUPS.items())[number]
        own = rows[groups == number]
        last = min(end, own["time"].max())
        times = np.unique(np.r_[0, own.loc[own["time"] < last, "time"], last])
        risk, low, high = _incidence(own, times)
        ax.step(times, risk, dashes, where="post", color=colour, lw=1.6, label=name)
        ax.fill_between(times, low, high, step="post", color=colour, alpha=0.12, lw=0)
        counts = [str((own["time"] >= tick).sum()) for tick in ticks]
        _write_at_risk(ax, line, name, counts, ticks, colour)
        at_risk = len(own) - np.searchsorted(np.sort(own["time"]), times)
        numbers = {"time": times, "incidence": risk, "low": low, "high": high, "at_risk": at_risk}
        tables.append(pd.DataFrame({"group": name} | numbers))
    ax.axvline(task.horizon, color=GREY, lw=0.8, label="horizon")
    method = "Aalen–Johansen" if (rows["label"] == COMPETING).any() else "Kaplan–Meier"
    unit = f", {task.time_unit}" if task.time_unit else ""
    ax.set(xlim=(0, 1.01 * end), ylim=(0, None), xticks=ticks, xlabel=f"Time from the record{unit}")
    ax.set(
        ylabel=f"Cumulative incidence of {task.name}",
        title=f"{method} curves by predicted risk, first repeat",
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return pd.concat(tables)


def plot_risk_calibration(ax: Axes, predictions: pd.DataFrame, task: Survival) -> pd.DataFrame:
    """The observed against the predicted risk by the horizon, in fifths of the records."""
    rows = _first_repeat(predictions)
    groups = [own for _, own in rows.groupby(_risk_groups(rows, _CALIBRATION_GROUPS))]
    predicted = [own["probability"].mean() for own in groups]
    observed, low, high = np.hstack([_incidence(own, np.array([task.horizon])) for own in groups])
    top = min(1.02, 1.1 * max(*high, *predicted))
    ax.plot([0, top], [0, top], ":", color=GREY, label="perfect")
    ax.vlines(predicted, low, high, color=BLUE, lw=1)
    ax.plot(predicted, observed, "o-", color=BLUE, label="groups by risk")
    ax.set(xlim=(-0.02 * top, top), ylim=(-0.02 * top, top), title=f"Calibration at {task.when}")
    ax.set(xlabel="Predicted risk", ylabel="Observed risk")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    legend_below(ax, columns=2)
    numbers = {"predicted": predicted, "observed": observed, "low": low, "high": high}
    return pd.DataFrame(numbers | {"records": [len(own) for own in groups]})


def plot_horizon_roc(ax: Axes, predictions: pd.DataFrame, task: Survival) -> pd.DataFrame:
    """The ROC curve of having had the event by the horizon, weighted for censoring."""
    tables = []
    for number, (repeat, rows) in enumerate(predictions.groupby("repeat")):
        false, true = roc_of_repeat(rows, task)
        numbers = {"false_positive_rate": false, "sensitivity": true, "repeat": repeat}
        tables.append(pd.DataFrame(numbers))
        ax.plot(false, true, color=BLUE, lw=1.3, alpha=0.7, label=None if number else "each repeat")
    ax.plot([0, 1], [0, 1], ":", color=GREY, label="chance")
    ax.set(xlabel="1 − specificity", ylabel="Sensitivity", title=f"ROC at {task.when}")
    ax.legend(loc="lower right")
    return pd.concat(tables)
