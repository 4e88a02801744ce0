import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import requests
from helpers import BEATSHAPE, SMALL, free_port, wait_for
from mlflow.pyfunc.scoring_server import invocations
from sklearn.metrics import auc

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
    ],
)
def test_a_tracking_uri_is_passed_on_unharmed(uri, monkeypatch, tmp_path):
    def refuse(given):
        raise OSError(f"{'a long story, ' * 30}given <{given}>")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(mlflow, "MlflowClient", refuse)
    with pytest.warns(bs.BeatshapeWarning) as warned:
        log_run(Run("x", {}, {}), uri, "x")
    assert f"given <{uri}>" in str(warned[0].message)


def test_a_folder_is_a_store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for uri in ("new/", "new", (tmp_path / "new").as_uri()):
        assert log_run(Run(uri, {}, {"auc": 0.5}), uri, "beatshape").endswith("new/mlflow.db")
    assert len(runs(f"sqlite:///{tmp_path}/new/mlflow.db")[1]) == 3

    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    mlflow.MlflowClient(uri := (tmp_path / "old").as_uri()).create_experiment("beatshape")
    monkeypatch.delenv("MLFLOW_ALLOW_FILE_STORE")
    assert uri in log_run(Run("x", {}, {}), "old", "beatshape")
    assert len(runs(uri)[1]) == 1


@contextmanager
def listening(folder, *words):
    """Runs one of MLflow's servers on loopback, and gives its address."""
    port = free_port()
    command = [sys.executable, "-m", "mlflow", *words, "--host", "127.0.0.1", "--port", str(port)]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        [*command, "--workers", "1"], cwd=folder, env=environment, start_new_session=True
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


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    store = f"sqlite:///{tmp_path}/server.db"
    with listening(tmp_path, "server", "--backend-store-uri", store) as address:
        yield address


@pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
def test_a_served_model_takes_a_posted_signal_with_covariates(cli, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    cli("simulate", "--patients", 12, "--duration", 5, "--output", "ecgs")
    words = ["data=folder", "data.root=ecgs", "data.covariates=[age,sex]", "tracking=none"]
    words += ["features=clinical+covariates", "model=logistic", "compute.jobs=1", "output=o"]
    assert cli("run", *words, "evaluation.resamples=20", *SMALLER)[0] == 0
    record = bs.read_record("ecgs/simulated000_0")
    covariates = {"record": "mine", "age": 71, "sex": "F"}
    expected = bs.predict_records(
        bs.load_model("o"), [replace(record, id="mine")], covariates=pd.DataFrame([covariates])
    )["probability"][0]
    microvolts = np.rint(1000 * record.signal).astype(int)
    row = covariates | {"signal": microvolts.tolist(), "fs": 500, "unit": "uV"}
    two_leads = row | {"signal": microvolts[[7, 1]].T.tolist(), "leads": ["V2", "II"]}
    with listening(".", "models", "serve", "-m", "o/model", "--env-manager", "local") as address:

        def post(body):
            return requests.post(f"{address}/invocations", json=body, timeout=60)

        for body in ({"dataframe_records": [row]}, {"dataframe_records": [two_leads]}):
            (answer,) = post(body).json()["predictions"]
            assert answer["probability"] == pytest.approx(expected, abs=1e-3)
        example = json.loads(Path("o/model/serving_input_example.json").read_text())
        assert post(example).json()["predictions"][0]["status"].startswith("ok")
        del row["fs"]
        assert "mine: a signal needs fs" in post({"dataframe_records": [row]}).text
    model = mlflow.pyfunc.load_model("o/model")
    assert model.predict(model.input_example)["probability"].notna().all()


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
    assert "for infarction on simulated cohort" in parent.info.run_name
    logged = {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}
    assert "leaderboard.csv" in logged and "review.html" not in logged
    child = next(run for run in found if run.data.params.get("features") == "clinical")
    assert child.data.params["target"] == "infarction"
    folder = Path(client.download_artifacts(child.info.run_id, "", "."))
    rows, curve = (pd.read_csv(folder / name) for name in ("predictions.csv", "curves/roc.csv"))
    assert (rows["predicted"][rows["label"] == 1]).mean() == child.data.metrics["sensitivity"]
    assert auc(*curve.to_numpy().T) == pytest.approx(child.data.metrics["auc"], abs=0.005)
    assert len(client.get_metric_history(child.info.run_id, "roc.sensitivity")) == 99
    cli(
        "tune",
        *SMALL,
        "search.trials=2",
        *SMALLER,
        f"tracking.uri={server}",
        "tracking.signals=true",
    )
    found = runs(server)[1]
    assert sum("inner_auc" in run.data.metrics for run in found) == 6
    (tuned,) = (run.info.run_id for run in found if run.info.run_name.startswith("tune"))
    assert "review.html" in {artifact.path for artifact in client.list_artifacts(tuned)}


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
