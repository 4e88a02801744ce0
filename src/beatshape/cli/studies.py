"""``run``, ``compare`` and ``tune``: the commands that take Hydra overrides."""

import hashlib
import json
import shlex
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.base import clone

from beatshape import evaluation as evaluations
from beatshape.cli import config, outputs
from beatshape.cli.config import Settings
from beatshape.cli.main import say
from beatshape.compute import Compute
from beatshape.datasets import Dataset
from beatshape.errors import BeatshapeWarning
from beatshape.evaluation import Cohort, Evaluation
from beatshape.evaluation.comparison import title
from beatshape.features import Demographics
from beatshape.models import BeatClassifier, LeadVote, save_model
from beatshape.models.trust import skops_io
from beatshape.report.results_page import caption
from beatshape.storage import to_csv, write_text
from beatshape.tracking import Run, log_run, without_password

_HEADLINE = ["auc", "auc_low", "auc_high", "sensitivity", "specificity"]
_SECTIONS = {"run": (), "compare": ("compare",), "tune": ("search",)}


@dataclass
class _Job:
    """One job's settings and data, and the steps that all three commands share."""

    arguments: Namespace
    overrides: list[str]
    settings: Settings
    folder: Path
    data: Dataset
    test: Dataset | None
    compute: Compute

    @cached_property
    def protocol(self) -> evaluations.Protocol:
        return config.build(self.settings["evaluation"])

    @cached_property
    def classifier(self) -> BeatClassifier:
        return config.build_classifier(self.settings)

    @property
    def name(self) -> str:
        features = config.features_name(self.settings["features"])
        model = config.model_name(self.settings["model"])
        return title(("spiral" if self.classifier.takes_beats else features, model))

    def command(self, name: str, overrides: Sequence[str]) -> str:
        folders = [
            word for folder in self.arguments.config_dir for word in ("--config-dir", folder)
        ]
        return without_password(shlex.join(["beatshape", name, *folders, *overrides]))

    def prepare(self, classifiers: Sequence[BeatClassifier]) -> Cohort:
        _ = self.protocol  # a bad setting is refused before the long part
        return evaluations.prepare(self.data, classifiers, self.test, self.compute)

    def save(self, classifier: BeatClassifier, cohort: Cohort) -> Path:
        """Fit on all the training data and write ``model/``."""
        tested = {beats.source.id: "test data" for beats in cohort.beats[cohort.external]}
        data = cohort.data.without(tested)
        beats = cohort.measured(classifier, ~cohort.external, self.compute)
        fitted = clone(classifier).fit(beats, data.labels)
        if isinstance(fitted.models_[0], LeadVote):
            fitted.models_[0].library_.save(self.folder / "references.npz")
        skops_io(survey=False)
        return save_model(fitted, self.folder / "model", data)

    def finish(
        self,
        evaluation: Evaluation,
        name: str,
        artifacts: Sequence[Path] = (),
        children: Sequence[Run] = (),
        **results: Any,
    ) -> list[str]:
        """Write the files, then track them. Returns the lines with which the command ends."""
        verb = self.arguments.argv[0]
        shown = json.loads(without_password(json.dumps(self.settings)))
        write_text(self.folder / "config.yaml", config.to_yaml(shown))
        given = self.overrides if self.arguments.multirun else self.arguments.overrides
        files = outputs.write_results(
            self.folder, evaluation, name, self.command(verb, given), **results
        )
        metrics = json.loads((self.folder / "metrics.json").read_text("utf-8"))
        lines = [f"{name} on {caption(metrics)}", *metrics["notes"]]
        if "best_inner_auc_optimistic" in metrics:
            inner = metrics["best_inner_auc_optimistic"]
            lines.append(
                f"Nested AUC {metrics['auc']:.3f}; best inner AUC {inner:.3f} (optimistic)"
            )
        lines.append(f"Report: {self.folder / 'report.html'}")
        tracking = self.settings["tracking"]
        if tracking["uri"]:
            tags = {
                key: metrics[key] for key in ("data", "simulated", "data_fingerprint", "protocol")
            }
            label = f"{verb} {name} on {metrics['data']}"
            tracked = Run(label, shown, metrics, tags, [*files, *artifacts], children)
            if viewer := log_run(tracked, tracking["uri"], tracking["experiment"]):
                lines.append(f"MLflow: {viewer}")
        return lines


