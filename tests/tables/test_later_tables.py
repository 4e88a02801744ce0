"""A model remembers its training table, and reads later ones as it read that."""

import json

import mlflow
import numpy as np
import pandas as pd
import pytest
from helpers import draw_nothing, read_table
from sklearn.linear_model import LogisticRegression

import beatshape as bs
from beatshape.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
COUNT = 24
NAMES = ["smoker", "stent", "ward", "QT", "EF (%)", "troponin", "age", "sex"]
CONVENTIONS = {"missing": {"EF (%)": [999]}, "detection_limits": "half"}
CONVENTIONS |= {"sex_codes": {"male": 1, "female": 2}, "record": "scan", "patient": "mrn"}
QUICK = bs.Protocol(folds=2, repeats=1, resamples=20)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A simulated folder and its table. The run's folder is o/ beside it."""
    home, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    main(["simulate", "--patients", str(COUNT), "--duration", "4", "--output", f"{home}/ecgs"])
    table = pd.read_csv(home / "ecgs" / "labels.csv").drop(columns="site")
    table = table.rename(columns={"record": "scan", "patient": "mrn"}).assign(
        smoker=np.where(rng.random(COUNT) < 0.2 + 0.6 * table["label"], "yes", "no"),
        stent=rng.integers(0, 2, COUNT),
        ward=["ICU", "ED", "Clinic"] * 8,
        QT=[f"{value:.1f} ms" for value in np.linspace(380, 460, COUNT)],
        troponin=["<0.01", *rng.uniform(0.1, 2, COUNT - 1).round(2)],
        sex=table["sex"].map({"male": 1, "female": 2}),
        date=pd.date_range("2020-01-01", periods=COUNT).strftime("%a %d/%m/%Y"),
    )
    table["EF (%)"] = [55, 999, *range(30, 30 + COUNT - 2)]
    table.to_csv(home / "ecgs" / "labels.csv", index=False)
    words = ["data=folder", f"data.root={home}/ecgs", f"data.covariates=[{','.join(NAMES)}]"]
    words += ["data.record=scan", "data.patient=mrn", "data.missing={EF (%):[999],age:-9}"]
    words += ["data.sex_codes={1:male,2:female}", "data.detection_limits=half", "model=logistic"]
    words += ["features=covariates", "evaluation=by_date", "evaluation.repeats=1", "tracking=none"]
    words += ["beats.leads=[II]", "beats.cache=null", "compute.jobs=1", "evaluation.resamples=20"]
    with pytest.MonkeyPatch.context() as patch:
        draw_nothing(patch)
        assert main(["run", *words, f"output={home}/o"]) == 0
    return home, table.astype(object)


def predicted(study, table):
    records = bs.find_records(study[0] / "ecgs")[:6]
    return bs.predict_records(bs.load_model(study[0] / "o"), records, covariates=table)


def respelled(table):
    return table.assign(
        smoker=table["smoker"].map({"yes": 1, "no": 0}),
        stent=table["stent"].map({1: "Y", 0: "N"}),
        ward=table["ward"].str.lower() + ".",
        QT=table["QT"].str.removesuffix(" ms"),
        sex=table["sex"].map({1: "M", 2: "F"}),
    ).rename(columns={"smoker": "Smoker", "QT": "QT (ms)"})


def test_a_run_writes_and_saves_how_it_read_each_column(study):
    columns = pd.read_csv(study[0] / "o" / "columns.csv", dtype=str).fillna("").set_index("column")
    shown = columns[["type", "unit", "min", "max", "categories", "gaps"]].agg("|".join, axis=1)
    assert shown[["mrn", "smoker", "ward", "QT", "EF (%)", "sex", "date"]].tolist() == [
        "id|||||0",
        "yes or no||||no; yes|0",
        "category||||Clinic; ED; ICU|0",
        "number|ms|380.0|460.0||0",
        "number|%|30.0|55.0||1",
        "category||||female; male|0",
        "date||2020-01-01|2020-01-24||0",
    ]
    assert columns.loc[["label", "date"], "role"].tolist() == ["outcome", "split"]
    saved = json.loads((study[0] / "o" / "model" / "model.json").read_text("utf-8"))["columns"]
    assert {column["title"] for column in saved} == {"scan", "mrn", "label", *NAMES}
    data = bs.load_folder(study[0] / "ecgs", covariates=NAMES, **CONVENTIONS)
    assert any(line.endswith("number in %, 30 to 55; 1 gap") for line in data.schema.lines())


