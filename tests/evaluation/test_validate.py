"""Scoring a fitted model as it is, and recalibrating it."""

import json
from dataclasses import replace
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
from helpers import altered, read_table, small_classifier
from scipy.optimize import brentq
from scipy.special import expit, logit
from scipy.stats import linregress
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape._utils import bloom
from beatshape.evaluation.validation.calibration import calibration
from beatshape.pipeline.operating_point import fit_sigmoid
from beatshape.tasks import Binary, Regression

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
QUICK = bs.Protocol(repeats=1, resamples=40)


def in_memory(data):
    return replace(data, records=[record.read() for record in data.records])


@pytest.fixture(scope="module")
def home():
    return in_memory(bs.load_simulated(20))


@pytest.fixture(scope="module")
def away():
    return in_memory(bs.load_simulated(20, seed=5))


@pytest.fixture(scope="module")
def model(home):
    return small_classifier().fit(home.records, home.labels)


def test_it_scores_as_it_is_and_inverted_labels_give_the_opposite(model, away):
    chances, calls = model.predict_proba(away.records)[:, 1], model.predict(away.records)
    metrics = bs.validate(model, away, QUICK).metrics
    assert metrics["auc"] == pytest.approx(roc_auc_score(away.labels, chances))
    assert metrics["sensitivity"] == pytest.approx(calls[away.labels == 1].mean())
    assert metrics["specificity"] == pytest.approx(1 - calls[away.labels == 0].mean())
    assert (metrics["n_trained_on"], metrics["likely_causes"]) == (0, [])
    inverted = bs.validate(model, replace(away, labels=1 - away.labels), QUICK).metrics
    assert inverted["auc"] == pytest.approx(1 - metrics["auc"])


def test_the_calibration_figures_agree_with_other_libraries():
    rng = np.random.default_rng(0)
    odds = rng.normal(-2, 2, 3000)
    labels = (rng.random(3000) < expit(0.6 * odds + 1)).astype(int)
    table = pd.DataFrame({"label": labels, "probability": expit(odds), "patient": range(3000)})
    found = calibration(table, Binary())
    theirs = LogisticRegression(C=np.inf, tol=1e-10).fit(odds[:, None], labels)
    assert found["calibration_slope"] == pytest.approx(theirs.coef_.item(), abs=1e-4)
    level = brentq(lambda shift: expit(odds + shift).mean() - labels.mean(), -9, 9)
    assert found["calibration_intercept"] == pytest.approx(level)
    assert found["calibration_slope_low"] < 0.6 < found["calibration_slope_high"]
    assert calibration(pd.concat([table, table]), Binary()) == pytest.approx(
        found
    )  # patients are the units
    assert np.isnan(calibration(table.assign(label=odds > 0), Binary())["calibration_slope"])
    numbers = pd.DataFrame({"label": 2 * odds + labels, "predicted": odds, "patient": range(3000)})
    assert calibration(numbers, Regression())["calibration_slope"] == pytest.approx(
        linregress(odds, numbers["label"]).slope
    )


def test_an_earlier_slope_gives_way_only_to_evidence():
    rng = np.random.default_rng(0)
    odds = rng.normal(0, 2, 3000)
    labels = (rng.random(3000) < expit(0.5 * odds)).astype(int)
    assert fit_sigmoid(odds, labels, 1.0)[0] == pytest.approx(0.5, abs=0.05)
    assert abs(fit_sigmoid(odds[:12], labels[:12], 1.0)[0] - 1) < 0.15


def test_a_filter_knows_its_own_digests_and_few_others():
    own, others = [f"own {n}" for n in range(2000)], [f"other {n}" for n in range(20_000)]
    assert bloom.recognised([known := bloom.filter_of(own)], own).all()
    assert bloom.recognised([known], others).sum() <= 2


def test_training_records_are_named_under_any_name(model, home, away, tmp_path):
    renamed = [replace(r, id=f"x{n}", patient=f"p{n}") for n, r in enumerate(home.records[:5])]
    mixed = bs.Dataset("mixed", [*renamed, *away.records], np.r_[home.labels[:5], away.labels])
    result = bs.validate(bs.save_model(model, tmp_path, home), mixed, QUICK)
    assert result.predictions.query("trained_on == 1")["record"].tolist() == [r.id for r in renamed]
    assert f"trained on 5 of these {len(mixed.records)} records" in " ".join(
        result.metrics["notes"]
    )
    assert result.metrics["unseen"]["auc"] == bs.validate(model, away, QUICK).metrics["auc"]
    assert all(b"simulated0" not in file.read_bytes() for file in tmp_path.iterdir())


def doubled(signal):
    signal *= 2


def reversed_chest(signal):
    signal[6:] = signal[:5:-1].copy()


def monitor(signal):
    from scipy.signal import butter, sosfilt

    signal[:] = sosfilt(butter(2, 1, "highpass", fs=500, output="sos"), signal)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (doubled, "wrong unit or gain"),
        (reversed_chest, "V1 looks like its V6"),
        (monitor, "high-pass"),
    ],
)
def test_a_technical_shift_is_named(model, away, change, words):
    result = bs.validate(
        model, replace(away, records=[altered(r, change) for r in away.records]), QUICK
    )
    assert words in " ".join(result.causes)
    if change is reversed_chest:
        sizes = result.shift["shift"].abs().groupby(result.shift["lead"]).mean()
        assert sizes["V1"] > 3 * sizes["II"]


