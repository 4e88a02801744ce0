"""Classes, numbers and covariates, from a folder to a report and to new records."""

import json
from dataclasses import replace
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
from helpers import read_table
from sklearn import metrics as reference
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline

import beatshape as bs
from beatshape.cli.main import main
from beatshape.report.outcome_plots import decision_curve

QUICK = bs.Protocol(folds=2, repeats=1, resamples=50)
LEADS = bs.BeatExtractor(["II", "V2"])
DATA = bs.load_simulated(24)
AGES = bs.Dataset("ages", DATA.records, [record.age for record in DATA.records], "years")
pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    """Overrides for a simulated folder whose table has an outcome of each kind."""
    root, rng = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0)
    main(["simulate", "--patients", "36", "--duration", "5", "--output", str(root)])
    table = pd.read_csv(root / "labels.csv")
    marker = rng.normal(size=36).round(2)
    table = table.assign(
        wall=table["site"].fillna("healthy"), marker=marker, ward=["A", "b", "B"] * 12
    )
    table["EF (%)"] = (55 + 8 * marker + rng.normal(0, 2, 36)).round(1)
    table["split"] = ["train"] * 24 + ["test"] * 12
    table.loc[0, "marker"] = np.nan
    table.drop(columns="site").to_csv(root / "labels.csv", index=False)
    data = ["data=folder", f"data.root={root}", "beats.leads=[II,V2]", f"beats.cache={root}/.cache"]
    return [*data, "evaluation=given", "evaluation.resamples=50", "compute.jobs=1", "output=o"]


def written():
    return json.loads(Path("o/metrics.json").read_text("utf-8")), pd.read_csv("o/predictions.csv")


@pytest.mark.draws
def test_classes_agree_with_scikit_learn_and_are_predicted(cli, words):
    code, _, err = cli(
        "run",
        *words,
        "data.target=wall",
        "features=clinical+spiral",
        "model=logistic",
        "tracking=none",
    )
    assert (code, "Kind: multiclass" in err, err.count("Too few cases")) == (0, True, 1), err
    metrics, rows = written()
    label, chance, call = (
        rows.pivot(index="record", columns="target", values=v)
        for v in ("label", "probability", "predicted")
    )
    assert chance.sum(axis=1).tolist() == pytest.approx([1] * 12)
    truth, predicted = label.idxmax(axis=1), call.idxmax(axis=1)
    assert predicted.equals(chance.idxmax(axis=1))
    assert metrics["auc"] == pytest.approx(
        reference.roc_auc_score(truth, chance, multi_class="ovr")
    )
    assert metrics["balanced_accuracy"] == pytest.approx(
        reference.balanced_accuracy_score(truth, predicted)
    )
    for name, ((tn, fp), (fn, tp)) in zip(
        label, reference.multilabel_confusion_matrix(truth, predicted), strict=True
    ):
        rates = [metrics["per_target"][name][key] for key in ("sensitivity", "specificity")]
        assert rates == pytest.approx([tp / (tp + fn), tn / (tn + fp)])
    record = Path(words[1].partition("=")[2], "simulated001_0")
    table = read_table(cli("predict", "--model", "o", record)[1])
    assert (table["target"].tolist(), table["predicted"].sum()) == (list(label), 1)
    why = bs.evidence(bs.load_model("o"), record, "anterior")
    assert why.base + why.columns["contribution"].sum() == pytest.approx(
        np.log(why.probability / (1 - why.probability))
    )


@pytest.mark.draws
def test_a_number_with_covariates_from_tuning_to_mlflow_and_predict(cli, words):
    question = ["data.target=EF (%)", "data.covariates=[marker,ward,age]", "features=covariates"]
    code, _, err = cli("tune", *words, *question, "model=logistic", "search.trials=2")
    assert (code, "Kind: regression" in err, "Nested MAE" in err) == (0, True, True), err
    metrics, rows = written()
    assert list(rows)[-2:] == ["label", "predicted"]
    pair, errors = (rows["label"], rows["predicted"]), rows["predicted"] - rows["label"]
    expected = {
        "mae": reference.mean_absolute_error(*pair),
        "rmse": reference.root_mean_squared_error(*pair),
        "r2": reference.r2_score(*pair),
        "bias": errors.mean(),
        "loa_lower": errors.mean() - 1.96 * errors.std(),
        "loa_upper": errors.mean() + 1.96 * errors.std(),
    }
    assert {key: metrics[key] for key in expected} == pytest.approx(expected)
    assert metrics["mae_low"] < metrics["mae"] < metrics["mae_high"] and metrics["r2"] > 0.5
    final = pd.read_csv("o/trials.csv").query("study == 'final'")
    assert metrics["best_inner_mae_optimistic"] == pytest.approx(final["inner_mae"].min(), 1e-4)
    tracked = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}").search_runs(
        "1", "metrics.mae > 0"
    )
    assert [run.data.metrics["mae"] for run in tracked] == pytest.approx([metrics["mae"]])

    root = Path(words[1].partition("=")[2])
    paths = [str(root / f"simulated00{number}_0") for number in (0, 1)]
    code, out, _ = cli("predict", "--model", "o", *paths)
    assert (code, "also needs marker, ward, age" in out) == (2, True)
    table = read_table(
        cli("predict", "--model", "o", *paths, "--covariates", root / "labels.csv")[1]
    )
    assert list(table) == ["record", "predicted", "status", "trained_on"]
    given = pd.read_csv(root / "labels.csv")[:2].assign(record=paths)
    served = mlflow.pyfunc.load_model("o/model").predict(given)
    assert served["predicted"].tolist() == pytest.approx(table["predicted"].tolist())
    assert table["predicted"][1] == pytest.approx(given["EF (%)"][1], abs=6)


