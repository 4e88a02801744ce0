"""Logging finished runs to MLflow. No other module imports it."""

import json
import logging
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlparse
from urllib.request import url2pathname

from filelock import FileLock
from requests import ConnectionError, Timeout

from beatshape.errors import BeatshapeWarning, causes
from beatshape.version import __version__

_SQLITE = "sqlite:///"


@dataclass
class Input:
    """A dataset that a run used, for ``training`` or ``testing``. It names no record."""

    name: str
    digest: str
    source: str
    context: str
    profile: Mapping[str, Any]


@dataclass
class Run:
    """A finished run. ``params`` and ``metrics`` may be nested; only numbers are metrics.

    ``span`` is when it began and ended, in seconds since the epoch; ``model`` is a saved one.
    ``steps`` are the metrics that have a value for each epoch, or for each other step from 1 on.
    ``texts`` are further artifacts, by their file names.
    """

    name: str
    params: Mapping[str, Any]
    metrics: Mapping[str, Any]
    tags: Mapping[str, Any] = field(default_factory=dict)
    artifacts: Sequence[Path] = ()
    children: Sequence["Run"] = ()
    span: tuple[float, float] | None = None
    inputs: Sequence[Input] = ()
    model: Path | None = None
    steps: Mapping[str, Sequence[float]] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)


def code_version() -> str:
    """The package's version, with the commit if it runs from a checkout."""
    root = Path(__file__).parents[2]
    if not ((root / ".git").exists() and (root / "conf").is_dir()):
        return __version__
    try:
        command = ["git", "-C", str(root), "describe", "--always", "--dirty"]
        commit = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return __version__
    return f"{__version__}+{commit.strip()}"


def without_password(uri: str) -> str:
    """``uri`` as it may be shown and stored."""
    uri = re.sub(r"(?<=://)[^/\s]+@", "", uri)
    return re.sub(r"(?i)(?<=[?&;])(password|pwd|token)=[^&;\s'\"]*", r"\1=", uri)


def names_a_file(uri: str) -> bool:
    """Whether ``uri`` is a plain path, which stands for an SQLite file, and not MLflow's own."""
    return not re.match(r"[a-zA-Z][\w+.-]+:|databricks(-uc)?$|uc$", uri)


def _sqlite_file(uri: str) -> Path | None:
    match = re.match(r"sqlite(?:\+\w+)?:///(?:file:)?([^?]+)", uri)
    return Path(unquote(match[1])).absolute() if match and match[1] != ":memory:" else None


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        key = prefix + re.sub(r"[^\w.\- ]|(?<=\.)\.|^\.", "_", str(name))
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{key}.")
        else:
            yield key[:250], value


def _log_inputs(client: Any, run_id: str, inputs: Sequence[Input]) -> None:
    from mlflow.entities import Dataset, DatasetInput, InputTag

    datasets = [
        DatasetInput(
            Dataset(
                item.name[:500],
                item.digest[:32],
                "local",
                json.dumps({"uri": item.source}),
                profile=json.dumps(item.profile),
            ),
            [InputTag("mlflow.data.context", item.context)],
        )
        for item in inputs
    ]
    client.log_inputs(run_id, datasets)


def _log_model(client: Any, experiment: str, run_id: str, folder: Path) -> None:
    """List the model under the run, as MLflow 3 does. Its files are among the artifacts too."""
    from mlflow.entities import LoggedModelOutput
    from mlflow.exceptions import MlflowException

    with suppress(MlflowException):  # an MLflow 2 server has only the artifacts
        model = client.create_logged_model(experiment, folder.name, run_id).model_id
        client.log_model_artifacts(model, str(folder))
        client.finalize_logged_model(model, "READY")
        client.log_outputs(run_id, [LoggedModelOutput(model, 0)])


