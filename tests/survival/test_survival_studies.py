"""A time to an event, from a labels table to a report and to new records. All is simulated."""

import json
from dataclasses import replace
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
from helpers import heart, read_table
from sklearn.preprocessing import FunctionTransformer

import beatshape as bs
from beatshape.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
QUICK = bs.Protocol(folds=3, repeats=1, resamples=100)
TO_DEATH = ["data.target=died", "data.time=days", "data.horizon=365"]


def hazards(patients, seed=0, competing=0.0):
    """A table whose ``marker`` multiplies the hazard, with 70 % censored; and the true risks."""
    rng = np.random.default_rng(seed)
    marker = rng.normal(size=patients).round(2)
    rate, other_rate = np.exp(marker) / 1500, competing / 1500
    times = [
        rng.uniform(1, 1000, patients),
        rng.exponential(1 / rate),
        rng.exponential(1 / (other_rate + 1e-12), patients),
    ]
    table = pd.DataFrame(
        {
            "marker": marker,
            "noise": rng.normal(size=patients).round(2),
            "days": np.ceil(np.min(times, axis=0)),
            "died": np.argmin(times, axis=0),
        }
    )
    return table, rate / (rate + other_rate) * -np.expm1(-365 * (rate + other_rate))


@pytest.fixture(scope="module")
def cohort():
    """One signal at 900 gains, as identical ones would be taken for one patient."""
    first = heart(np.arange(0.5, 4, 0.8), duration=4)
    records = [
        bs.Record(first.signal[1:2] * (1 + n / 1000), first.fs, ["II"], id=str(n))
        for n in range(900)
    ]
    data = bs.Dataset("simulated", records, hazards(900)[0][["days", "died"]], horizon=365)
    return bs.prepare(
        data, [bs.BeatSurvival([bs.Demographics()], bs.Cox(), bs.BeatExtractor(["II"]))]
    )


def evaluated(cohort, table, model, **options):
    columns = table[["marker", "noise"]].to_numpy()
    look_up = FunctionTransformer(lambda X: columns[[int(beats.source.id) for beats in X]])
    labels = table[["days", "died"]]
    data = bs.Dataset("simulated", cohort.data.records, labels, "death", horizon=365)
    pipeline = bs.BeatSurvival([look_up], model, bs.BeatExtractor(["II"]), **options)
    return bs.evaluate(pipeline, replace(cohort, data=data), QUICK)


@pytest.mark.parametrize(
    ("model", "competing"),
    [(bs.Cox(1), 0), (bs.Cox(1), 3), (bs.PointScore(), 0), (bs.Ensemble(trees=60, leaves=4), 0)],
)
def test_risks_are_near_the_truth(cohort, model, competing):
    table, truth = hazards(900, competing=competing)
    assert competing or np.mean(table["died"] == 0) == pytest.approx(0.7, abs=0.03)
    result = evaluated(cohort, table, model, sensitivity=0.8)
    risks = result.predictions.set_index("record")["probability"][[str(n) for n in range(900)]]
    assert risks.mean() == pytest.approx(truth.mean(), abs=0.03)
    assert np.abs(risks - truth).mean() < 0.06
    assert result.metrics["sensitivity"] == pytest.approx(0.8, abs=0.06)
    if not competing:
        assert result.metrics["hazard_ratio_low"] < np.e < result.metrics["hazard_ratio_high"] + 0.2


def test_shuffled_outcomes_give_a_c_of_a_half(cohort):
    table = hazards(900)[0]
    table[["days", "died"]] = table[["days", "died"]].sample(frac=1, random_state=0).to_numpy()
    metrics = evaluated(cohort, table, bs.Cox(1)).metrics
    assert metrics["c_index_low"] < 0.5 < metrics["c_index_high"] < 0.6


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    main(["simulate", "--patients", "70", "--duration", "5", "--output", str(folder)])
    names = pd.read_csv(folder / "labels.csv")[["record", "patient", "age", "sex"]]
    table = names.join(hazards(len(names), seed=1)[0])
    table.assign(days=np.ceil(table["days"] * 0.6)).to_csv(folder / "labels.csv", index=False)
    return folder


@pytest.fixture
def words(root):
    data = ["data=folder", f"data.root={root}", "beats.leads=[II,V2]", f"beats.cache={root}/.cache"]
    quick = ["evaluation.folds=2", "evaluation.repeats=1", "evaluation.resamples=50"]
    return [*data, *TO_DEATH, "data.covariates=[marker,age]", *quick, "compute.jobs=1", "output=o"]


