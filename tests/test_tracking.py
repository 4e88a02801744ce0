import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import requests
from helpers import BEATSHAPE, SMALL, free_port, wait_for
from mlflow.pyfunc.scoring_server import invocations

import beatshape as bs
from beatshape.tracking import Run, log_run

SMALLER = ["evaluation.folds=2", "beats.leads=[II]"]


def runs(uri):
    client = mlflow.MlflowClient(uri)
    return client, client.search_runs([client.get_experiment_by_name("beatshape").experiment_id])


@pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
def test_two_runs_at_once_on_a_new_store_and_an_empty_cache(tmp_path):
    started = [
        subprocess.Popen(
            [*BEATSHAPE, "run", *SMALL, *SMALLER, f"output={name}"],
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
        )
        for name in "ab"
    ]
    for process in started:
        assert "mlflow ui --backend-store-uri sqlite:///" in process.communicate()[1]
        assert process.returncode == 0
    client, (run, _) = runs(f"sqlite:///{tmp_path}/mlflow.db")
    metrics = json.loads((tmp_path / "a" / "metrics.json").read_text())
    assert (run.info.status, run.data.metrics["auc"]) == ("FINISHED", metrics["auc"])
    assert run.data.params["model.estimator.C"] == "0.01"
    assert run.data.tags["data_fingerprint"] == metrics["data_fingerprint"]
    assert run.data.tags["code_version"].startswith(bs.__version__)
    logged = {artifact.path for artifact in client.list_artifacts(run.info.run_id)}
    assert {"config.yaml", "predictions.csv", "figures", "model", "report.html"} <= logged

    records = bs.load_simulated(2, seed=5).records
    through_mlflow = mlflow.pyfunc.load_model(f"{run.info.artifact_uri}/model").predict(records)
    assert through_mlflow.equals(bs.predict_records(bs.load_model(tmp_path / "a"), records))

    (used,) = run.inputs.dataset_inputs
    assert used.dataset.name == "simulated cohort"
    assert json.loads(used.dataset.profile)["n_records"] == metrics["n_records"]
    written = (tmp_path / run.data.params["output"] / ".beatshape-files").stat().st_mtime
    assert run.info.start_time / 1000 < written < run.info.end_time / 1000


@pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
def test_a_runs_model_is_registered_and_predicts_in_every_way(cli, monkeypatch):
    uri = f"sqlite:///{Path.cwd()}/store.db?timeout=30"
    assert cli("run", *SMALL, *SMALLER, "output=o", f"tracking.uri={uri}")[0] == 0
    cli("simulate", "--patients", 2, "--output", "new")
    paths = ["new/simulated000_0", "new/simulated001_0"]
    expected = bs.predict_records(bs.load_model("o"), paths)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    (run,) = runs(uri)[1]
    mlflow.register_model(f"runs:/{run.info.run_id}/model", "infarction")
    model = mlflow.pyfunc.load_model("models:/infarction/1")
    assert "record" in model.metadata.get_input_schema().input_names()
    assert model.metadata.get_output_schema().input_names() == list(expected)
    table = pd.DataFrame({"ward": "a", "record": paths})
    for given in (paths, "new", table, table["record"], {"record": paths}, np.array(paths)):
        assert model.predict(given).equals(expected)
    pd.testing.assert_frame_equal(model.predict(paths[0]), expected[:1], atol=1e-6)

    for body in ({"inputs": paths}, {"dataframe_records": table.to_dict("records")}):
        served = invocations(json.dumps(body), "application/json", model, model.input_schema)
        assert pd.DataFrame(json.loads(served.response)["predictions"])["record"].tolist() == paths

    table[["record"]].to_csv("in.csv", index=False)
    words = f"models predict -m runs:/{run.info.run_id}/model -i in.csv -t csv -o out.json"
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    subprocess.run(["mlflow", *words.split(), "--env-manager", "local"], check=True)
    found = pd.DataFrame(json.loads(Path("out.json").read_text())["predictions"])
    assert found["probability"].tolist() == pytest.approx(expected["probability"].tolist())


@pytest.mark.parametrize(
    "uri",
    [
        "databricks",
        "databricks://team",
        "sqlite:///a.db?timeout=9",
        "sqlite:///:memory:",
        "file:r",
        ".",
    ],
)
def test_a_tracking_uri_is_passed_on_unharmed(uri, monkeypatch, tmp_path):
    def refuse(given):
        raise OSError(f"given <{given}>")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(mlflow, "MlflowClient", refuse)
    with pytest.warns(bs.BeatshapeWarning) as warned:
        log_run(Run("x", {}, {}), uri, "x")
    assert f"given <{uri}>" in str(warned[0].message)


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    command += ["--backend-store-uri", f"sqlite:///{tmp_path}/server.db"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, start_new_session=True
    ) as process:

        def answers():
            try:
                return requests.get(f"http://127.0.0.1:{port}/health", timeout=5).ok
            except requests.RequestException:
                return False

        try:
            wait_for(answers)
            yield f"http://127.0.0.1:{port}"
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def test_comparisons_and_trials_are_children_on_a_real_server(cli, server):
    code, _, err = cli(
        "compare", *SMALL, "compare.features=[waveform]", *SMALLER, f"tracking.uri={server}"
    )
    assert (code, f"MLflow: {server}" in err) == (0, True), err
    client, found = runs(server)
    (parent,) = [run for run in found if "mlflow.parentRunId" not in run.data.tags]
    children = {
        run.data.params["features"]
        for run in found
        if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id
    }
    assert children == {"waveform", "clinical", "clinical+waveform"}
    assert "leaderboard.csv" in {
        artifact.path for artifact in client.list_artifacts(parent.info.run_id)
    }
    cli("tune", *SMALL, "search.trials=2", *SMALLER, f"tracking.uri={server}")
    assert sum("inner_auc" in run.data.metrics for run in runs(server)[1]) == 6


def test_an_unreachable_server_loses_nothing_and_no_password_is_kept(cli, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    code, _, err = cli(
        "run",
        *SMALL,
        *SMALLER,
        "output=o",
        f"tracking.uri=http://me:secret@127.0.0.1:{free_port()}",
    )
    assert (code, "was not logged to MLflow" in err) == (0, True)
    assert Path("o/model/model.json").exists()
    assert (
        "secret" not in err + Path("o/config.yaml").read_text() + Path("o/report.html").read_text()
    )