def _default_folder(command: str, settings: Settings) -> Path:
    """The same for the same work, so that running again resumes, and different otherwise."""
    work = {k: v for k, v in deepcopy(settings).items() if k not in ("compute", "tracking")}
    work.get("search", {}).pop("trials", None)
    digest = hashlib.sha256(json.dumps(work, sort_keys=True).encode()).hexdigest()[:6]
    return Path("outputs", f"{command}-{settings['data']['_target_'].rpartition('_')[2]}-{digest}")


def _jobs(arguments: Namespace) -> Iterator[_Job]:
    command = arguments.argv[0]
    plans = config.expand(arguments.overrides, arguments.multirun)
    # All are composed first, so that a typing error in the last does not wait for the others.
    for number, settings in enumerate([config.load(plan, arguments.config_dir) for plan in plans]):
        for unused in {"compare", "search"}.difference(_SECTIONS[command]):
            del settings[unused]
        if arguments.cfg:
            print(without_password(config.to_yaml(settings)))
            continue
        folder = Path(str(settings["output"] or _default_folder(command, settings)))
        if arguments.multirun:
            folder /= str(number) if settings["output"] else ""
            say(f"job {number + 1} of {len(plans)}: {without_password(' '.join(plans[number]))}")
        data = config.build(settings["data"])
        test = config.build(settings["test"]) if settings.get("test") else None
        folder = outputs.reserve(folder, command)
        with config.build(settings["compute"]) as compute:
            yield _Job(arguments, plans[number], settings, folder, data, test, compute)


def _each(arguments: Namespace, work: Callable[[_Job], tuple[pd.DataFrame, list[str]]]) -> None:
    for number, job in enumerate(_jobs(arguments)):
        table, lines = work(job)
        if arguments.multirun:
            table.insert(0, "job", number)
        print(to_csv(table, header=not number, float_format="%.3f"), end="", flush=True)
        say("\n".join(lines))


def _run(job: _Job) -> tuple[pd.DataFrame, list[str]]:
    cohort = job.prepare([job.classifier])
    result = evaluations.evaluate(
        job.classifier, cohort, job.protocol, compute=job.compute, importance=True
    )
    model = job.save(job.classifier, cohort)
    return outputs.summary_table(result), job.finish(result, job.name, [model])


def _entries(job: _Job) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """The feature sets and models to compare. The chosen ones keep their overridden settings."""
    settings, folders = job.settings, job.arguments.config_dir

    def option(group: str, name: str) -> Settings:
        plan = config.expand([f"{group}={name}", f"seed={settings['seed']}"], False)[0]
        return config.load(plan, folders)[group]

    def names(key: str) -> list[str]:
        listed = settings["compare"][key] or []
        return [listed] if isinstance(listed, str) else listed

    chosen, sets = settings["features"], {}
    for name in names("features"):
        sets[name] = {
            key: chosen.get(key, family) for key, family in option("features", name).items()
        }
    if any(override.startswith("features=") for override in job.overrides):
        sets.setdefault(config.features_name(chosen), chosen)
    features = {name: config.build_features(families) for name, families in sets.items()}
    if job.data.table[["age", "sex"]].isna().all(axis=None):
        for name, steps in list(features.items()):
            if any(isinstance(step, Demographics) for step in steps):
                del features[name]
                warnings.warn(
                    f"{name} is left out: no record has an age or a sex", BeatshapeWarning, 1
                )
    own = config.model_name(settings["model"])
    models = {
        name: settings["model"] if name == own else option("model", name)
        for name in names("models") or [own]
    }
    return features, {name: config.build(model) for name, model in models.items()}


