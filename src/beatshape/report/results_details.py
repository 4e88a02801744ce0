"""What a run's report lets a reader look into: thresholds, the evidence, and the worst errors."""

from typing import Any

import numpy as np
import pandas as pd

from beatshape.datasets.dataset import Dataset
from beatshape.evaluation import Evaluation
from beatshape.extraction.columns import WAVES, WHOLE_BEAT
from beatshape.extraction.lazy import beats_of
from beatshape.inspection.held_out import WORST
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


def _scale(data: Dataset, target: int) -> traces.Scale:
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
        "panels": traces.panels(cases[0].leads, times, values, edges, shaded, _scale(data, index)),
        "families": families,
        "strongest": [
            cell | {"place": traces.place_in_words(cell["lead"], cell["wave"])}
            for cell in strongest
        ],
        "gap": cells["evidence"].sum(),
    }


def worst_errors(evaluation: Evaluation) -> list[dict[str, Any]]:
    """The first repeat's worst answers, with their beats and their own fold's reasons."""
    data, reasons = evaluation.cohort.data, evaluation.errors
    table = evaluation.predictions
    table = table if "target" in table else table.assign(target=data.targets[0])
    first = table[table["repeat"] == 0]
    answers = first[evaluation.task.answer_column]
    worst = first.loc[(answers - first["label"]).abs().nlargest(WORST).index]
    places, listed = {record.id: row for row, record in enumerate(data.records)}, []
    for error in worst.to_dict("records"):
        row, target = places[error["record"]], data.targets.index(error["target"])
        repeats = table[(table["record"] == error["record"]) & (table["target"] == error["target"])]
        why = (
            None
            if reasons is None
            else reasons[(reasons[["row", "target"]] == [row, target]).all(axis=1)]
        )
        handle = evaluation.cohort.beats[row]
        beats, scale = handle.load(), _scale(data, target)
        listed.append(
            error
            | {
                "wrong": int((repeats["predicted"] != repeats["label"]).sum()),
                "repeats": len(repeats),
                "warnings": handle.summary["warnings"],
                "panels": traces.panels(beats.leads, *traces.on_normal_grid(beats), why, scale),
                "reasons": [] if why is None else traces.in_words(why, scale),
            }
        )
    return listed