def test_other_spellings_give_the_same_answers_also_when_served(study, cli):
    home, table = study
    then = predicted(study, table)
    assert (then["probability"].nunique(), set(then["status"])) == (6, {"ok: simulated record"})
    respelled(table).to_csv("new.csv", index=False)
    out = cli("predict", home / "ecgs", "--model", home / "o", "--covariates", "new.csv")[1]
    assert read_table(out)["probability"][:6].tolist() == pytest.approx(
        then["probability"].tolist()
    )
    served = mlflow.pyfunc.load_model(str(home / "o" / "model"))
    given = respelled(table)[:6].assign(record=then["record"]).drop(columns="scan")
    given = given.rename(columns={"Smoker": "smoker", "QT (ms)": "QT"})
    pd.testing.assert_frame_equal(served.predict(given), then)
    with pytest.raises(bs.BeatshapeError, match="'maybe' under 'smoker'"):
        served.predict(given.assign(smoker="maybe"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"smoker": [1, 2] * 12},
            "row 2: '2' under 'smoker' is not among the training values, no, yes",
        ),
        ({"stent": [1, 2] * 12}, "row 2: '2' under 'stent' was 0 or 1 in training"),
        ({"ward": 3}, "'3' under 'ward' is not among the training values"),
        ({"QT": "0.41 s"}, "'QT' is in s, and was in ms in training"),
        ({"QT": 9999}, "row 1: '9999' under 'QT' looks like a code"),
        ({"QT": "long"}, "row 1: 'long' under 'QT' was a number in training"),
        ({"age": 999}, "row 1: '999' under 'age' is not a possible age"),
        ({"sex": 0}, "row 1: '0' under 'sex' is ambiguous"),
    ],
)
def test_another_coding_is_refused(study, change, message):
    with pytest.raises(bs.BeatshapeError, match=message):
        predicted(study, study[1].assign(**change))


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"QT": 0.41}, "QT is 0.41, far outside its training range of 380 to 460"),
        ({"EF (%)": 0.55}, "EF (%) is 0.55, far outside"),
        ({"troponin": 850}, "troponin is 850, far outside"),
        ({"ward": "CCU"}, "ward is 'CCU', which is none of its training values"),
    ],
)
def test_a_value_unlike_the_training_ones_gets_no_plain_ok(study, change, warning):
    assert all(
        warning in status for status in predicted(study, study[1].assign(**change))["status"]
    )


def test_validation_and_a_test_folder_are_read_as_the_training_table_was(study):
    home, table = study

    def load(labels, names=NAMES):
        return bs.load_folder(home / "ecgs", labels, covariates=names, **CONVENTIONS)

    plain, other = load(table), load(respelled(table))
    one, another = (bs.validate(home / "o", data, QUICK).predictions for data in (plain, other))
    pd.testing.assert_frame_equal(one, another)
    notes = bs.validate(home / "o", load(table.assign(troponin=850)), QUICK).metrics["notes"]
    assert any("24 of 24 records have values unlike" in note for note in notes)
    with pytest.raises(bs.BeatshapeError, match="'QT' is in s, and was in ms"):
        bs.validate(home / "o", load(table.assign(QT="0.41 s")), QUICK)

    model = bs.BeatClassifier(
        [bs.Covariates()], bs.tabular(LogisticRegression()), bs.BeatExtractor(["II"])
    )
    one, another = (
        bs.evaluate(model, bs.prepare(plain[:16], model, test[16:]), QUICK).predictions
        for test in (plain, other)
    )
    pd.testing.assert_frame_equal(one, another)


def test_messages_name_the_keys_of_their_own_group(study, cli):
    words = ["test=folder", f"test.root={study[0]}/ecgs", "test.record=scan", "test.patient=mrn"]
    code, _, err = cli("run", *words)
    assert (code, "test.sex_codes={male:1,female:2}" in err) == (2, True)
    assert "no key evaluation.by; check its spelling" in cli("run", "evaluation.by=site")[2]
    err = cli("run", "evaluation=by_date", "evaluation.repeats=5", "--cfg", "job")[2]
    assert "evaluation.repeats=5 has no effect" in err


def test_classes_that_sort_otherwise_as_text_are_validated():
    cohort = bs.load_simulated(12)
    labels = np.array([1, 2, 10])[np.unique(cohort.patients, return_inverse=True)[1] % 3]
    records = [
        r.carrying(covariates={"x": f"g{y}"}) for r, y in zip(cohort.records, labels, strict=True)
    ]
    model = bs.BeatClassifier(
        [bs.Covariates()], LogisticRegression(C=100), bs.BeatExtractor(["II"])
    )
    data = bs.Dataset("classes", records, labels, "grade", kind="multiclass")
    result = bs.validate(model.fit(records, labels), data, QUICK)
    assert result.metrics["balanced_accuracy"] == 1
