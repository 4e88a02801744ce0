"""``beatshape validate``."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from beatshape.cli.job import Job, child_run
from beatshape.cli.jobs import for_each_job
from beatshape.config.composing import trained_folders
from beatshape.evaluation import validation
from beatshape.persistence.saving import save_model


def _validate(job: Job) -> tuple[pd.DataFrame, list[str]]:
    settings, windows = job.settings, job.settings["beats"]["windows"]
    rules = {key: settings["decision"][key] for key in ("threshold", "sensitivity", "specificity")}
    result = validation.validate(
        trained_folders(settings["trained"]),
        job.data,
        job.protocol,
        target=settings["target"],
        recalibrate=settings["recalibrate"],
        importance=True,
        compute=job.compute,
        cache=settings["beats"]["cache"],
        windows=windows if windows != 1 else None,
        trust=job.arguments.trust,
        **rules,
    )

    def save_recalibrated(folder: Path) -> None:
        if result.model is not None:
            save_model(result.model, folder / "model", result.cohort.data)

    others = result.others if settings["tracking"]["uri"] else {}
    children = [child_run(name, {"trained": name}, other) for name, other in others.items()]
    lines = job.finish(result, result.name, children, save_recalibrated)
    headline = result.task.metrics[result.task.headline]
    for gap in [] if result.differences is None else result.differences.to_dict("records"):
        lines.append(
            f"{headline} of {gap['first']} less that of {gap['second']}: {gap['difference']:+z.3f} "
            f"({gap['low']:+z.3f} to {gap['high']:+z.3f})"
        )
    if result.model is not None:
        lines.append(f"Recalibrated model: {job.folder / 'model'}")
    return result.table, lines


def validate(arguments: Namespace) -> None:
    """Score saved models as they are."""
    for_each_job(arguments, _validate)
