"""The files that run, compare and tune leave in their output folder."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from beatshape._utils.compute import Compute
from beatshape._utils.storage import atomic, claim, write_csv, write_json, write_text
from beatshape.datasets.dataset import Dataset
from beatshape.errors import BeatshapeError
from beatshape.evaluation import Comparison, Evaluation
from beatshape.evaluation.validation import Validation
from beatshape.inspection.points import chosen_columns, points_table
from beatshape.persistence.saving import MODEL_FILES
from beatshape.pipeline.model import BeatModel
from beatshape.report.figures import FIGURES, drawings
from beatshape.report.results_page import results_page
from beatshape.report.review_page import review_page
from beatshape.report.study_plots import flow_table, study_flow
from beatshape.report.style import FORMATS, Drawing, files_of

if TYPE_CHECKING:
    from beatshape.evaluation.tuning import Tuning

REVIEW = "review.html"
_COMMON = [
    "config.yaml",
    "metrics.json",
    "predictions.csv",
    "exclusions.csv",
    "columns.csv",
    "importance.csv",
    "subgroups.csv",
    "losses.csv",
    "evidence.csv",
    "stability.csv",
    "flow.csv",
    "covariates_alone.csv",
    "table1.csv",
    "report.html",
    REVIEW,
]
_OWN = {
    "run": ["references.npz", "points.csv", "totals.csv"],
    "compare": ["leaderboard.csv", "differences.csv", "curves.csv"],
    "tune": ["references.npz", "points.csv", "totals.csv", "trials.csv", "study.log"],
    "validate": ["shift.csv", "leaderboard.csv", "differences.csv", "recalibrated.csv"],
}
_KEPT = ("study.log", "references.npz")  # a later run may resume the one, and read the other


def keep_apart(folder: Path, trained: Sequence[str]) -> None:
    """Refuse to write a validation over the run whose model it scores."""
    for name in trained:
        if Path(name).expanduser().resolve() in (folder.resolve(), folder.resolve() / "model"):
            raise BeatshapeError(f"{folder} holds the model to validate; choose another output")


def reserve(folder: Path, command: str, saves_model: bool) -> list[str]:
    """Claim everything that ``command`` may write, so that a clash is found before the work.

    Returns the results that an earlier run may have left, and that would pass for this one's.
    """
    if command == "screen":
        claim(folder, ["config.yaml", "exclusions.csv", "columns.csv", "screen.csv", "screen.html"])
        return []
    claim(folder, _COMMON + _OWN[command])
    figures = [f"{name}.{ending}" for name in FIGURES for ending in FORMATS]
    claim(folder / "figures", figures)
    outdated = [*_COMMON, *_OWN[command], *(f"figures/{name}" for name in figures)]
    if saves_model:
        claim(folder / "model", MODEL_FILES)
        outdated += [f"model/{name}" for name in MODEL_FILES]
    if command == "compare":
        claim(folder / "entries", ["predictions.csv"])
    if command == "tune":
        claim(folder / "experiment", ["best.yaml"])
    return [name for name in outdated if name not in _KEPT]


def exclusions_table(data: Dataset) -> pd.DataFrame:
    """``exclusions.csv``."""
    return pd.DataFrame(data.exclusions.items(), columns=["record", "reason"])


def _drawn(figures: Mapping[str, Drawing], compute: Compute) -> Iterator[dict[str, bytes]]:
    """Each figure's files. The workers have begun on them when this returns."""
    files = compute.map(files_of, list(figures.values()))
    return chain([next(files)], files)


def write_results(
    folder: Path,
    evaluation: Evaluation,
    name: str,
    command: str,
    settings: Mapping[str, Any],
    compute: Compute,
    comparison: Comparison | None = None,
    tuning: "Tuning | None" = None,
    fitted: BeatModel | None = None,
) -> None:
    """Write the tables, the figures and the report into an empty folder."""
    metrics = evaluation.metrics | {"pipeline": name}
    tables = {
        "predictions.csv": evaluation.predictions,
        "exclusions.csv": exclusions_table(evaluation.cohort.data),
        "table1.csv": evaluation.table1,
        "importance.csv": evaluation.importance,
        "subgroups.csv": evaluation.subgroups,
        "losses.csv": evaluation.losses,
        "evidence.csv": evaluation.evidence,
        "stability.csv": evaluation.stability,
        "covariates_alone.csv": evaluation.covariates_alone,
    }
    if evaluation.cohort.data.flow:
        tables["flow.csv"] = flow_table(study_flow(evaluation.cohort.data))
    points = (
        points_table(fitted, evaluation.task.targets)
        if fitted is not None and chosen_columns(fitted)
        else None
    )
    if fitted is not None:
        tables |= dict(zip(("points.csv", "totals.csv"), points or (None, None), strict=True))
    if comparison:
        tables |= {
            "entries/predictions.csv": comparison.predictions,
            "leaderboard.csv": comparison.leaderboard,
            "differences.csv": comparison.differences,
            "curves.csv": comparison.curves,
        }
    if isinstance(evaluation, Validation):
        tables |= {
            "shift.csv": evaluation.shift,
            "leaderboard.csv": evaluation.leaderboard if evaluation.others else None,
            "differences.csv": evaluation.differences,
            "recalibrated.csv": evaluation.recalibrated.predictions
            if evaluation.recalibrated
            else None,
        }
    if tuning:
        tables["trials.csv"] = tuning.trials
        metrics[f"best_inner_{evaluation.task.headline}_optimistic"] = tuning.best_inner_score
    write_json(folder / "metrics.json", metrics)
    for file, table in tables.items():
        if table is not None:
            digits = "%.12g" if file == "points.csv" else "%.6g"  # a cut is never rounded
            write_csv(folder / file, table, None if "record" in table else digits)
    figures = drawings(evaluation, comparison, tuning)
    files = _drawn(figures, compute)
    write_text(folder / REVIEW, review_page(evaluation, name))  # while the workers draw
    pictures = {}
    for figure, contents in zip(figures, files, strict=True):
        pictures[figure] = contents["png"]
        for ending, content in contents.items():
            with atomic(folder / "figures" / f"{figure}.{ending}") as scratch:
                scratch.write_bytes(content)
    html = results_page(evaluation, name, command, pictures, comparison, tuning, points, settings)
    write_text(folder / "report.html", html)
