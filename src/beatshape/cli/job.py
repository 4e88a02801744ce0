"""What ``run``, ``compare`` and ``tune`` share: a job's settings, data and closing steps."""

import hashlib
import json
import shlex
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
from beatshape.evaluation import Cohort, Evaluation
from beatshape.evaluation.comparison import title
from beatshape.models import BeatClassifier, LeadVote, save_model
from beatshape.models.trust import skops_io
from beatshape.report.results_page import caption
from beatshape.storage import to_csv, write_text
from beatshape.tracking import Run, log_run, without_password

_SECTIONS = {"run": (), "compare": ("compare",), "tune": ("search",)}


@dataclass
class Job:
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


def _jobs(arguments: Namespace) -> Iterator[Job]:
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
            yield Job(arguments, plans[number], settings, folder, data, test, compute)


def for_each_job(
    arguments: Namespace, work: Callable[[Job], tuple[pd.DataFrame, list[str]]]
) -> None:
    for number, job in enumerate(_jobs(arguments)):
        table, lines = work(job)
        if arguments.multirun:
            table.insert(0, "job", number)
        print(to_csv(table, header=not number, float_format="%.3f"), end="", flush=True)
        say("\n".join(lines))
