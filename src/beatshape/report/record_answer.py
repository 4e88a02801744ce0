"""What a record's page says of a model's answer: in words, on the beats and on the strip."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from beatshape.beats import Beats
from beatshape.extraction.lazy import LazyBeats
from beatshape.extraction.record_family import RecordFamily
from beatshape.features.compact import SOURCES
from beatshape.inspection.evidence import Explainer, by_wall
from beatshape.models.adapters import about
from beatshape.pipeline.levels import LEVELS
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.targets import target_index
from beatshape.pretrained import statements
from beatshape.pretrained.interpretation import interpret
from beatshape.pretrained.shipped import USUAL, ShippedModel
from beatshape.report import traces
from beatshape.report.style import BLUE
from beatshape.tasks.task import main_index

_MOST_STRIPS, _FAINTEST_STRIP = 3, 0.25  # log-odds
_INFARCTS = ("MI", "acute_MI", "infarction")
_MOST_OVER_TIME = 12
_MORE_LIKELY_THAN_NOT = 0.5


def _explained_target(
    names: list[str], usual: np.ndarray, probabilities: np.ndarray, reached: np.ndarray
) -> int:
    """MI if it is predicted, or else the likeliest other finding among the ``usual`` targets."""
    index, findings = main_index(names), reached & usual & (np.array(names) != "NORM")
    if findings.any() and not reached[index]:
        return int(np.where(findings, probabilities, 0).argmax())
    return index


def _strips(
    explainer: Explainer, beats: Beats, row: np.ndarray, parts: np.ndarray, scale: traces.Scale
) -> list[dict[str, Any]]:
    """The whole-record columns that show in the same stretches, with their share of ``parts``."""
    model, together = explainer.model, defaultdict(list)
    steps = [*SOURCES, *model.features_]  # Compact's columns go by the names of its sources
    families = {step.name: step for step in steps if isinstance(step, RecordFamily)}
    for index, column in enumerate(explainer.columns):
        if column.family in families:
            quantity = column.name.split(".", 2)[2]
            together[tuple(families[column.family].stretches(beats, quantity))].append(index)
    together.pop((), None)
    strips = []
    for stretches, indices in together.items():
        push = float(parts[indices].sum())
        if abs(push) >= _FAINTEST_STRIP * scale.size:
            index = explainer.most_telling(np.array(indices), parts * np.sign(push), row)
            reason = pd.DataFrame([explainer.reason(index, row) | {"contribution": push}])
            lead = next(iter(explainer.columns[index].leads), "II")
            strips.append(traces.in_words(reason)[0] | traces.strip(beats, lead, stretches))
    return sorted(strips, key=lambda strip: -abs(strip["contribution"]))[:_MOST_STRIPS]


def _on_the_strip(names: list[str], probabilities: np.ndarray, explained: int) -> int:
    """The target whose evidence the strip shows: a likely disorder of rhythm, if there is one."""
    of_rhythm = np.array([statements.is_of_rhythm(name) and name != "SR" for name in names])
    if (
        statements.is_of_rhythm(names[explained])
        or not (probabilities[of_rhythm] >= _MORE_LIKELY_THAN_NOT).any()
    ):
        return explained
    return int(np.where(of_rhythm, probabilities, 0).argmax())


def _verdict(
    model: BeatModel, handle: LazyBeats, table: np.ndarray, measured: Mapping[str, float]
) -> dict[str, Any]:
    """A classifier's answer on each target, and the target to explain unless another is named."""
    names, sets = model.target_names, model.description.get("target_sets", {})
    answers, (reached,) = model.answer(table)
    (places,) = model.levels([handle], table, answers)
    levels = ["–" if np.isnan(place) else LEVELS[int(place)] for place in places]
    usual = np.isin(names, sets.get(USUAL, names))
    rows = pd.DataFrame({"target": names, "probability": answers[0], "level": levels}).assign(
        threshold=model.thresholds_ if model.task.has_thresholds else None,
        reached=reached,
        words=[statements.in_words(name) if sets else "" for name in names],
    )
    is_shipped = isinstance(model, ShippedModel)
    return {
        "rows": rows[usual].to_dict("records"),
        "more": rows[~usual].sort_values("probability", ascending=False).to_dict("records"),
        "report": interpret(names, answers[0], levels, measured) if is_shipped else None,
        "target": names[_explained_target(names, usual, answers[0], reached)],
        "vote": model.models_[0].votes(table)[0] if about(model.models_[0]).has_own_rule else None,
    }


