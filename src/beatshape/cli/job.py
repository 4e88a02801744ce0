"""What the commands with overrides share: a job's settings, data and closing steps."""

import json
import re
import shlex
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape import evaluation as evaluations
from beatshape._utils.compute import Compute
from beatshape._utils.output_folder import drafted, held
from beatshape._utils.storage import to_csv, write_csv, write_text
from beatshape.cli import columns, outputs
from beatshape.config import building, composing
from beatshape.config.composing import Settings
from beatshape.config.launch import Launched
from beatshape.datasets import Dataset
from beatshape.datasets.corrections import RevisionNote
from beatshape.errors import BeatshapeError
from beatshape.evaluation import Cohort, Evaluation
from beatshape.evaluation.added_value import verdict
from beatshape.evaluation.comparison import Comparison, title
from beatshape.evaluation.subgroups import main_target
from beatshape.models.adapters import about
from beatshape.persistence.saving import save_model
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import as_model
from beatshape.tables.schema import Schema
from beatshape.tasks.task import Task
from beatshape.tracking import Input, Run, log_run, without_password

_PER_CENTS = np.arange(1, 100)


def _by_group(table: pd.DataFrame, task: Task) -> dict[str, Any]:
    """The main target's scores as nested metrics. All the rest is in ``subgroups.csv``."""
    return {
        f"{row['factor']}.{row['group']}": {key: row[key] for key in task.subgroup_metrics}
        for row in main_target(table).to_dict("records")
    }


def question_line(task: Task) -> str:
    """Says which kind of question the labels were taken for."""
    return f"Kind: {task.kind}. Outcome: {task.estimated}."


def _left_out(evaluation: Evaluation, comparison: Comparison | None) -> list[str]:
    """The features that the models did not read. For a comparison it is one line."""
    if comparison is None:
        return [f"The model leaves out {phrase}." for phrase in evaluation.left_out]
    board = comparison.leaderboard
    if not (count := (board["left_out"] != "").sum()):
        return []
    return [
        f"In {count} of the {len(board)} entries the model leaves out some features; the column "
        "left_out of leaderboard.csv names them."
    ]


def loss_steps(evaluation: Evaluation) -> dict[str, list[float]]:
    """A network's loss by epoch, for each of its fits."""
    fits = () if evaluation.losses is None else evaluation.losses.groupby("fit", sort=False)
    return {f"loss.{name}": rows["loss"].tolist() for name, rows in fits}


def child_run(name: str, params: dict[str, Any], entry: Evaluation) -> Run:
    """One of several models that a job scored, with its predictions and its curves.

    The curves are also metrics whose step is in per cent, which MLflow draws over each other.
    """
    curves, steps = entry.performance_curves, loss_steps(entry)
    for curve in curves.keys() - {"calibration"}:  # whose steps are not even
        x, y = curves[curve].iloc[:, :2].to_numpy().T
        steps[f"{curve}.{curves[curve].columns[1]}"] = np.interp(_PER_CENTS / 100, x, y).tolist()
    tables = {"predictions.csv": entry.predictions} | {f"curves/{n}.csv": curves[n] for n in curves}
    return Run(
        name,
        params | {"target": entry.task.name},
        entry.metrics | entry.cost,
        span=entry.span,
        steps=steps,
        texts={file: to_csv(table) for file, table in tables.items()},
    )


