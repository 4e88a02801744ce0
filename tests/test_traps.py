"""Ways to get a wrong answer in silence. Any release can run them, by its public names."""

import inspect
import json
import os
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, UNTRACKED, small_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import beatshape as bs

DATA = bs.load_simulated(16)
QUICK = bs.Protocol(folds=2, repeats=1, resamples=50)
LEADS = bs.BeatExtractor(["II", "V2"])
pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")

STORING = """
import json, beatshape as bs
from sklearn.linear_model import LogisticRegression
data, plan = bs.load_simulated(16), bs.Protocol(folds=2, repeats=1, resamples=50)
model = bs.tabular(bs.Blend({"a": LogisticRegression()}))
whole = bs.BeatClassifier([bs.Clinical()], model, bs.BeatExtractor(cache="store"))
board = bs.compare({"c": bs.Clinical()}, {"m": model}, data, plan, template=whole, results="saved")
top = bs.extract(data.records[0], bs.Waveform(), whole.beats).iloc[0, 1:-1].max()
try:
    space = {"model__estimator__estimators__a__C": {"low": 0.1, "high": 1.0}}
    study = bs.tune(whole, space, data, plan, trials=1, journal="study.log").best_inner_auc
except bs.BeatshapeError as error:
    study = str(error)
print(json.dumps([board.leaderboard["auc"][0], float(top), study]))
"""


def test_nothing_stored_outlives_an_edit_of_the_built_in_code(tmp_path):
    package = Path(bs.__file__).parent
    shutil.copytree(package, tmp_path / "beatshape")

    def run():
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
        return json.loads(subprocess.check_output([sys.executable, "-c", STORING], **options))

    auc, top, _ = run()
    for kind, method, factor in ((bs.Blend, "_case_log_odds", -1), (bs.Waveform, "measure", 2)):
        file = tmp_path / "beatshape" / Path(inspect.getfile(kind)).relative_to(package)
        name = f"{kind.__name__}.{method}"
        edit = f"\n{name} = lambda self, X, old={name}: {factor} * old(self, X)\n"
        file.write_text(file.read_text("utf-8") + edit, "utf-8")
    edited_auc, edited_top, study = run()
    assert abs(auc - 0.5) > 0.05
    assert (edited_auc, edited_top) == pytest.approx((1 - auc, 2 * top))
    assert "other code" in study


def test_a_fitted_model_is_not_refitted_in_silence(tmp_path):
    fitted = small_classifier().fit(DATA.records, DATA.labels)
    loaded, space = (
        bs.load_model(bs.save_model(fitted, tmp_path, DATA)),
        {"inner_folds": {"choices": [2]}},
    )
    cohort, inner = bs.prepare(DATA, fitted), fitted.models_[0]
    for work in (
        lambda: bs.evaluate(loaded, cohort, QUICK),
        lambda: bs.evaluate(bs.BeatClassifier([bs.Clinical()], inner), cohort, QUICK),
        lambda: bs.compare({"c": bs.Clinical()}, {"m": inner}, cohort, QUICK),
        lambda: bs.tune(loaded, space, cohort, QUICK, trials=1),
    ):
        with pytest.warns(bs.BeatshapeWarning, match="refitted"):
            work()
    with warnings.catch_warnings(action="error", category=bs.BeatshapeWarning):
        bs.evaluate(small_classifier(), cohort, QUICK)
        bs.evaluate(bs.BeatClassifier([bs.Clinical()], FrozenEstimator(inner)), cohort, QUICK)


def peeking(X):
    """Whatever a transformer can learn of the outcome from its records."""
    records = [getattr(item, "source", item) for item in X]
    both = [(record, record.read(0, 3)) for record in records]
    return np.array([[any(r.site or r.findings or r.groups for r in pair)] for pair in both], float)


def test_a_transformer_cannot_read_the_outcome_from_its_records():
    told = {"findings": ("class MI",), "groups": (("stage", "I"),)}
    data = replace(DATA, records=[replace(r, **told) if r.site else r for r in DATA.records])
    spy = FunctionTransformer(peeking)
    assert bs.evaluate(small_classifier([spy]), data, QUICK).metrics["auc"] == 0.5
    plain = make_pipeline(bs.BeatExtractor(), spy, LogisticRegression())
    assert set(cross_val_score(plain, data.records, data.labels, scoring="roc_auc", cv=2)) == {0.5}
    assert bs.evaluate(plain[1:], data, QUICK).metrics["auc"] == 0.5
    assert data.records[-1].site  # the dataset itself still says it


def test_the_walls_and_findings_reach_a_model_with_the_labels():
    seen = []

    class Noting(LogisticRegression):
        def fit(self, X, y, sites=None):
            seen.append((y, sites))
            return super().fit(X, y)

    cohort = bs.prepare(DATA, small_classifier())
    assert not any(beats.source.site for beats in cohort.beats)
    bs.evaluate(bs.BeatClassifier([bs.Demographics()], Noting()), cohort, QUICK)
    assert all(((sites != "") == y).all() for y, sites in seen)


