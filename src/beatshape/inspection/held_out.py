"""What a fold's model rests on, measured on its test patients."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from beatshape.inspection.evidence import Explainer
from beatshape.pipeline.model import BeatModel
from beatshape.tasks.task import Task

WORST = 20

_ROWS = 200  # test records per fold; more cost time and change little
_MOST_PROBES = 10_000
_BATCH_VALUES = 2**24


def sampled_rows(count: int, rng: np.random.Generator) -> np.ndarray:
    """The test rows on which :func:`importance` is measured."""
    return rng.permutation(count)[:_ROWS]


def importance(
    fitted: BeatModel, table: np.ndarray, labels: np.ndarray, references: np.ndarray, task: Task
) -> pd.DataFrame:
    """The rise in the task's loss when a block of columns is that of some reference records."""

    def loss(rows: np.ndarray) -> np.ndarray:
        answers = fitted.answer(rows.reshape(-1, table.shape[1]))[0]
        return task.loss(answers.reshape(-1, len(table), answers.shape[1]), labels)

    blocks, step, losses = fitted.blocks(), max(1, _BATCH_VALUES // table.size), []
    for first in range(0, len(blocks), step):  # a model's cost per call outweighs that per row
        batch = list(blocks.values())[first : first + step]
        altered = np.repeat(table[None], len(batch), axis=0)
        for copy, columns in zip(altered, batch, strict=True):
            copy[:, columns] = references[:, columns]
        losses += loss(altered).tolist()
    return pd.DataFrame(list(blocks), columns=["family", "lead"]).assign(
        importance=losses - loss(table)
    )


def evidence_sums(
    explainer: Explainer,
    table: np.ndarray,
    contrasts: Iterable[np.ndarray],
    target: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Each cell's contributions summed over some controls, and over some cases, with the counts.

    ``contrasts`` are the masks of those two groups.
    """
    sums = []
    for kind, members in enumerate(contrasts):
        rows, parts = rng.permutation(np.flatnonzero(members))[: _ROWS // 2], table[:0]
        if len(rows):
            parts = explainer.attribute(table[rows], target, _MOST_PROBES / 2).parts
        sums.append(explainer.cells(parts.sum(0)).assign(label=kind, records=len(parts)))
    return pd.concat(sums)


def cohort_evidence(sums: pd.DataFrame) -> pd.DataFrame:
    """``evidence.csv``: each cell's mean contribution for the cases, less that for the controls."""
    records = sums.groupby(["family", "lead", "wave", "label"])["records"].transform("sum")
    signed = sums.assign(evidence=(2 * sums["label"] - 1) * sums["contribution"] / records)
    return signed.groupby(["family", "lead", "wave"], sort=False)["evidence"].sum().reset_index()


def worst_errors(explainer: Explainer, table: np.ndarray, errors: np.ndarray) -> pd.DataFrame:
    """The reasons for the largest of (rows, targets) ``errors``, by ``row`` and ``target``."""
    worst = np.argsort(-errors, axis=None, kind="stable")[: min(WORST, np.count_nonzero(errors))]
    rows, targets = np.unravel_index(worst, errors.shape)
    listed = []
    for target in np.unique(targets):
        chosen = rows[targets == target]
        for row, parts in zip(
            chosen, explainer.attribute(table[chosen], target).parts, strict=True
        ):
            reasons = explainer.reasons(parts, table[row])
            listed += [reason | {"row": row, "target": target} for reason in reasons]
    return pd.DataFrame(listed) if listed else pd.DataFrame({"row": rows, "target": targets})