def _compare(job: _Job) -> tuple[pd.DataFrame, list[str]]:
    features, models = _entries(job)
    steps = [step for family in features.values() for step in family]
    everything = [
        clone(job.classifier).set_params(features=steps, model=m) for m in models.values()
    ]
    result = evaluations.compare(
        features,
        models,
        job.prepare(everything),
        job.protocol,
        template=job.classifier,
        ablations=job.settings["compare"]["ablations"],
        compute=job.compute,
        results=job.folder / "results",
    )
    children = [
        Run(title(key), {"features": key[0], "model": key[1]}, entry.metrics)
        for key, entry in result.evaluations.items()
    ]
    best = result.evaluations[result.best]
    lines = job.finish(best, title(result.best), children=children, comparison=result)
    return result.leaderboard[["features", "model", *_HEADLINE]], lines


def _leaves(space: Settings, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in space.items():
        if isinstance(value, dict) and not {"choices", "low", "high"} & value.keys():
            yield from _leaves(value, f"{prefix}.{key}")
        else:
            yield f"{prefix}.{key}", value


def _with_parameters(settings: Settings, parameters: dict[str, Any]) -> Settings:
    changed = deepcopy(settings)
    for path, value in parameters.items():
        *parents, key = path.split(".")
        node = changed
        for parent in parents:
            node = node.setdefault(parent, {})
        node[key] = value
    return changed


def _tune(job: _Job) -> tuple[pd.DataFrame, list[str]]:
    from beatshape.evaluation import tuning

    settings, search = job.settings, job.settings["search"]
    space = dict(_leaves(search["models"].get(config.model_name(settings["model"]), {}), "model"))
    for family in () if job.classifier.takes_beats else settings["features"]:
        space.update(_leaves(search["features"].get(family, {}), f"features.{family}"))
    cohort = job.prepare([job.classifier])
    result = tuning.tune(
        job.classifier,
        space,
        cohort,
        job.protocol,
        trials=search["trials"],
        inner_folds=search["inner_folds"],
        prune=search["prune"],
        journal=job.folder / "study.log",
        compute=job.compute,
        build=lambda parameters: config.build_classifier(_with_parameters(settings, parameters)),
    )
    winner = _with_parameters(settings, result.best_parameters)
    overlay = {"defaults": [{"override /features": None}, {"override /model": None}]}
    overlay |= {key: winner[key] for key in ("seed", "beats", "features", "model", "decision")}
    best = job.folder / "experiment" / "best.yaml"
    write_text(best, "# @package _global_\n" + config.to_yaml(overlay))
    model = job.save(config.build_classifier(winner), cohort)
    children = [
        Run(
            f"{trial['study']} trial {trial['trial']}",
            {key: trial[key] for key in space},
            {"inner_auc": trial["inner_auc"]},
            {"study": trial["study"], "state": trial["state"]},
        )
        for trial in result.trials.to_dict("records")
    ]
    lines = job.finish(result.evaluation, job.name, [model, best], children, tuning=result)
    data = [word for word in job.overrides if word.lstrip("+").startswith(("data=", "data."))]
    lines.append(
        f"Winner: {job.command('run', ['--config-dir', str(job.folder), 'experiment=best', *data])}"
    )
    return outputs.summary_table(result.evaluation), lines


def run(arguments: Namespace) -> None:
    """Evaluate one pipeline, then fit it on all the data."""
    _each(arguments, _run)


def compare(arguments: Namespace) -> None:
    """Rank feature sets and models."""
    _each(arguments, _compare)


def tune(arguments: Namespace) -> None:
    """Tune one pipeline with nested folds."""
    _each(arguments, _tune)