def test_recalibration_keeps_the_ranking_and_leaves_the_model_alone(model, away, tmp_path):
    before = model.predict_proba(away.records)[:, 1]
    result = bs.validate(model, away, QUICK, recalibrate=True, sensitivity=1.0)
    np.testing.assert_array_equal(model.predict_proba(away.records)[:, 1], before)
    moved = bs.load_model(bs.save_model(result.model, tmp_path, away))
    after = moved.predict_proba(away.records)[:, 1]
    assert np.corrcoef(logit(before), logit(after))[0, 1] == pytest.approx(1)
    assert after.mean() == pytest.approx(away.labels.mean(), abs=0.05)
    assert moved.predict(away.records)[away.labels == 1].all()
    assert moved.description_["recalibration"]["n_records"] == len(away.records)
    assert moved.has_seen(away.records).all()
    # The lowest case is below the threshold of the folds that lack it.
    assert result.metrics["recalibrated"]["sensitivity"] < 1
    assert result.recalibrated.predictions.groupby("patient")["fold"].nunique().max() == 1
    assert "Too few cases to recalibrate well" in " ".join(result.metrics["notes"])


def test_the_sensitivity_that_is_asked_for_holds_on_average_for_new_cases(model):
    rng, labels, found = np.random.default_rng(0), np.arange(40)[:, None] < 10, []
    for _ in range(60):
        moved = model.recalibrated(
            rng.normal(2 * labels, 1), labels.astype(int), Binary(), {"sensitivity": 0.9}
        )
        found.append(moved.answer_to(rng.normal(2, 1, (500, 1)))[1].mean())
    assert np.mean(found) == pytest.approx(10 / 11, abs=0.03)


def test_a_number_is_validated_and_recalibrated(home, away):
    def rates(data, unit):
        values = [unit * 60 / bs.analyse(record).rr for record in data.records]
        return replace(data, labels=np.array(values), targets=["rate"], kind="regression")

    model = bs.BeatRegressor([bs.Clinical()], bs.tabular(LogisticRegression(), select=1))
    model.fit(home.records, rates(home, 1).labels)
    metrics = bs.validate(model, rates(away, 2), QUICK, recalibrate=True).metrics
    assert metrics["calibration_slope"] == pytest.approx(2, rel=0.1)
    assert metrics["recalibrated"]["mae"] < 1 < 50 < metrics["mae"]
    with pytest.raises(bs.BeatshapeError, match="predicts a number, but infarction is yes or no"):
        bs.validate(model, away)


def test_a_watchs_records_get_the_shipped_model_of_lead_i(away):
    records = [replace(r, signal=r.signal[:1], leads=["I"]) for r in away.records]
    result = bs.validate(None, replace(away, records=records), QUICK)
    own = bs.predict_records(bs.load_model(leads="I", targets="MI"), records)
    assert result.predictions["probability"].tolist() == pytest.approx(own["probability"].tolist())
    assert "the model for lead I" in " ".join(result.metrics["notes"])


def test_what_cannot_be_done_is_refused(model, away):
    few = away.without({record.id: "spare" for record in away.records[8:]})
    death = replace(away, targets=["death"])
    for given, data, options, words in (
        (small_classifier(), away, {}, "not fitted"),
        (model, few, {"recalibrate": True}, "too few cases to recalibrate"),
        (model, away, {"sensitivity": 0.9}, "its own threshold"),
        (None, death, {}, "no target called death"),
        (model, death, {"target": "nothing"}, "no target 'nothing'"),
    ):
        with pytest.raises((bs.BeatshapeError, AttributeError), match=words):
            bs.validate(given, data, **options)


@pytest.mark.draws
def test_the_command_sets_models_side_by_side_and_tracks_them(cli, model, home):
    bs.save_model(model, "my run/model", home)
    words = ["validate", "data.patients=12", "seed=5", "evaluation.resamples=40", "compute.jobs=1"]
    code, out, err = cli(*words, "trained=[my run,shipped]", "recalibrate=true", "output=out")
    assert code == 0, err
    assert "calibration_slope" in set(read_table(out)["metric"])
    assert "For shipped, MI answers infarction." in err
    board, gaps = pd.read_csv("out/leaderboard.csv"), pd.read_csv("out/differences.csv")
    assert board["model"].tolist() == ["my run", "shipped"]
    assert gaps["difference"].item() == pytest.approx(-board["auc"].diff().iloc[1], abs=1e-5)
    page, metrics = (
        Path("out/report.html").read_text(),
        json.loads(Path("out/metrics.json").read_text()),
    )
    assert "differ from the training data" in page and "Calibration before and after" in page
    assert bs.load_model("out").description_["training"]["n_records"] == len(home.records)
    client = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    runs = client.search_runs(client.get_experiment_by_name("beatshape").experiment_id)
    assert metrics["calibration_intercept"] in [
        run.data.metrics["calibration_intercept"] for run in runs
    ]
    for more, cause in (
        (["model=svm"], "model cannot be set"),
        (["trained=out", "output=out"], "holds the model to validate"),
        (["trained=nowhere"], "not a saved model"),
    ):
        assert cause in cli(*words, *more)[2]
    assert "is for beatshape validate" in cli("run", "recalibrate=true")[2]