def test_joining_families_removes_no_column_and_a_run_names_what_is_left_out(cli):
    def columns(*features):
        model = bs.Ensemble(trees=2, network_weight=0.0)
        classifier = bs.BeatClassifier(features, model, LEADS, threshold=0.5, calibrate=False)
        return set(classifier.fit(DATA.records, DATA.labels).columns_)

    assert (
        {"spiral.II.mu_case"}
        < columns(bs.SpiralBeam())
        < columns(bs.SpiralBeam(), bs.Demographics())
    )
    words = [*UNTRACKED, "evaluation.folds=2", "beats.leads=[II]", "output=o"]
    without = [
        "model=ensemble",
        "model.learned_columns=false",
        "model.network_weight=0",
        "model.trees=2",
    ]
    err = cli("run", *words, "features=spiral", *without)[2]
    metrics = Path("o/metrics.json").read_text("utf-8")
    assert all(
        "μ of spiral" in text for text in (err, metrics, Path("o/report.html").read_text("utf-8"))
    )
    err = cli("compare", *words, "compare.features=[clinical]", "model.select=5")[2]
    assert "In 1 of the 1 entries the model leaves out some features" in err
    assert "all but the 5 columns" in Path("o/leaderboard.csv").read_text("utf-8")


def test_a_folders_task_has_its_own_name_and_keeps_every_column(cli):
    cli("simulate", "--patients", 8, "--output", "own")
    assert bs.load_folder("own").targets == ("infarction",)
    table = pd.read_csv("own/labels.csv").assign(
        site=["north", "south"] * 4, troponin=np.arange(8) / 2
    )
    table.to_csv("own/labels.csv", index=False)
    assert bs.load_folder("own").targets == ("case",)
    table.assign(label=table["label"].map({1: "AF", 0: "SR"})).to_csv("own/labels.csv", index=False)
    data = bs.load_folder("own", positive="af")
    assert data.targets == ("AF",)
    assert (
        data.metadata[["site", "troponin"]].to_numpy().tolist()
        == table[["site", "troponin"]].to_numpy().tolist()
    )
    words = ["data=folder", "data.root=own", "data.positive=AF", "evaluation.folds=2", "output=o"]
    assert "troponin" in cli("run", *UNTRACKED[1:], *words)[2]
    assert "infarction" not in Path("o/report.html").read_text("utf-8")


def test_a_plain_pipeline_is_evaluated_and_tuned_as_it_is():
    plain = make_pipeline(
        LEADS, bs.SpiralBeam(references=3), StandardScaler(), LogisticRegression()
    )
    plain.steps[2] = ("fill", bs.tabular(None)[:-1])
    rows = bs.evaluate(plain, DATA, QUICK).predictions
    test = (rows["fold"] == 0).to_numpy()
    records = np.array(DATA.records, object)
    expected = plain.fit(records[~test], DATA.labels[~test]).predict_proba(records[test])[:, 1]
    assert rows["probability"][test].to_numpy() == pytest.approx(expected, abs=1e-6)
    space = {"logisticregression__C": {"choices": [0.1, 1.0]}}
    assert bs.tune(plain, space, DATA, QUICK, trials=1).evaluation.metrics["n_patients"] == 16
    search = GridSearchCV(plain, {"logisticregression__C": [0.1, 1]}, cv=GroupKFold(2))
    assert bs.evaluate(search, DATA, QUICK).metrics["n_patients"] == 16
    with pytest.raises(bs.BeatshapeError, match="does not classify records"):
        bs.evaluate(LogisticRegression(), DATA, QUICK)
    with pytest.raises(bs.BeatshapeError, match="needs a BeatClassifier"):
        bs.predict_records(plain, DATA.records)


def test_acute_mi_is_one_label_whichever_records_are_kept(real):
    every, fewer = (bs.load_ptbxl(real / "ptbxl", task) for task in ("acute_mi_vs_all", "acute_mi"))
    table = pd.read_csv(real / "ptbxl" / "ptbxl_database.csv").set_index("filename_lr")
    infarcts = bs.load_ptbxl(real / "ptbxl", "mi_vs_all").table.set_index("record")["infarction"]
    fresh = table["infarction_stadium1"].isin(["Stadium I", "Stadium I-II", "Stadium II"])
    expected = infarcts & fresh[infarcts.index]
    for data in (every, fewer):
        labels = data.table.set_index("record")["acute_MI"]
        assert labels.tolist() == expected[labels.index].tolist()
    assert len(every.records) == len(infarcts) > len(fewer.records)
    assert "older infarcts are left out" in fewer.notes[-1]


def test_the_shipped_weights_depend_on_the_data_and_on_all_the_code():
    deps = yaml.safe_load((ROOT / "training" / "dvc.yaml").read_text())["stages"]["shipped"]["deps"]
    assert {"data/ptb", "data/ptbxl"} <= set(deps)
    for file in (ROOT / "src").rglob("*.py"):
        assert any(file.is_relative_to(ROOT / dep) for dep in deps), file
