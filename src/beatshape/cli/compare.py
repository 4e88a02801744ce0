"""``beatshape compare``."""

import re
import warnings
from argparse import Namespace
from typing import Any

import pandas as pd
from sklearn.base import clone

from beatshape import evaluation as evaluations
from beatshape._compat.settings import LEAN_SETTINGS, override_keys, without_lean_settings
from beatshape._utils.sequences import as_list
from beatshape.cli.job import Job, child_run
from beatshape.cli.jobs import for_each_job
from beatshape.config import building, composing
from beatshape.config.composing import Settings
from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.evaluation.comparison import title
from beatshape.features import Demographics
from beatshape.pipeline.model import BeatModel


def _option(job: Job, group: str, name: str) -> Settings:
    # Composing is slow, so the other large groups are left out.
    unneeded = [f"~{other}" for other in ("features", "model", "search") if other != group]
    words = [f"{group}={name}", f"seed={job.settings['seed']}", *unneeded, *job.search_path]
    return composing.load(words, job.config_dirs)[group]


def _listed(job: Job, key: str) -> list[str]:
    return [str(name) for name in as_list(job.settings["compare"][key] or [])]


def _steps(job: Job, name: str) -> list[Any]:
    """A set's transformers. Those that were chosen keep their overridden settings.

    The few leads of ``lean`` belong to that set alone, whichever set was chosen.
    """
    chosen = without_lean_settings(job.settings["features"], override_keys(job.overrides))
    families = _option(job, "features", name)
    for family in families.keys() & chosen.keys():
        own = {key: value for key, value in families[family].items() if key in LEAN_SETTINGS}
        families[family] = own | chosen[family]
    return building.build_features(families)


def _model(job: Job, name: str) -> Any:
    chosen = job.settings["model"]
    return building.build(
        chosen if name == building.model_name(chosen) else _option(job, "model", name)
    )


def _sets(job: Job) -> dict[str, list[Any]]:
    sets, chosen = {n: _steps(job, n) for n in _listed(job, "features")}, job.settings["features"]
    if any(override.startswith("features=") for override in job.overrides):
        sets.setdefault(building.features_name(chosen), building.build_features(chosen))
    if all(record.age is None and record.sex is None for record in job.data.records):
        for name, steps in list(sets.items()):
            if any(isinstance(step, Demographics) for step in steps):
                del sets[name]
                warnings.warn(
                    f"{name} is left out: no record has an age or a sex", BeatshapeWarning, 1
                )
    return sets


def _with(job: Job, steps: list[Any], model: Any) -> BeatModel:
    return clone(job.classifier).set_params(features=steps, model=model)


def _further(job: Job) -> dict[tuple[str, str], BeatModel]:
    further = {}
    for entry in _listed(job, "also"):
        name, _, model = (part.strip() for part in entry.partition("/"))
        if not model:
            raise BeatshapeError(f"compare.also takes features/model, not {entry!r}")
        further[name, model] = _with(job, _steps(job, name), _model(job, model))
    return further


def _compare(job: Job) -> tuple[pd.DataFrame, list[str]]:
    features, further, options = _sets(job), _further(job), job.settings["compare"]
    names = _listed(job, "models") or [building.model_name(job.settings["model"])]
    models = {name: _model(job, name) for name in names}
    steps = [step for family in features.values() for step in family]
    everything = [*(_with(job, steps, model) for model in models.values()), *further.values()]
    result = evaluations.compare(
        features,
        models,
        job.prepare(everything),
        job.protocol,
        template=job.classifier,
        ablations=options["ablations"],
        compute=job.compute,
        results=job.folder / "results",
        also=further,
        reference=options["reference"],
        sizes=options["sizes"] or (),
        draws=options["draws"],
        curves=options["curves"],
    )
    children = [
        child_run(title(key), {"features": key[0], "model": key[1]}, entry)
        for key, entry in (result.evaluations.items() if job.settings["tracking"]["uri"] else ())
    ]
    best = result.evaluations[result.best]
    lines = job.finish(best, title(result.best), children=children, comparison=result)
    return result.table, lines


def compare(arguments: Namespace) -> None:
    """Rank feature sets and models, which ``features=a,b`` and ``model=a,b`` may list."""
    is_sweep = arguments.multirun or any(
        word.startswith("hydra.mode=") for word in arguments.overrides
    )
    for place, word in enumerate([] if is_sweep else arguments.overrides):
        if match := re.fullmatch(r"(features|model)=([\w+]+(,[\w+]+)+)", word):
            key = "features" if match[1] == "features" else "models"
            arguments.overrides[place] = f"compare.{key}=[{match[2]}]"
    for_each_job(arguments, _compare)