def _log(client: Any, experiment: str, run: Run, inherited: dict[str, str]) -> str:
    from mlflow.entities import Metric, Param

    tags = inherited | {key: str(value) for key, value in _flatten(run.tags)}
    began, ended = (int(seconds * 1000) for seconds in run.span or [time.time()] * 2)
    run_id = client.create_run(experiment, began, tags, run.name).info.run_id
    metrics = [
        Metric(key, value, ended, 0)
        for key, value in dict(_flatten(run.metrics)).items()
        if type(value) in (int, float) and isfinite(value)
    ]
    for key, values in run.steps.items():
        metrics += [Metric(key, value, ended, step) for step, value in enumerate(values, 1)]
    params = [Param(key, str(value)[:6000]) for key, value in _flatten(run.params)]
    client.log_batch(run_id, metrics, params)
    for path in run.artifacts:
        if path.is_dir():
            client.log_artifacts(run_id, str(path), path.name)
        else:
            client.log_artifact(run_id, str(path))
    for file, text in run.texts.items():
        client.log_text(run_id, text, file)
    if run.inputs:
        _log_inputs(client, run_id, run.inputs)
    if run.model:
        _log_model(client, experiment, run_id, run.model)
    for child in run.children:
        _log(client, experiment, child, tags | {"mlflow.parentRunId": run_id})
    client.set_terminated(run_id, end_time=ended)
    return run_id


def _client(uri: str) -> Any:
    # This is health data. MLflow reads the switch when it is imported.
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "20")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "WARNING")
    import mlflow

    for noisy in ("alembic", "urllib3"):
        logging.getLogger(noisy).setLevel(logging.ERROR)
    return mlflow.MlflowClient(uri)


def _experiment(client: Any, name: str, artifacts: str | None) -> str:
    from mlflow.exceptions import MlflowException

    if client.get_experiment_by_name(name) is None:
        try:
            return client.create_experiment(name, artifacts)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another run got there first
                raise
    return client.get_experiment_by_name(name).experiment_id


def _store_uri(uri: str) -> str:
    """What MLflow is given for a ``uri`` that may be a path.

    A folder gets an SQLite file inside it, as MLflow no longer starts a store of plain files.
    """
    if uri.startswith(f"{_SQLITE}~"):  # the shell leaves it alone there
        return _SQLITE + os.path.expanduser(uri.removeprefix(_SQLITE))  # noqa: PTH111
    is_folder = uri.startswith("file:")
    if not (is_folder or names_a_file(uri)):
        return uri
    path = Path(url2pathname(urlparse(uri).path) if is_folder else uri).expanduser().absolute()
    if any(path.glob("*/meta.yaml")):  # a store of plain files with earlier runs
        os.environ.setdefault("MLFLOW_ALLOW_FILE_STORE", "true")
        return path.as_uri()
    if is_folder or path.is_dir() or uri.endswith(("/", os.sep)):
        path /= "mlflow.db"
    return _SQLITE + re.sub("[?%]", lambda match: quote(match[0]), path.as_posix())


def log_run(run: Run, uri: str, experiment: str) -> str | None:
    """Log ``run`` and return how to look at it.

    ``uri`` is the path of an SQLite file or of a folder, or anything that MLflow takes. A failure
    is a warning: the results are already on disk.
    """
    uri = _store_uri(uri)
    store = _sqlite_file(uri)
    try:
        if store:
            store.parent.mkdir(parents=True, exist_ok=True)
        # Two processes that create one database at the same time corrupt it.
        with FileLock(f"{store}.lock") if store else nullcontext():
            client = _client(uri)
            artifacts = (store.parent / "mlruns").as_uri() if store else None
            tags = {"code_version": code_version()}
            _log(client, _experiment(client, experiment, artifacts), run, tags)
    except Exception as error:  # MLflow passes on whatever its database or network layer raises
        cause = without_password(" ".join(str(error).split())).removesuffix(".")
        if any(isinstance(earlier, ConnectionError | Timeout) for earlier in causes(error)):
            cause = "it does not answer"
        message = (
            f"the run was not logged to MLflow at {without_password(uri)}: {cause}; "
            "its results are saved in the output folder"
        )
        warnings.warn(message, BeatshapeWarning, stacklevel=2)
        return None
    if uri.startswith(("http", "databricks", "arn:", "azureml:")):
        return without_password(uri)
    # After "make demo" the environment is not activated.
    program = "mlflow" if shutil.which("mlflow") else str(Path(sys.executable).with_name("mlflow"))
    words = [program, "ui", "--backend-store-uri", without_password(uri)]
    allowing = "MLFLOW_ALLOW_FILE_STORE=true " if uri.startswith("file:") else ""
    return f"MLFLOW_DISABLE_TELEMETRY=true {allowing}{shlex.join(words)}"
