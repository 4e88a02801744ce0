"""``beatshape validate``."""

from argparse import Namespace

import pandas as pd

from beatshape.cli.job import Job
from beatshape.cli.jobs import for_each_job
from beatshape.config.composing import trained_folders
from beatshape.evaluation import validation
from beatshape.persistence.saving import save_model
from beatshape.tracking import Run


def _validate(job: Job) -> tuple[pd.DataFrame, list[str]]:
    settings = job.settings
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
        trust=job.arguments.trust,
        **rules,
    )
    saved = (
        [save_model(result.model, job.folder / "model", result.cohort.data)] if result.model else []
    )
    children = [
        Run(name, {"trained": name}, other.metrics) for name, other in result.others.items()
    ]
    lines = job.finish(result, result.name, saved, children)
    headline = result.task.metrics[result.task.headline]
    for gap in [] if result.differences is None else result.differences.to_dict("records"):
        lines.append(
            f"{headline} of {gap['first']} less that of {gap['second']}: {gap['difference']:+z.3f} "
            f"({gap['low']:+z.3f} to {gap['high']:+z.3f})"
        )
    return result.table, [*lines, *(f"Recalibrated model: {folder}" for folder in saved)]


def validate(arguments: Namespace) -> None:
    """Score saved models as they are."""
    for_each_job(arguments, _validate)
