"""Plots about a study as a whole: its flow of records, and what the ECG adds."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from beatshape.datasets import Dataset
from beatshape.evaluation.performance_curves import net_benefit
from beatshape.report.style import BLUE, GREY, ORANGE
from beatshape.tables.flow import Step
from beatshape.tasks.task import Task

_COUNTED_BY_THE_STEPS = ("not in the labels table", "in no known format")
_MOST_REASONS = 4


def study_flow(data: Dataset) -> list[Step]:
    """The steps that made the labels table, and then the run's own exclusions."""
    lost = Counter(why for why in data.exclusions.values() if why not in _COUNTED_BY_THE_STEPS)
    unexplained = data.flow[-1].records - len(data) - lost.total()
    if unexplained > 0:
        lost["removed from the table since"] = unexplained
    last = Step("Analysed", len(data), len(set(data.patients)), dict(lost.most_common()))
    return [*data.flow, last]


def flow_table(steps: Sequence[Step]) -> pd.DataFrame:
    """``flow.csv``: a row for each step."""
    return pd.DataFrame(
        {
            "step": step.title,
            "records": step.records,
            "patients": step.patients,
            "left_out": sum(step.lost.values()),
            "reasons": "; ".join(f"{count} × {reason}" for reason, count in step.lost.items()),
        }
        for step in steps
    )


def plot_flow(ax: Axes, steps: Sequence[Step]) -> pd.DataFrame:
    """A box for each step, and beside the arrow to it, what it left out."""
    arrow = {"arrowstyle": "->", "color": "k", "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
    plain: dict[str, Any] = {"va": "center", "size": 8.5, "parse_math": False}
    box = None
    for number, step in enumerate(steps):
        title = "\n".join(textwrap.wrap(step.title, 52, max_lines=3, placeholder="…"))
        words = f"{title}\n{step.records:,} records of {step.patients:,} patients"
        frame = {"boxstyle": "round,pad=0.45", "fc": "#e8f1f8", "ec": BLUE}
        above, box = box, ax.text(0.28, -number, words, ha="center", bbox=frame, **plain)
        if above is not None:
            patches = {"patchA": above.get_bbox_patch(), "patchB": box.get_bbox_patch()}
            ax.annotate("", (0.28, -number), (0.28, 1 - number), arrowprops=arrow | patches)
        if step.lost:
            lines = [textwrap.shorten(f"{n:,} × {why}", 46) for why, n in step.lost.items()]
            if others := sum(list(step.lost.values())[_MOST_REASONS:]):
                lines[_MOST_REASONS:] = [f"{others:,} for other reasons"]
            level, frame = (0.5 - number if number else 0.0), frame | {"fc": "w", "ec": GREY}
            ax.text(0.62, level, "\n".join(["Left out", *lines]), bbox=frame, **plain)
            if number:
                ax.annotate("", (0.61, level), (0.28, level), arrowprops=arrow)
    ax.set(xlim=(0, 1), ylim=(0.6 - len(steps), 0.4))
    ax.set_axis_off()
    return flow_table(steps)


def plot_added_benefit(
    ax: Axes, both: pd.DataFrame, alone: pd.DataFrame, task: Task
) -> pd.DataFrame:
    """The decision curves of one target's predictions, with and without the ECG."""
    with_ecg, without = net_benefit(both, task), net_benefit(alone, task)
    numbers = with_ecg[["threshold"]].copy()
    for values, label, style in (
        (with_ecg["net_benefit"], "covariates and ECG", {"color": BLUE, "lw": 1.6}),
        (without["net_benefit"], "covariates alone", {"color": ORANGE, "ls": "--"}),
        (with_ecg["of_acting_on_everyone"], "act on everyone", {"color": GREY, "lw": 0.8}),
    ):
        ax.plot(numbers["threshold"], values, label=label, **style)  # type: ignore[arg-type]
        numbers[label] = values
    ax.axhline(0, color=GREY, ls=":", label="act on no one")
    top = max(numbers["act on everyone"][0], 0.02)
    ax.set(xlim=(0, 1), ylim=(-0.15 * top, 1.15 * top), ylabel="Net benefit")
    ax.set(xlabel="Probability from which one would act")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return numbers
