"""The report of a run, a tuning or a comparison."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from beatshape.evaluation import Comparison, Evaluation
from beatshape.evaluation.added_value import verdict
from beatshape.evaluation.comparison import ADDED_TO_GIVEN, title
from beatshape.evaluation.subgroups import main_target
from beatshape.evaluation.validation import Validation
from beatshape.inspection.points import PointsTable
from beatshape.report import results_details as details
from beatshape.report import validation_details
from beatshape.report.figures import OVERLAYS, brief_differences, with_two_stages
from beatshape.report.for_a_paper import for_a_paper
from beatshape.report.html import render
from beatshape.tasks.task import main_index

if TYPE_CHECKING:
    from beatshape.evaluation.tuning import Tuning

_LISTED_NAMES = 600


def _added(evaluation: Evaluation, comparison: Comparison | None) -> list[dict[str, Any]]:
    """What the ECG adds in each of those. A comparison's own row of it has the last word."""
    rows = [] if comparison is None else comparison.differences.to_dict("records")
    paired = {row["first"]: row for row in rows if row["question"] == ADDED_TO_GIVEN[0]}
    return [
        {
            "name": name,
            "value": entry.added_value,
            "score": entry.summary[entry.task.headline],
            "verdict": verdict(paired.get(name) or entry.added_value or {}, entry.task),
        }
        for name, entry in with_two_stages(evaluation, comparison).items()
    ]


def _rivals(comparison: Comparison, gaps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The reference against each other entry, also where that pair answers another question."""
    rivals, reference = gaps[: comparison.rivals], comparison.reference
    rows = comparison.differences.to_dict("records")[comparison.rivals :]
    for gap, row in zip(gaps[comparison.rivals :], rows, strict=True):
        if row["question"] in ADDED_TO_GIVEN and reference == row["first"]:
            rivals.append(gap)
        elif row["question"] in ADDED_TO_GIVEN and reference == row["second"]:
            turned = {"first": gap["second"], "second": gap["first"]}
            rivals.append(gap | turned | {"difference": -gap["difference"]})
    return rivals


def results_page(
    evaluation: Evaluation,
    name: str,
    command: str,
    pictures: dict[str, bytes],
    comparison: Comparison | None = None,
    tuning: "Tuning | None" = None,
    points: PointsTable | None = None,
    settings: Mapping[str, Any] | None = None,
) -> str:
    """The HTML for the evaluation called ``name``, with the PNG ``pictures`` of its figures.

    With the run's ``settings``, it ends with what a paper needs.
    """
    data, predictions = evaluation.cohort.data, evaluation.predictions
    validation = evaluation if isinstance(evaluation, Validation) else None
    by_reason = defaultdict(list)
    for record, reason in data.exclusions.items():
        by_reason[reason].append(record)
    gaps = [] if comparison is None else brief_differences(comparison).to_dict("records")
    gaps = [gap | {"verdict": verdict(gap, data.task)} for gap in gaps]
    return render(
        "results.html",
        name=title(comparison.best) if comparison else name,
        command=command,
        caption=evaluation.caption,
        metrics=evaluation.metrics,
        task=data.task,
        resamples=evaluation.protocol.resamples,
        data=data,
        pictures=pictures,
        table1=evaluation.table1,
        overlays=[name for name in OVERLAYS if name in pictures],
        exclusions=sorted(by_reason.items(), key=lambda item: -len(item[1])),
        listed=_LISTED_NAMES,
        warnings=evaluation.cohort.warnings,
        subgroups=main_target(evaluation.subgroups).to_dict("records"),
        counts=details.threshold_counts(evaluation) if "threshold" in data.task.sections else [],
        points=points,
        stability=evaluation.stability,
        main_target=data.targets[main_index(data.targets)],
        evidence=details.cohort_evidence(evaluation),
        predictions=predictions,
        widening=evaluation.widening,
        comparison=comparison,
        gaps=gaps,
        additions=[gap for gap in gaps if gap["question"] in ADDED_TO_GIVEN],
        one_split=predictions["fold"].nunique() == 1,
        rivals=_rivals(comparison, gaps) if comparison else [],
        added=_added(evaluation, comparison),
        tuning=tuning,
        paper=settings and for_a_paper(evaluation, settings, comparison, tuning),
        validation=validation,
        shifted=validation_details.most_shifted(validation) if validation else [],
    )
