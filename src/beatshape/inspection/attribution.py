"""Splitting an answer, such as its log-odds, among the columns. The parts add up exactly.

Each model splits its own score. One that cannot is probed.
"""

from collections.abc import Callable

import numpy as np

from beatshape.models.adapters import about
from beatshape.models.learners.attributions import Attribution
from beatshape.models.learners.fitting import on_arrays
from beatshape.models.protocol import NoAttributionError
from beatshape.pipeline.model import BeatModel


def _probed(
    score: Callable[[np.ndarray], np.ndarray], X: np.ndarray, usual: np.ndarray, groups: np.ndarray
) -> Attribution:
    """The mean change as each group of columns takes its values, in one order and its reverse."""
    rng, count, parts = np.random.default_rng(0), groups.max() + 1, np.zeros(X.shape)
    for row, shares in zip(X, parts, strict=True):
        turn = rng.permutation(count)[groups]
        for order in (turn, count - 1 - turn):
            scores = score(np.where(order < np.arange(count + 1)[:, None], row, usual))
            shares += np.diff(scores)[order] / np.bincount(order)[order] / 2
    return Attribution(float(score(usual[None])[0]), parts)


@on_arrays
def attribute(
    pipeline: BeatModel,
    table: np.ndarray,
    target: int,
    groups: np.ndarray,
    most_probes: float = np.inf,
) -> Attribution:
    """Of a target's ``evidence_totals``, for the rows of a ``table``.

    ``groups`` numbers the columns that are probed together. A model that has to be probed gets
    only as many first rows as ``most_probes`` pays for.
    """
    usual = pipeline.typical_.astype(np.float32)
    model, place = pipeline.estimator_.model_of(target)
    try:
        raw = about(model).attribution(table, usual, place)
    except NoAttributionError:
        rows = table[: int(np.clip(most_probes / (2 * groups.max() + 4), 1, len(table)))]
        return _probed(lambda x: pipeline.evidence_totals(x, target), rows, usual, groups)
    slope, intercept = pipeline.evidence_line(target)
    base, parts = slope * raw.base + intercept, slope * raw.parts
    # Among classes, or without calibration, the answer is no straight line of the model's score.
    # What is then left over is shared out.
    left = pipeline.evidence_totals(table, target) - base - parts.sum(1)
    sizes = np.abs(parts)
    return Attribution(base, parts + (left / np.maximum(sizes.sum(1), 1e-300))[:, None] * sizes)