@pytest.mark.draws
def test_from_a_run_to_new_records_and_another_site(cli, words, root):
    code, _, err = cli("run", *words, "features=covariates+clinical")
    assert (code, "Kind: survival" in err) == (0, True), err
    metrics, rows = json.loads(Path("o/metrics.json").read_text()), pd.read_csv("o/predictions.csv")
    for name in ("c_index", "uno_c_index", "auc", "brier", "sensitivity", "specificity"):
        assert metrics[f"{name}_low"] <= metrics[name] <= metrics[f"{name}_high"]
    given = pd.read_csv(root / "labels.csv").set_index("record")
    pairs = given.loc[rows["record"], ["days", "died"]].to_numpy()
    assert (rows[["time", "label"]].to_numpy() == pairs).all()
    assert metrics["adjusted_for"] == ["marker", "age"]
    groups = pd.read_csv("o/subgroups.csv").query("factor == 'age'")
    assert groups["events"].sum() == metrics["n_events"]
    assert groups["c_index"][groups["events"] < 5].isna().tolist()[0]
    page = Path("o/report.html").read_text("utf-8")
    assert all(part in page for part in ("Kaplan–Meier", "Hazard ratio", "censor", "Cox"))
    assert "Platt" not in page and "logistic" not in page
    assert f"</b>. Of the {metrics['n_events']} events" in page

    paths = [str(root / name) for name in given.index[:3]]
    answers = read_table(
        cli("predict", "--model", "o", *paths, "--covariates", root / "labels.csv")[1]
    )
    served = mlflow.pyfunc.load_model("o/model").predict(
        given[:3].reset_index().assign(record=paths)
    )
    assert served["probability"].tolist() == pytest.approx(answers["probability"], abs=1e-3)
    data = bs.load_folder(
        root, "labels.csv", target="died", time="days", horizon=365, covariates=["marker", "age"]
    )
    explaining = ["explain", paths[0], "--model", "o", "--covariates", root / "labels.csv"]
    code, _, err = cli(*explaining, "--leads", "II", "--output", "one.html")
    assert code == 0 and "365 days" in Path("one.html").read_text("utf-8"), err

    validating = [
        "validate",
        *(w for w in words if "beats.leads" not in w),
        "trained=o",
        "output=v",
    ]
    code, _, err = cli(*validating, "recalibrate=true", "tracking=none")
    assert code == 0, err
    moved = bs.load_model("v").predict(data.records).mean()
    assert moved == pytest.approx(metrics["observed_risk"], abs=0.05)
    assert (
        "has the horizon 365 days, and the data 200 days" in cli(*validating, "data.horizon=200")[2]
    )


def test_compare_tune_and_screen(cli, words):
    words = [*words, "tracking=none"]
    code, out, err = cli("compare", *words, "features=covariates,demographics", "model=cox")
    board = read_table(out).set_index("features")["c_index"]
    assert (code, board.index[0]) == (0, "covariates"), err
    (gap,) = pd.read_csv("o/differences.csv").to_dict("records")
    assert abs(gap["difference"]) == pytest.approx(np.ptp(board), abs=2e-3)

    code, _, err = cli("tune", *words, "features=covariates", "search.trials=3", "output=t")
    assert (code, "Nested C-index" in err) == (0, True), err
    code, _, err = cli("run", *words, "features=covariates", "model=score", "output=p")
    assert code == 0, err
    assert pd.read_csv("p/totals.csv")["risk"].is_monotonic_increasing

    code, _, err = cli("screen", *words, "features=covariates", "output=s")
    assert code == 0, err
    first = pd.read_csv("s/screen.csv").iloc[0]
    assert ("marker" in first["column"], first["effect_low"] > 1) == (True, True)


def loaded(root, tmp_path, change, **options):
    table = pd.read_csv(root / "labels.csv")
    change(table).to_csv(tmp_path / "changed.csv", index=False)
    options = {"target": "died", "time": "days", "horizon": 365} | options
    return bs.load_folder(root, tmp_path / "changed.csv", **options)


def test_end_dates_and_a_competing_event_are_read(root, tmp_path):
    plain = loaded(root, tmp_path, lambda table: table)

    def dated(table):
        starts = pd.Timestamp("2020-01-13 14:30") + pd.to_timedelta(table.index, "D")
        ends = (starts + pd.to_timedelta(table["days"], "D")).dt.strftime("%d.%m.%Y")
        return table.assign(date=starts, days=ends)

    assert (loaded(root, tmp_path, dated).labels == plain.labels).all()
    expected = np.where(
        (plain.labels[:, 1] == 0) & (plain.metadata["noise"] > 0), 2, plain.labels[:, 1]
    )
    as_column = loaded(root, tmp_path, lambda t: t.assign(moved=t["noise"] > 0), competing="moved")
    words = np.array(["no", "yes", "moved"])
    as_value = loaded(
        root, tmp_path, lambda t: t.assign(died=words[expected.astype(int)]), competing="moved"
    )
    assert as_column.labels[:, 1].tolist() == as_value.labels[:, 1].tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(days=t["days"] - 100), {}, "is a negative time"),
        (lambda t: t.assign(days=t["days"].where(t["died"] == 1)), {}, "end of their follow-up"),
        (lambda t: t, {"horizon": 5000}, "5000 days is beyond the follow-up"),
        (lambda t: t.assign(died=t["died"] * (t.index < 6)), {}, "too few events"),
        (lambda t: t, {"horizon": None}, "such as data.horizon=365"),
        (lambda t: t, {"time": None}, "name it with data.time"),
        (lambda t: t.assign(died=t.index % 3), {}, "add data.competing=2"),
        (lambda t: t.assign(days="2021-05-06"), {}, "name that column with data.date"),
        (lambda t: t.assign(days=t["days"] + 44_000), {}, "a spreadsheet's date"),
    ],
)
def test_a_wrong_follow_up_is_named(root, tmp_path, change, options, message):
    with pytest.raises(bs.BeatshapeError, match=message):
        data = loaded(root, tmp_path, change, **options)
        bs.evaluate(bs.BeatSurvival([bs.Demographics()], bs.Cox()), data, QUICK)
