import json
import re
import shutil
import subprocess
from pathlib import Path

import optuna
import pandas as pd
import pytest
from helpers import BEATSHAPE, UNTRACKED, read_table, wait_for

from beatshape.config import composing


@pytest.mark.draws
def test_a_run_writes_the_designed_files_to_an_awkward_path(cli):
    folder = Path("résultats [1], ~a ${x}")
    code, out, err = cli("run", *UNTRACKED, f"output={folder}")
    assert code == 0, err
    metrics = json.loads((folder / "metrics.json").read_text())
    predictions = pd.read_csv(folder / "predictions.csv")
    assert list(predictions) == [
        "record",
        "patient",
        "repeat",
        "fold",
        "label",
        "probability",
        "predicted",
    ]
    assert metrics["sensitivity"] == pytest.approx(
        predictions.query("label == 1")["predicted"].mean()
    )
    assert (metrics["n_patients"], metrics["n_records"], metrics["simulated"]) == (
        16,
        len(predictions),
        True,
    )
    assert read_table(out).set_index("metric").loc["auc", "value"] == round(metrics["auc"], 3)
    page = (folder / "report.html").read_text()
    assert all("beatshape download ptb" in text for text in (err, page))
    assert set(re.findall('(?:src|href)="(.....)', page)) == {"data:", "revie"}
    assert (folder / "model" / "model.json").exists()
    assert len(lines := err.replace("warning: ", "").splitlines()) == len(set(lines))


@pytest.mark.draws
def test_users_text_stays_text(cli):
    cli("simulate", "--patients", 8, "--output", "own")
    labels = pd.read_csv("own/labels.csv")
    labels["patient"] = ["=HYPERLINK(1)", "<script>alert(1)</script>", *labels["patient"][2:]]
    pd.concat([labels, pd.DataFrame([{"record": "<b>gone", "patient": "x", "label": 0}])]).to_csv(
        "own/labels.csv", index=False
    )
    assert (
        cli(
            "run", *UNTRACKED[1:], "data=folder", "data.root=own", "evaluation.folds=2", "output=o"
        )[0]
        == 0
    )
    page = Path("o/report.html").read_text()
    assert "<script>" not in page + Path("o/review.html").read_text()
    assert "&lt;b&gt;gone" in page
    assert "The data is simulated" in page
    assert ",'=HYPERLINK(1)," in Path("o/predictions.csv").read_text()


def test_multirun_and_the_printed_config(cli):
    code, out, _ = cli("run", "--multirun", *UNTRACKED, "model=svm,lead_vote", "output=o")
    assert (code, set(read_table(out)["job"])) == (0, {0, 1})
    assert json.loads(Path("o/1/metrics.json").read_text())["pipeline"] == "spiral / lead_vote"
    assert Path("o/1/references.npz").exists()
    out = cli("run", "features=phase+knmk", "--cfg", "job", "seed=7")[1]
    assert ("PhasePortrait" in out, "Topology" in out, "random_state: 7" in out) == (
        True,
        False,
        True,
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["data=ptb"], "beatshape download ptb"),
        (["data=ptbxl", "data.root=empty"], "empty is empty"),
        (["data=folder"], "data.root is needed"),
        (["data=folder", "data.root=one"], "single class"),
        (["data.patients=4"], "4 patients, fewer than the 5 folds"),
        (["model=forrest"], "no config model/forrest; choose from auto, blend"),
        (["evaluation.fodls=3"], "fodls"),
        (["evaluation.folds=1"], "folds must be"),
        (["evaluation.scheme=official"], "no official split"),
        (["beats.leads=[I,V9]"], "unknown lead V9"),
        (["decision.sensitivity=95"], "between 0 and 1"),
        (["model.estimator.C=-1"], "'C' parameter"),
        (["+model.estimator.nope=1"], "nope"),
        (["what"], "what"),
        (["output=taken"], "report.html exists and beatshape did not make it"),
    ],
)
def test_bad_input_gets_one_line(cli, overrides, message):
    for folder in ("empty", "taken"):
        Path(folder).mkdir()
    Path("taken/report.html").write_text("mine")
    cli("simulate", "--patients", 1, "--output", "one")
    base = UNTRACKED[1:] if overrides[0].startswith("data") else UNTRACKED
    code, out, err = cli("run", *base, "compute.progress=false", *overrides)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert Path("taken/report.html").read_text() == "mine"


