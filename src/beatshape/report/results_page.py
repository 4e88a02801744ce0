"""The report of a run, a tuning or a comparison."""

from collections import defaultdict
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from beatshape.evaluation import Comparison, Evaluation
from beatshape.evaluation.comparison import title
from beatshape.evaluation.subgroups import main_target
from beatshape.report import result_plots as plots
from beatshape.report import results_details as details
from beatshape.report.html import render
from beatshape.report.style import png
from beatshape.tasks.task import main_index

if TYPE_CHECKING:
    from beatshape.evaluation.tuning import Tuning

FIGURES = ["roc", "precision_recall", "calibration", "confusion", "importance"]
FIGURES += ["forest", "differences", "history", "curves", "losses"]
_LISTED_NAMES = 600


def caption(metrics: dict[str, Any]) -> str:
    """The data, counts and protocol that every figure and table of results carries."""
    data = metrics["data"]
    if metrics["simulated"] and "simulated" not in data:
        data += " (simulated)"
    counts = f"{metrics['n_records']} records of {metrics['n_patients']} patients"
    return f"{data}: {counts}; {metrics['protocol']}"


def _brief(comparison: Comparison) -> tuple[list[str], pd.DataFrame]:
    """The entries' names and the differences, without the model's name if there is only one."""
    board, gaps = comparison.leaderboard, comparison.differences.copy()
    common = title(("", board["model"].iloc[0])) if board["model"].nunique() == 1 else ""
    for column in ("question", "first", "second"):
        gaps[column] = [text.removesuffix(common) for text in gaps[column]]
    keys = zip(board["features"], board["model"], strict=True)
    return [title(key).removesuffix(common) for key in keys], gaps


def figures(
    evaluation: Evaluation, comparison: Comparison | None = None, tuning: "Tuning | None" = None
) -> dict[str, bytes]:
    """The PNG figures that these results allow, named as in :data:`FIGURES`."""
    predictions, targets = evaluation.predictions, evaluation.cohort.data.targets
    draw = partial(png, caption=caption(evaluation.metrics))
    case = targets[0] if len(targets) == 1 else "present"
    drawings: dict[str, Any] = {
        "roc": plots.plot_roc,
        "precision_recall": plots.plot_precision_recall,
        "calibration": plots.plot_calibration,
        "confusion": partial(plots.plot_confusion, case=case),
    }
    made = {
        name: draw(partial(drawings[name], predictions=predictions))
        for name in evaluation.task.figures
    }
    if evaluation.importance is not None:
        label = "Rise in log-loss"
        made["importance"] = draw(
            partial(plots.plot_blocks, table=evaluation.importance, label=label), (7, 2.8)
        )

    def forest(names: list[str], values: pd.DataFrame, label: str, zero: bool) -> bytes:
        size = (7, 1.2 + 0.24 * len(names))
        return draw(lambda ax: plots.plot_forest(ax, names, values.to_numpy(), label, zero), size)

    if comparison is not None:
        board, (names, gaps) = comparison.leaderboard, _brief(comparison)
        label = f"AUC (model: {board['model'].iloc[0]})" if board["model"].nunique() == 1 else "AUC"
        made["forest"] = forest(names, board[["auc", "auc_low", "auc_high"]], label, False)
        if len(gaps):
            names = list(gaps["first"] + " − " + gaps["second"])
            made["differences"] = forest(
                names, gaps[["difference", "low", "high"]], "Difference in AUC", True
            )
        if comparison.curves is not None:
            made["curves"] = draw(partial(plots.plot_curves, curves=comparison.curves), (7, 4.2))
    if evaluation.losses is not None:
        made["losses"] = draw(partial(plots.plot_losses, losses=evaluation.losses), (7, 2.8))
    if tuning is not None:
        made["history"] = draw(partial(plots.plot_history, trials=tuning.trials), (7, 3.2))
    return made


def _cohort_rows(table: pd.DataFrame, targets: tuple[str, ...]) -> list[dict[str, Any]]:
    groups = {name: table[table[name] == 1] for name in targets}
    if len(targets) == 1:
        groups["control"] = table[table[targets[0]] == 0]
    return [
        {
            "name": name,
            "records": len(rows),
            "patients": rows["patient"].nunique(),
            "age": f"{rows['age'].dropna().median():.0f}" if rows["age"].notna().any() else "–",
            "female": f"{(rows['sex'].dropna() == 'female').mean():.0%}"
            if rows["sex"].notna().any()
            else "–",
        }
        for name, rows in groups.items()
    ]


def results_page(
    evaluation: Evaluation,
    name: str,
    command: str,
    pictures: dict[str, bytes],
    comparison: Comparison | None = None,
    tuning: "Tuning | None" = None,
) -> str:
    """The HTML for the evaluation called ``name``, with the ``pictures`` of :func:`figures`."""
    data, predictions = evaluation.cohort.data, evaluation.predictions
    tested = data.table.loc[lambda table: table["record"].isin(predictions["record"])]
    by_reason = defaultdict(list)
    for record, reason in data.exclusions.items():
        by_reason[reason].append(record)
    gaps = [] if comparison is None else _brief(comparison)[1].to_dict("records")
    return render(
        "results.html",
        name=title(comparison.best) if comparison else name,
        command=command,
        caption=caption(evaluation.metrics),
        metrics=evaluation.metrics,
        task=data.task,
        resamples=evaluation.protocol.resamples,
        data=data,
        pictures=pictures,
        cohort=_cohort_rows(tested, data.targets),
        exclusions=sorted(by_reason.items(), key=lambda item: -len(item[1])),
        listed=_LISTED_NAMES,
        warnings=evaluation.cohort.warnings,
        subgroups=main_target(evaluation.subgroups).to_dict("records"),
        counts=details.threshold_counts(evaluation),
        main_target=data.targets[main_index(data.targets)],
        evidence=details.cohort_evidence(evaluation),
        worst=details.worst_errors(evaluation),
        comparison=comparison,
        gaps=gaps,
        one_split=predictions["fold"].nunique() == 1,
        rivals=gaps[: comparison.rivals] if comparison else [],
        tuning=tuning,
    )