@pytest.mark.draws
def test_compare_says_whether_the_ecg_adds_anything(cli, words):
    question = [
        "data.target=ef",
        "data.covariates=[marker]",
        "features=covariates,covariates+phase",
    ]
    code, out, err = cli("compare", *words, *question, "model=logistic", "tracking=none")
    board = read_table(out).set_index("features")["mae"]
    assert (code, list(board.index)) == (0, ["covariates", "covariates+phase"]), err
    (gap,) = pd.read_csv("o/differences.csv").to_dict("records")
    assert gap["question"] == "added to covariates"
    assert gap["difference"] == pytest.approx(board.diff().iloc[1], abs=2e-3)
    assert "Going from covariates to" in Path("o/report.html").read_text("utf-8")
    assert "set data.covariates" in cli("run", *words, "features=covariates")[2]


@pytest.mark.parametrize(
    "name", ["auto", "ensemble", "extra_trees", "gradient_boosting", "knn", "ridge", "score", "svm"]
)
def test_each_model_learns_a_number_and_survives_saving(name, tmp_path):
    small = {
        "ensemble": ["model.trees=10", "model.networks=1", "model.hidden=[8]"],
        "extra_trees": ["model.estimator.n_estimators=20"],
    }
    model = bs.from_config(
        f"model={name}",
        "features=demographics",
        "beats.cache=null",
        "beats.leads=[II,V2]",
        small.get(name, []),
        part="regressor",
    )
    estimates = model.fit(AGES.records, AGES.labels).predict(AGES.records)
    assert reference.r2_score(AGES.labels, estimates) > 0.6
    loaded = bs.load_model(bs.save_model(model, tmp_path, AGES))
    assert loaded.predict(AGES.records) == pytest.approx(estimates, abs=1e-3)


def test_a_users_regressor_is_taken_as_it_is_and_a_mismatch_is_refused():
    plain = make_pipeline(LEADS, bs.Demographics(), Ridge(1e-6))
    assert bs.evaluate(plain, AGES, QUICK).metrics["mae"] < 1e-3
    with pytest.raises(bs.BeatshapeError, match="regressor cannot predict the binary"):
        bs.evaluate(plain, DATA, QUICK)
    with pytest.raises(bs.BeatshapeError, match="LeadVote cannot estimate a number"):
        bs.evaluate(bs.BeatClassifier([], bs.LeadVote()), AGES, QUICK)
    with pytest.raises(bs.BeatshapeError, match="BeatRegressor"):
        bs.BeatClassifier([bs.Demographics()], LogisticRegression()).fit(
            DATA.records, AGES.labels / 7
        )


def test_a_class_too_rare_to_score_is_left_out():
    names = np.array(["a", "b", "c"])[np.unique(DATA.patients, return_inverse=True)[1] % 3]
    names[DATA.patients == DATA.patients[0]] = "z"
    classifier = bs.BeatClassifier([bs.Demographics()], LogisticRegression(), LEADS)
    result = bs.evaluate(classifier, bs.Dataset("x", DATA.records, names, "letter"), QUICK)
    assert (list(result.metrics["per_target"]), result.metrics["unscored_targets"]) == (
        list("abc"),
        ["z"],
    )
    assert result.cohort.data.exclusions[DATA.records[0].id] == "the class z is too rare to score"


def test_saved_results_depend_on_the_covariates_values(tmp_path):
    def auc(values):
        records = [
            replace(r, covariates={"x": x}) for r, x in zip(DATA.records, values, strict=True)
        ]
        sets, template = {"c": bs.Covariates()}, bs.BeatClassifier([], None, LEADS)
        board = bs.compare(
            sets,
            {"m": LogisticRegression()},
            replace(DATA, records=records),
            QUICK,
            template=template,
            results=tmp_path,
        )
        return board.leaderboard["auc"].item()

    assert (auc(DATA.labels.tolist()), auc([1.0] * len(DATA.records))) == (1, 0.5)


def test_the_decision_curve_by_hand():
    rows = pd.DataFrame({"label": [1, 1, 0, 0, 0], "probability": [0.9, 0.1, 0.5, 0.3, 0.1]})
    at = decision_curve(rows).set_index("threshold").loc[0.2]
    assert at.tolist() == pytest.approx([1 / 5 - 2 / 5 / 4, 2 / 5 - 3 / 5 / 4])


def test_covariates_become_numbers_and_training_categories():
    def beats(*rows):
        return LEADS.transform([replace(DATA.records[0], age=70, covariates=row) for row in rows])

    training = beats({"ward": "ICU", "t": 1.5, "age": 50}, {"ward": "ed", "t": None, "age": 60})
    family = bs.Covariates().fit(training)
    names = [name.removeprefix("covariates.all.") for name in family.get_feature_names_out()]
    assert names == ["ward=ed", "ward=icu", "t", "age"]
    later = family.transform(
        beats({"ward": "ED ", "t": 2}, {"ward": "new", "t": 3}, {"ward": None, "t": None})
    )
    np.testing.assert_array_equal(later, [[1, 0, 2, 70], [0, 0, 3, 70], [np.nan] * 3 + [70]])
    with pytest.raises(bs.BeatshapeError, match="'high' under 't' was a number in training"):
        family.transform(beats({"ward": "ed", "t": "high"}))
