"""A point score as two tables that can be printed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import Column
from beatshape.models.adapters import about
from beatshape.models.learners.steps import as_compared
from beatshape.models.score import Points, applied_cuts
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import require_fitted

_POINTS = ["column", "lead", "meaning", "unit", "above", "up_to", "points", "if_missing"]


class PointsTable(NamedTuple):
    """How to score a record by hand. With several targets, both have a last column ``target``.

    ``points`` has a row for each range of a column's values: ``column``, ``lead``, ``meaning``,
    ``unit``, ``above``, ``up_to``, ``points``, and whether it is taken ``if_missing``. ``totals``
    has each possible ``total`` with its ``risk``, or for a regressor what is ``predicted``.
    """

    points: pd.DataFrame
    totals: pd.DataFrame


def chosen_columns(model: BeatModel) -> list[list[str]]:
    """For each target, the columns that its point score reads; none for any other model."""
    scores = filter(None, (about(each).point_score() for each in model.models_))
    return [model.columns_[np.unique(score.columns_)].tolist() for score in scores]


def _ranges(score: Points, columns: list[Column]) -> tuple[list[dict[str, Any]], int]:
    """The rows of ``points``, in which each column's least is 0; and what that took off a total."""
    rows, shift = [], 0
    cuts = applied_cuts(score)
    for index in np.unique(score.columns_):
        steps, column = score.columns_ == index, columns[index]
        edges, points = (
            np.r_[np.nan, cuts[steps], np.nan],
            np.cumsum([0, *score.points_[steps]]),
        )
        usual = np.sum(as_compared(score.medians_[steps]) > as_compared(cuts[steps]))
        shift += points.min()
        about = {
            "column": column.name,
            "lead": column.lead,
            "meaning": column.meaning,
            "unit": column.unit,
        }
        for place, earned in enumerate(points - points.min()):
            span = {"above": edges[place], "up_to": edges[place + 1]}
            rows.append(about | span | {"points": earned, "if_missing": place == usual})
    return rows, shift


def points_table(model: BeatModel, targets: Sequence[str] = ()) -> PointsTable:
    """The points of a fitted score, and the risk at each total.

    Parameters
    ----------
    model
        A fitted model whose ``model`` is a :class:`PointScore`.
    targets
        The targets' names, for a model that has not been saved.

    Returns
    -------
    points, totals : DataFrame
        The points for each cut-off, and what each total stands for. Among three or more classes the
        risks are those before they are scaled to add up to 1.
    """
    require_fitted(model)
    if not chosen_columns(model):
        raise BeatshapeError("only a model of PointScore, or model=score, has a table of points")
    columns, ranges, totals = model.feature_table_.described(model.extractor.leads_out()), [], []
    for target, (name, score) in enumerate(
        zip(targets or model.target_names, model.models_, strict=True)
    ):
        rows, shift = _ranges(score, columns)
        points = pd.DataFrame(rows, columns=_POINTS).assign(target=name)
        total = np.zeros(1, int)
        for _, earned in points.groupby("column")["points"]:
            total = np.unique(np.add.outer(total, earned.to_numpy()))
        raw = score.intercept_ + score.slope_ * (total + shift)
        meaning = model.meaning_of_scores(raw, target)
        ranges.append(points)
        totals.append(pd.DataFrame({"total": total, **meaning, "target": name}))
    tables = (pd.concat(parts, ignore_index=True) for parts in (ranges, totals))
    return PointsTable(*(t if len(ranges) > 1 else t.drop(columns="target") for t in tables))
