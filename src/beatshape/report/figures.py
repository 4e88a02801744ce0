"""Which figures a run's results get."""

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from beatshape.evaluation import Comparison, Evaluation
from beatshape.evaluation.comparison import title
from beatshape.evaluation.subgroups import main_target
from beatshape.evaluation.validation import Validation
from beatshape.report import outcome_plots, study_plots, survival_plots, validation_details
from beatshape.report import result_plots as plots
from beatshape.report.overlay_plots import MOST_DRAWN, plot_overlay
from beatshape.report.style import ONE_COLUMN, TWO_COLUMNS, Drawing
from beatshape.tasks.task import main_index

if TYPE_CHECKING:
    from beatshape.evaluation.tuning import Tuning

OVERLAYS = [f"{curve}_compared" for curve in ("roc", "precision_recall", "calibration")]
OVERLAYS += ["decision_curve_compared"]
FIGURES = ["roc", "precision_recall", "calibration", "confusion", "importance"]
FIGURES += ["forest", "differences", "history", "curves", "losses", *OVERLAYS]
FIGURES += ["class_confusion", "scatter", "agreement", "decision_curve", "shift", "recalibration"]
FIGURES += ["kaplan_meier", "risk_calibration", "horizon_roc", "flow", "added_benefit"]


def _wide(draw: Any, height: float) -> Drawing:
    return Drawing(draw, (TWO_COLUMNS, height))


def without_common_model(names: Any, comparison: Comparison) -> list[str]:
    """Entries' names, without the model's if there is only one."""
    models = comparison.leaderboard["model"]
    common = title(("", models.iloc[0])) if models.nunique() == 1 else ""
    return [name.removesuffix(common) for name in names]


def brief_differences(comparison: Comparison) -> pd.DataFrame:
    """Its ``differences``, with the names of :func:`without_common_model`."""
    gaps = comparison.differences
    columns = ("question", "first", "second")
    return gaps.assign(**{name: without_common_model(gaps[name], comparison) for name in columns})


def with_two_stages(evaluation: Evaluation, comparison: Comparison | None) -> dict[str, Evaluation]:
    """The entries that add the ECG to covariates, by their names."""
    entries = {"": evaluation}
    if comparison is not None:
        entries = {title(key): entry for key, entry in comparison.evaluations.items()}
    return {name: entry for name, entry in entries.items() if entry.added_value}


def _forest(names: list[str], values: pd.DataFrame, label: str, zero: bool = False) -> Drawing:
    draw = partial(plots.plot_forest, names=names, values=values.to_numpy(), label=label, zero=zero)
    return _wide(draw, 1.1 + 0.22 * len(names))


def _of_differences(gaps: pd.DataFrame | None, metric: str) -> dict[str, Drawing]:
    if gaps is None or gaps.empty:
        return {}
    names, values = (
        list(gaps["first"] + " − " + gaps["second"]),
        gaps[["difference", "low", "high"]],
    )
    return {"differences": _forest(names, values, f"{metric}, first − second", zero=True)}


def _overlays(entries: dict[str, Evaluation], reference: str) -> dict[str, Drawing]:
    """Of the first few entries, with the ``reference`` among them."""
    drawn = list(entries)[:MOST_DRAWN]
    if reference not in drawn:
        drawn[-1] = reference
    first = entries[reference]
    targets = first.task.targets
    about = targets[main_index(targets)] if targets[1:] else first.task.estimated
    made = {}
    for curve in first.performance_curves:
        tables = {name: entry.performance_curves[curve] for name, entry in entries.items()}
        draw = partial(plot_overlay, curve=curve, tables=tables, drawn=drawn, about=about)
        made[f"{curve}_compared"] = Drawing(draw, (ONE_COLUMN, 3.7 + 0.14 * len(drawn)))
    return made