def answer_details(
    model: BeatModel, handle: LazyBeats, target: str | None, measured: Mapping[str, float]
) -> dict[str, Any]:
    """What the page says of the answer. Its ``cells`` are each lead and wave's part in it.

    ``measured`` are the record's intervals.
    """
    table, names = model.table([handle]), model.target_names
    (answers,), (reached,) = model.answer(table)
    shown: dict[str, Any] = {"rows": [], "report": None, "vote": None, "target": names[0]}
    if model.task.has_levels:
        shown |= _verdict(model, handle, table, measured)
    index = target_index(names, shown["target"] if target is None else target)
    scale = traces.Scale.of(model.task, names[index], model.evidence_size)
    shown |= {
        "target": names[index],
        "estimated": model.task.estimated,
        "value": answers[index],
        "training": model.description.get("training"),
        "simulated": model.simulated_,
        "scale": scale,
    }
    if model.takes_beats:
        return shown | {"cells": None, "reasons": [], "strips": [], "wall": None}
    explainer = Explainer(model)
    base, (parts,) = explainer.attribute(table, index)
    reasons = pd.DataFrame(explainer.reasons(parts, table[0]))
    walls = by_wall(reasons)
    is_infarct = shown["rows"] and reached[index] and names[index] in _INFARCTS
    rhythm = _on_the_strip(names, answers, index)
    of_rhythm = parts if rhythm == index else explainer.attribute(table, rhythm).parts[0]
    return shown | {
        "cells": reasons,
        "reasons": traces.in_words(reasons, scale),
        "wall": walls.idxmax() if is_infarct and len(walls) > 2 else None,
        "base": base,
        "moved": parts.sum(),
        "strips": _strips(explainer, handle.load(), table[0], of_rhythm, scale),
        "strip_target": statements.in_words(names[rhythm]) if shown["report"] else names[rhythm],
    }


def over_time(windows: pd.DataFrame, explained: str) -> pd.DataFrame:
    """(targets, starts) of ``predict_records``'s answers: ``explained``, and those ever likely."""
    values = "probability" if "probability" in windows else "predicted"
    rows = windows if "target" in windows else windows.assign(target=explained)
    grid = rows.pivot(index="target", columns="start", values=values)
    tops = grid.max(axis=1).sort_values(ascending=False)
    shown = dict.fromkeys([explained, *tops.index[tops >= _MORE_LIKELY_THAN_NOT]])
    return grid.loc[[name for name in shown if name in grid.index][:_MOST_OVER_TIME]]


def plot_over_time(axes: Any, grid: pd.DataFrame, is_probability: bool) -> None:
    """A row of axes for each target of :func:`over_time`. A window without an answer is a gap."""
    unit, seconds = ("min", 60) if grid.columns.max() > 600 else ("s", 1)
    ax: Axes
    for ax, (name, values) in zip(np.ravel(axes), grid.iterrows(), strict=True):
        style = ".-" if len(values) < 200 else "-"
        ax.plot(grid.columns / seconds, values.to_numpy(float), style, color=BLUE, lw=1)
        ax.set_ylabel(name, rotation=0, ha="right", va="center")
        if is_probability:
            ax.set(ylim=(-0.1, 1.1), yticks=[0, 1])
    ax.set_xlabel(f"Start of the window, {unit}")