@dataclass
class Job(Launched):
    """One job's data, and the steps that the commands share."""

    began: float = field(default_factory=time.time)
    score: float = float("nan")
    data: Dataset = field(init=False)
    test: Dataset | None = field(init=False)
    extra: Dataset | None = field(init=False)
    compute: Compute = field(init=False)
    outdated: list[str] = field(init=False)
    written: list[Path] = field(init=False)
    """The files and folders of the results, once they are in place."""

    def _dataset(self, group: str) -> Dataset | None:
        """A loader's messages name the keys of ``data``, and here those of its own group."""
        if not self.settings.get(group):
            return None
        try:
            return building.build_dataset(self.settings[group])
        except BeatshapeError as error:
            keys = "|".join(map(re.escape, self.settings[group]))
            message = re.sub(rf"(?<![\w/])data\.(?=({keys})\b)", f"{group}.", str(error))
            raise BeatshapeError(message) from None

    @contextmanager
    def started(self) -> Iterator[None]:
        """Index the data, reserve the output and start the workers."""
        self.data = building.build_dataset(self.settings["data"])
        self.test = self._dataset("test")
        self.extra = self._dataset("extra")
        _ = self.schemas  # a column that cannot serve is refused before the long part
        command = self.arguments.argv[0]
        if command == "validate":
            outputs.keep_apart(self.folder, composing.trained_folders(self.settings["trained"]))
        saves = command in ("run", "tune") or bool(self.settings.get("recalibrate"))
        self.outdated = outputs.reserve(self.folder, command, saves)
        with held(self.folder), building.build(self.settings["compute"]) as self.compute:
            yield

    @cached_property
    def schemas(self) -> dict[str, Schema]:
        """The columns that this job uses, of ``data`` and of any ``test`` and ``extra``."""
        adjust = self.settings.get("screen", {}).get("adjust")
        own = columns.used_by(self.data, None if self.test else self.protocol, adjust)
        others = {"test": self.test, "extra": self.extra}
        return {"data": own} | {group: data.schema for group, data in others.items() if data}

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """A folder for the results, which replace the earlier ones only if all are written."""
        with drafted(self.folder, self.outdated) as draft:
            write_text(draft / "config.yaml", composing.to_yaml(self.shown_settings))
            write_csv(draft / "columns.csv", columns.table(self.schemas))
            yield draft
            self.written = [self.folder / path.name for path in sorted(draft.glob("[!.]*"))]

    @cached_property
    def protocol(self) -> evaluations.Protocol:
        return building.build(self.settings["evaluation"])

    def built(self, settings: Settings) -> BeatModel:
        """The pipeline that some settings describe, for this job's kind of question."""
        return as_model(building.build_classifier(settings), self.data.task)

    @cached_property
    def classifier(self) -> BeatModel:
        return self.built(self.settings)

    @property
    def name(self) -> str:
        features = building.features_name(self.settings["features"])
        model = building.model_name(self.settings["model"])
        reads = about(self.classifier.model).reads
        return title((reads if self.classifier.takes_beats else features, model))

    @property
    def search_path(self) -> list[str]:
        return [word for word in self.arguments.overrides if "hydra.searchpath=" in word]

    def command(self, name: str, overrides: Sequence[str]) -> str:
        folders = [
            word for folder in self.arguments.config_dir for word in ("--config-dir", folder)
        ]
        return without_password(shlex.join(["beatshape", name, *folders, *overrides]))

    def prepare(self, classifiers: Sequence[BeatModel]) -> Cohort:
        _ = self.protocol  # a bad setting is refused before the long part
        return evaluations.prepare(self.data, classifiers, self.test, self.compute, self.extra)

    def _save(self, fitted: BeatModel, cohort: Cohort, folder: Path) -> None:
        """Write ``model/``, which was fitted on all the training data."""
        unused = np.delete(cohort.beats, cohort.trainable)
        data = cohort.data.without({beats.source.id: "not trained on" for beats in unused})
        if (library := about(fitted.models_[0]).reference_library()) is not None:
            library.save(folder / "references.npz")
        save_model(fitted, folder / "model", data)

    def _inputs(self, cohort: Cohort) -> list[Input]:
        """The data as MLflow lists it: the records that were used, of each database."""
        is_test = self.arguments.argv[0] == "validate"
        parts = [("data", self.data, cohort.own, "testing" if is_test else "training")]
        parts += [("extra", self.extra, cohort.added, "training")] if self.extra else []
        parts += [("test", self.test, cohort.external, "testing")] if self.test else []
        inputs = []
        for group, data, rows, context in parts:
            root = self.settings[group].get("root")
            profile = {
                "n_records": int(rows.sum()),
                "n_patients": len(set(cohort.data.patients[rows])),
                "targets": data.targets,
                "kind": data.task.kind,
                "simulated": cohort.data.simulated,
            }
            if (cases := cohort.data.task.case_counts(cohort.data.labels[rows])) is not None:
                profile["n_positive"] = np.squeeze(cases).tolist()
            source = (
                Path(root).expanduser().absolute() if root else self.settings[group]["_target_"]
            )
            inputs.append(Input(data.name, cohort.digest(rows), str(source), context, profile))
        return inputs

    def typed_command(self) -> str:
        """The command that repeats this job."""
        given = self.arguments.overrides if self.number is None else self.overrides
        return self.command(self.arguments.argv[0], given)

    @property
    def shown_settings(self) -> Settings:
        """The settings without any password."""
        return json.loads(without_password(json.dumps(self.settings)))

    def track(
        self,
        name: str,
        metrics: dict[str, Any],
        cohort: Cohort,
        **more: Any,
    ) -> list[str]:
        """Log the job, if it is tracked. Returns the line that says how to look at it."""
        verb, tracking = self.arguments.argv[0], self.settings["tracking"]
        if not tracking["uri"]:
            return []
        # These hold patients' signals. The winner of a tuning is logged as the file alone.
        withheld = ["references.npz", *([] if tracking.get("signals") else [outputs.REVIEW])]
        artifacts = [
            path / "best.yaml" if path.name == "experiment" else path
            for path in self.written
            if path.name not in withheld
        ]
        task = cohort.data.task
        tags = {key: metrics[key] for key in ("data", "simulated", "data_fingerprint", "protocol")}
        tags |= {"outcome": task.name, "kind": task.kind}
        tags["labels_revised"] = any(isinstance(n, RevisionNote) for n in cohort.data.notes)
        usual_name = f"{verb} {name} for {task.name} on {metrics['data']}"
        run = Run(
            usual_name if self.hydra_name == verb else self.hydra_name,
            self.shown_settings,
            metrics,
            tags,
            artifacts,
            span=(self.began, time.time()),
            inputs=self._inputs(cohort),
            model=self.folder / "model" if self.folder / "model" in artifacts else None,
            **more,
        )
        viewer = log_run(run, tracking["uri"], tracking["experiment"])
        return [f"MLflow: {viewer}"] if viewer else []

    def finish(
        self,
        evaluation: Evaluation,
        name: str,
        children: Sequence[Run] = (),
        write_more: Callable[[Path], Any] | None = None,
        **results: Any,
    ) -> list[str]:
        """Write the files, then track them. Returns the lines with which the command ends.

        A ``fitted`` model among the ``results`` is saved, and ``write_more`` gets the same folder.
        """
        with self.writing() as draft:
            if results.get("fitted") is not None:
                self._save(results["fitted"], evaluation.cohort, draft)
            if write_more is not None:
                write_more(draft)
            outputs.write_results(
                draft,
                evaluation,
                name,
                self.typed_command(),
                self.shown_settings,
                self.compute,
                **results,
            )
        metrics, task = (
            json.loads((self.folder / "metrics.json").read_text("utf-8")),
            evaluation.task,
        )
        self.score, lines = metrics[task.headline], [f"{name} on {evaluation.caption}"]
        lines += [
            question_line(task),
            *columns.lines(self.schemas),
            *metrics["notes"],
            *_left_out(evaluation, results.get("comparison")),
        ]
        if evaluation.prior:
            lines.append(f"The model starts from {evaluation.prior}.")
        if (gap := evaluation.added_value) and not results.get("comparison"):
            lines.append(
                f"Adding the ECG to the covariates changes the {task.wording.headline} by "
                f"{gap['difference']:+z.3f} ({gap['low']:+z.3f} to {gap['high']:+z.3f}), which is "
                f"{verdict(gap, task)}."
            )
        if tuning := results.get("tuning"):
            words, inner = task.wording.headline, tuning.best_inner_score
            lines.append(
                f"Nested {words} {self.score:.3f}; best inner {words} {inner:.3f} (optimistic)"
            )
        if metrics["too_few"]:
            lines.append(metrics["too_few"])
        lines.append(f"Report: {self.folder / 'report.html'}")
        lines.append(f"Errors to review: {self.folder / outputs.REVIEW}")
        metrics["subgroups"] = _by_group(evaluation.subgroups, task)
        more = {"children": children, "steps": loss_steps(evaluation)}
        return lines + self.track(name, metrics, evaluation.cohort, **more)