def _of_a_comparison(comparison: Comparison) -> dict[str, Drawing]:
    board, task = comparison.leaderboard, comparison.evaluations[comparison.best].task
    keys = list(zip(board["features"], board["model"], strict=True))
    *names, reference = without_common_model([*map(title, keys), comparison.reference], comparison)
    metric, words = task.headline, task.metrics[task.headline]
    label = f"{words} (model: {keys[0][1]})" if board["model"].nunique() == 1 else words
    made = {"forest": _forest(names, board[[metric, f"{metric}_low", f"{metric}_high"]], label)}
    made |= _of_differences(brief_differences(comparison), words)
    entries = {name: comparison.evaluations[key] for name, key in zip(names, keys, strict=True)}
    made |= _overlays(entries, reference)
    if comparison.curves is not None:
        made["curves"] = _wide(partial(plots.plot_curves, curves=comparison.curves), 4.2)
    return made


def _of_a_validation(result: Validation) -> dict[str, Drawing]:
    made = validation_details.drawings(result)
    if result.others:
        made |= _of_differences(result.differences, result.task.metrics[result.task.headline])
        made |= _overlays({result.name: result, **result.others}, result.name)
    return made


def _of_the_scores(evaluation: Evaluation) -> dict[str, Drawing]:
    """Those that the kind of outcome asks for."""
    predictions, targets = evaluation.predictions, evaluation.cohort.data.targets
    task: Any = evaluation.task
    case = targets[0] if len(targets) == 1 else "present"
    known: dict[str, Any] = {
        "roc": plots.plot_roc,
        "precision_recall": plots.plot_precision_recall,
        "calibration": plots.plot_calibration,
        "confusion": partial(plots.plot_confusion, case=case),
        "class_confusion": outcome_plots.plot_class_confusion,
        "scatter": partial(outcome_plots.plot_scatter, name=case),
        "agreement": partial(outcome_plots.plot_agreement, name=case),
        "risk_calibration": partial(survival_plots.plot_risk_calibration, task=task),
        "horizon_roc": partial(survival_plots.plot_horizon_roc, task=task),
    }
    made = {name: Drawing(partial(known[name], predictions=predictions)) for name in task.figures}
    if "decision_curve" in task.sections:
        rows, name = main_target(predictions), targets[main_index(targets)]
        draw = partial(outcome_plots.plot_decision_curve, predictions=rows, name=name)
        made["decision_curve"] = _wide(draw, 3)
    if "kaplan_meier" in task.sections:
        draw = partial(survival_plots.plot_kaplan_meier, predictions=predictions, task=task)
        made["kaplan_meier"] = _wide(draw, 4.4)
    return made


def drawings(
    evaluation: Evaluation, comparison: Comparison | None = None, tuning: "Tuning | None" = None
) -> dict[str, Drawing]:
    """The figures that these results allow, named as in :data:`FIGURES`."""
    made, task = _of_the_scores(evaluation), evaluation.task
    for entry in list(with_two_stages(evaluation, comparison).values())[:1]:
        both, alone = main_target(entry.predictions), main_target(entry.covariates_alone)
        if task.cases_and_weights(both) is not None:
            draw = partial(study_plots.plot_added_benefit, both=both, alone=alone, task=task)
            made["added_benefit"] = _wide(draw, 3)
    if evaluation.cohort.data.flow:
        steps = study_plots.study_flow(evaluation.cohort.data)
        made["flow"] = _wide(partial(study_plots.plot_flow, steps=steps), 0.4 + 1.1 * len(steps))
    if evaluation.importance is not None:
        label = f"Rise in {task.wording.loss}"
        draw = partial(plots.plot_blocks, table=evaluation.importance, label=label)
        made["importance"] = _wide(draw, 2.8)
    if comparison is not None:
        made |= _of_a_comparison(comparison)
    if isinstance(evaluation, Validation):
        made |= _of_a_validation(evaluation)
    if evaluation.losses is not None:
        made["losses"] = _wide(partial(plots.plot_losses, losses=evaluation.losses), 2.8)
    if tuning is not None:
        made["history"] = _wide(partial(plots.plot_history, trials=tuning.trials), 3.2)
    return {
        name: drawing._replace(caption=drawing.caption or evaluation.caption)
        for name, drawing in made.items()
    }
