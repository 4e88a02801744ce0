"""What ``run``, ``compare`` and ``tune`` share: a job's settings, data and closing steps."""

import json
import shlex
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape import evaluation as evaluations
from beatshape._utils.compute import Compute
from beatshape._utils.storage import write_text
from beatshape.cli import outputs
from beatshape.config import building, composing
from beatshape.config.launch import Launched
from beatshape.datasets import Dataset
from beatshape.evaluation import Cohort, Evaluation
from beatshape.evaluation.comparison import title
from beatshape.evaluation.subgroups import main_target
from beatshape.models import LeadVote
from beatshape.persistence.saving import save_model
from beatshape.pipeline.classifier import BeatClassifier
from beatshape.report.results_page import caption
from beatshape.tracking import Input, Run, log_run, without_password


def _by_group(table: pd.DataFrame) -> dict[str, Any]:
    """The main target's rates as nested metrics. All the rest is in ``subgroups.csv``."""
    return {
        f"{row['factor']}.{row['group']}": {key: row[key] for key in ("sensitivity", "specificity")}
        for row in main_target(table).to_dict("records")
    }


def loss_steps(evaluation: Evaluation) -> dict[str, list[float]]:
    """A network's loss by epoch, for each of its fits."""
    fits = () if evaluation.losses is None else evaluation.losses.groupby("fit", sort=False)
    return {f"loss.{name}": rows["loss"].tolist() for name, rows in fits}


@dataclass
class Job(Launched):
    """One job's data, and the steps that all three commands share."""

    began: float = field(default_factory=time.time)
    auc: float = float("nan")
    data: Dataset = field(init=False)
    test: Dataset | None = field(init=False)
    extra: Dataset | None = field(init=False)
    compute: Compute = field(init=False)

    @contextmanager
    def started(self) -> Iterator[None]:
        """Index the data, reserve the output and start the workers."""
        self.data = building.build(self.settings["data"])
        self.test, self.extra = (
            building.build(self.settings[group]) if self.settings.get(group) else None
            for group in ("test", "extra")
        )
        outputs.reserve(self.folder, self.arguments.argv[0])
        with building.build(self.settings["compute"]) as self.compute:
            yield

    @cached_property
    def protocol(self) -> evaluations.Protocol:
        return building.build(self.settings["evaluation"])

    @cached_property
    def classifier(self) -> BeatClassifier:
        return building.build_classifier(self.settings)

    @property
    def name(self) -> str:
        features = building.features_name(self.settings["features"])
        model = building.model_name(self.settings["model"])
        reads = getattr(self.classifier.model, "reads", "beats")
        return title((reads if self.classifier.takes_beats else features, model))

    @property
    def search_path(self) -> list[str]:
        return [word for word in self.arguments.overrides if "hydra.searchpath=" in word]

    def command(self, name: str, overrides: Sequence[str]) -> str:
        folders = [
            word for folder in self.arguments.config_dir for word in ("--config-dir", folder)
        ]
        return without_password(shlex.join(["beatshape", name, *folders, *overrides]))

    def prepare(self, classifiers: Sequence[BeatClassifier]) -> Cohort:
        _ = self.protocol  # a bad setting is refused before the long part
        return evaluations.prepare(self.data, classifiers, self.test, self.compute, self.extra)

    def save(self, fitted: BeatClassifier, cohort: Cohort) -> Path:
        """Write ``model/``, which was fitted on all the training data."""
        unused = np.delete(cohort.beats, cohort.trainable)
        data = cohort.data.without({beats.source.id: "not trained on" for beats in unused})
        if isinstance(fitted.models_[0], LeadVote):
            fitted.models_[0].library_.save(self.folder / "references.npz")
        return save_model(fitted, self.folder / "model", data)

    def _inputs(self, cohort: Cohort) -> list[Input]:
        """The data as MLflow lists it: the records that were used, of each database."""
        parts = [("data", self.data, cohort.own, "training")]
        parts += [("extra", self.extra, cohort.added, "training")] if self.extra else []
        parts += [("test", self.test, cohort.external, "testing")] if self.test else []
        inputs = []
        for group, data, rows, context in parts:
            root = self.settings[group].get("root")
            profile = {
                "n_records": int(rows.sum()),
                "n_patients": len(set(cohort.data.patients[rows])),
                "targets": data.targets,
                "n_positive": cohort.data.labels[rows].sum(0).tolist(),
                "simulated": cohort.data.simulated,
            }
            source = (
                Path(root).expanduser().absolute() if root else self.settings[group]["_target_"]
            )
            inputs.append(Input(data.name, cohort.digest(rows), str(source), context, profile))
        return inputs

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
        write_text(self.folder / "config.yaml", composing.to_yaml(shown))
        given = self.arguments.overrides if self.number is None else self.overrides
        files = outputs.write_results(
            self.folder, evaluation, name, self.command(verb, given), **results
        )
        metrics = json.loads((self.folder / "metrics.json").read_text("utf-8"))
        lines = [f"{name} on {caption(metrics)}", *metrics["notes"]]
        comparison = results.get("comparison")
        entries = (
            {title(k): e for k, e in comparison.evaluations.items()}
            if comparison
            else {name: evaluation}
        )
        for phrase in dict.fromkeys(phrase for e in entries.values() for phrase in e.left_out):
            who = ", ".join(entry for entry, e in entries.items() if phrase in e.left_out)
            lines.append(f"Left out by {who}: {phrase}.")
        if "best_inner_auc_optimistic" in metrics:
            inner = metrics["best_inner_auc_optimistic"]
            lines.append(
                f"Nested AUC {metrics['auc']:.3f}; best inner AUC {inner:.3f} (optimistic)"
            )
        lines.append(f"Report: {self.folder / 'report.html'}")
        self.auc, tracking = metrics["auc"], self.settings["tracking"]
        if tracking["uri"]:
            tags = {
                key: metrics[key] for key in ("data", "simulated", "data_fingerprint", "protocol")
            }
            label = f"{verb} {name} on {metrics['data']}"
            tracked = Run(
                label if self.hydra_name == verb else self.hydra_name,
                shown,
                metrics | {"subgroups": _by_group(evaluation.subgroups)},
                tags,
                [*files, *artifacts],
                children,
                (self.began, time.time()),
                self._inputs(evaluation.cohort),
                self.folder / "model" if self.folder / "model" in artifacts else None,
                loss_steps(evaluation),
            )
            if viewer := log_run(tracked, tracking["uri"], tracking["experiment"]):
                lines.append(f"MLflow: {viewer}")
        return lines
