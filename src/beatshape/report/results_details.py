"""What a run's report lets a reader look into: the thresholds and the evidence."""

from typing import Any

import numpy as np
import pandas as pd

from beatshape.datasets.dataset import Dataset
from beatshape.evaluation import Evaluation
from beatshape.extraction.columns import WAVES, WHOLE_BEAT
from beatshape.extraction.lazy import beats_of
from beatshape.report import traces
from beatshape.tasks.task import main_index

_STEPS = 1000
_AVERAGED_CASES = 500
_STRONGEST_CELLS = 8


def threshold_counts(evaluation: Evaluation) -> list[dict[str, Any]]:
    """For each target, the cases and controls that reach each thousandth; the mean of the repeats.

    ``start`` is the step that agrees best with the folds' own thresholds.
    """
    predictions, listed = evaluation.predictions, []
    targets = evaluation.cohort.data.targets
    for name in targets:
        rows = predictions[predictions["target"] == name] if targets[1:] else predictions
        steps = np.floor(rows["probability"].to_numpy() * _STEPS).astype(int)

        def reaching(mask: pd.Series, steps: np.ndarray = steps) -> np.ndarray:
            return np.bincount(steps[mask], minlength=_STEPS + 1)[::-1].cumsum()[::-1]

        cases, controls = (reaching(rows["label"] == kind) for kind in (1, 0))
        agreement = reaching(rows["predicted"] == 1) - reaching(rows["predicted"] == 0)
        counts = (np.array([cases, controls]) / rows["repeat"].nunique()).round(2).tolist()
        listed.append({"cases": counts[0], "controls": counts[1], "start": int(agreement.argmax())})
    return listed


def evidence_scale(data: Dataset, target: int) -> traces.Scale:
    """What the evidence on one of a dataset's targets is measured in."""
    return traces.Scale.of(data.task, data.targets[target], data.task.evidence_size(data.labels))


def cohort_evidence(evaluation: Evaluation) -> dict[str, Any] | None:
    """The tested cases' median beat with the evidence on it, and that evidence by family."""
    if evaluation.evidence is None:
        return None
    cohort, cells = evaluation.cohort, evaluation.evidence
    data, index = cohort.data, main_index(cohort.data.targets)
    tested = np.isin(
        [record.id for record in data.records], evaluation.predictions["record"].unique()
    )
    groups = data.task.contrasts(data.labels, index)
    cases = cohort.beats[tested & [*groups.values()][-1]]
    cases = cases[:: -(-len(cases) // _AVERAGED_CASES)]
    shapes = [traces.on_normal_grid(beats) for _, beats in beats_of(cases)]
    times, values, edges = (np.median(part, axis=0) for part in zip(*shapes, strict=True))
    shaded = cells.rename(columns={"evidence": "contribution"})
    waves = [wave for wave in (*WAVES, WHOLE_BEAT) if wave in set(cells["wave"])]
    families = cells.pivot_table("evidence", "family", "wave", "sum")[waves]
    families = families.assign(sum=families.sum(axis=1)).sort_values("sum", ascending=False)
    strongest = cells.nlargest(_STRONGEST_CELLS, "evidence").to_dict("records")
    return {
        "groups": list(groups),
        "cases": len(cases),
        "panels": traces.panels(
            cases[0].leads, times, values, edges, shaded, evidence_scale(data, index)
        ),
        "families": families,
        "strongest": [
            cell | {"place": traces.place_in_words(cell["lead"], cell["wave"])}
            for cell in strongest
        ],
        "gap": cells["evidence"].sum(),
    }