@pytest.mark.draws
def test_compare_ranks_every_family_with_every_model(cli):
    code, out, err = cli(
        "compare",
        *UNTRACKED,
        "compare.features=[knmk,demographics]",
        "compare.models=[logistic,lda]",
        "output=o",
    )
    assert code == 0, err
    board = pd.read_csv("o/leaderboard.csv")
    assert list(board)[:3] == ["features", "model", "sensitivity"]
    assert len(board) == len(read_table(out)) == 6
    assert set(pd.read_csv("o/differences.csv")["question"].str[:7]) == {"against", "added t"}


def finished_trials(journal):
    storage = optuna.storages.JournalStorage(
        optuna.storages.journal.JournalFileBackend(str(journal))
    )
    studies = (
        optuna.load_study(study_name=name, storage=storage)
        for name in optuna.get_all_study_names(storage)
    )
    return {
        (s.study_name, t.number, t.datetime_complete, t.value)
        for s in studies
        for t in s.trials
        if t.state.name in ("COMPLETE", "PRUNED")
    }


def test_a_killed_tuning_resumes_and_its_winner_runs(cli):
    words = [
        "tune",
        *UNTRACKED,
        "evaluation.folds=2",
        "search=full",
        "features=clinical+wavelet",
        "search.trials=8",
    ]
    words.remove("features=clinical")
    journal = Path("killed/study.log")
    with subprocess.Popen(
        [*BEATSHAPE, *words, "output=killed"], stderr=subprocess.DEVNULL
    ) as process:
        wait_for(lambda: journal.exists() and journal.read_text().count('"state":1') >= 7)
        process.kill()
    before = finished_trials(shutil.copy(journal, "copy.log"))
    assert 7 <= len(before) < 24
    with journal.open("a") as stream:
        stream.write('{"op_code":4,"wor')

    code, _, err = cli(*words, "output=killed")
    assert (code, "(optimistic)" in err) == (0, True), err
    after = finished_trials(journal)
    assert (before <= after, len(after)) == (True, 24)
    cli(*words, "output=whole")
    for name in ("trials.csv", "predictions.csv", "experiment/best.yaml"):
        assert Path("killed", name).read_text() == Path("whole", name).read_text()

    best = (
        pd.read_csv("killed/trials.csv")
        .query("study == 'final' and state == 'complete'")
        .nlargest(1, "inner_auc")
    )
    winner = composing.load(["experiment=best"], ["killed"])
    assert winner["model"]["estimator"]["C"] == pytest.approx(
        best["model.estimator.C"].item(), rel=1e-5
    )
    assert list(winner["features"]) == ["clinical", "wavelet"]
    rest = ["data.patients=16", "compute.jobs=1", "tracking=none", "evaluation.repeats=1"]
    assert cli("run", "--config-dir", "killed", "experiment=best", *rest)[0] == 0


def test_the_main_job_on_the_ptb_sample(cli, real):
    code, _, err = cli(
        "run",
        "data=ptb",
        f"data.root={real / 'ptb'}",
        "output=o",
        "tracking=none",
        "compute.jobs=1",
        "evaluation.repeats=1",
        "decision.inner_folds=2",
    )
    metrics = json.loads(Path("o/metrics.json").read_text())
    assert (code, metrics["n_records"], metrics["n_patients"], metrics["n_excluded"]) == (
        0,
        106,
        76,
        44,
    ), err
    assert metrics["auc"] >= 0.95

    records = [
        real / "formats" / "s0433_re.xlsx",
        real / "ptb/patient211/s0433_re",
        real / "formats/HR00001",
        real / "ptbxl/records500/00000/00001_hr",
    ]
    records += [real / "formats" / "s0013_re.csv", real / "ptb/patient108/s0013_re"]
    found = read_table(cli("predict", "--model", "o/model", "--fs", 1000, *records)[1])[
        "probability"
    ].to_numpy()
    assert found[::2] == pytest.approx(found[1::2], abs=0.02)

    fast = sorted((real / "ptbxl" / "records500").rglob("*.hea"))
    slow = [str(path).replace("records500", "records100").replace("_hr", "_lr") for path in fast]
    code, out, _ = cli("predict", "--model", "o/model", "--jobs", 1, *fast, *slow)
    classes = read_table(out)["predicted"].to_numpy().reshape(2, 60)
    assert (classes[0] == classes[1]).sum() >= 57


@pytest.mark.parametrize("name", ["/data/ptb-1.0", "True", "nan", "007", "1e3", "a,b", "my data"])
def test_a_path_stays_text(name):
    assert composing.load([f"output={name}"])["output"] == name
