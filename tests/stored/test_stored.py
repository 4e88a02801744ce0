"""What users stored with a release opens here, and gives the answers that it gave then."""

import json
import re
import shutil
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import skops.io
from sklearn.linear_model import LogisticRegression
from stored import make

import beatshape as bs
from beatshape._compat.forests import without_trees
from beatshape.persistence import format1

RELEASES = [Path(__file__).with_name(name) for name in ("d19be57", "c10916c", "1a9292e")]
FIRST, SECOND, THIRD = RELEASES
MODELS = [folder for release in RELEASES for folder in sorted((release / "models").iterdir())]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


def answers(model):
    return json.loads((model.parents[1] / "answers.json").read_text())[model.name]


def gives_its_answers(table, model):
    assert table["probability"].tolist() == pytest.approx(answers(model)["probability"], abs=1e-3)
    assert table["predicted"].tolist() == answers(model)["predicted"]


@pytest.fixture(scope="module")
def records():
    return [*make.new_records(), bs.load_simulated(1).records[0]]


@pytest.mark.parametrize("model", MODELS, ids=lambda m: f"{m.parents[1].name}-{m.name}")
def test_a_model_gives_its_answers_also_when_saved_again(model, records, recwarn, tmp_path):
    loaded = bs.load_model(model)
    gives_its_answers(bs.predict_records(loaded, records), model)
    assert not [warning for warning in recwarn if "another version" in str(warning.message)]
    assert loaded.extractor.atrial_waves == (THIRD not in model.parents)
    assert loaded.extractor.legacy_measurements
    if model.name != "several_targets":
        again = bs.load_model(bs.save_model(loaded, tmp_path, bs.load_simulated(2)))
        gives_its_answers(bs.predict_records(again, records), model)


@pytest.mark.parametrize("name", ["extra_trees", "stack", "territories"])
def test_old_forests_are_read_without_scikit_learns_trees(name, records):
    content = without_trees((FIRST / "models" / name / "pipeline.skops").read_bytes())
    assert "sklearn.tree._tree.Tree" not in skops.io.get_untrusted_types(data=content)
    model = format1.read(FIRST, [content], ["types.SimpleNamespace"])
    gives_its_answers(bs.predict_records(model, records), FIRST / "models" / name)


@pytest.mark.parametrize("release", [SECOND, THIRD], ids=lambda release: release.name)
def test_the_shipped_model_gives_the_same_rows_and_keeps_its_clear_answers(release):
    now = bs.predict_records(bs.load_model(), make.new_records())
    then = pd.read_csv(release / "shipped.csv")
    assert list(now) == [*then, "level", "trained_on"]
    rows = ["record", "status", "target"]
    assert now[rows].to_numpy().tolist() == then[rows].to_numpy().tolist()
    # Retraining may move a doubtful answer. A clear one is within 0.1 of 0 or 1, and must not
    # move by more than the width of that band.
    is_clear = ~then["probability"].between(0.1, 0.9)
    assert is_clear.sum() > len(then) / 2
    assert (now["probability"] - then["probability"])[is_clear].abs().max() < 0.1
    is_infarction = then["target"] == "MI"
    assert now["predicted"][is_infarction].tolist() == then["predicted"][is_infarction].tolist()


@each_release
def test_a_runs_model_opens_in_mlflow_and_takes_records(release, records):
    model = release / "models" / "svm"
    gives_its_answers(mlflow.pyfunc.load_model(str(model)).predict(records), model)


@each_release
def test_a_reference_library_casts_the_same_votes(release, records):
    vote = bs.LeadVote(library=release / "references.npz").fit(None, None)
    shares = vote.predict_proba(bs.BeatExtractor(["II", "V2"]).transform(records))[:, 1]
    assert shares.tolist() == answers(release / "models" / "lead_vote")["probability"]


# The third release's study is that of a folder, below.
@pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda release: release.name)
def test_a_study_resumes_in_its_default_folder(release, cli):
    (stored,) = release.glob("results/tune-*")
    folder = Path(shutil.copytree(stored, Path("outputs", stored.name)))
    code, _, err = cli(*make.STUDY, "search.trials=3")
    assert (code, list(Path("outputs").iterdir())) == (0, [folder]), err
    assert (folder / "study.log").read_bytes().startswith((stored / "study.log").read_bytes())
    trials = pd.read_csv(folder / "trials.csv")
    assert len(trials) == 9
    earlier = trials.query("trial < 2").reset_index(drop=True)
    pd.testing.assert_frame_equal(earlier, pd.read_csv(stored / "trials.csv"))
    assert bs.from_config("experiment=best", config_dir=stored).extractor.leads == ["II", "V2"]


def test_a_study_of_the_default_features_keeps_the_features_that_it_had(cli):
    (stored,) = SECOND.glob("default_study/tune-*")
    folder = Path(shutil.copytree(stored, Path("outputs", stored.name)))
    code, _, err = cli(*make.DEFAULT_STUDY, "search.trials=1")
    assert (code, list(Path("outputs").iterdir())) == (0, [folder]), err
    assert "resumes with them" in err and "shapes / logistic" in err


@each_release
def test_a_study_begun_in_python_goes_on_as_it_would_have(release, tmp_path):
    journal = shutil.copy(release / "python_study.log", tmp_path)
    trials = make.python_study(journal, 3).trials
    pd.testing.assert_frame_equal(trials, pd.read_csv(release / "python_study.csv"))
    assert Path(journal).read_text().count('"state":1') == 9


def test_a_study_of_the_users_code_goes_on_unless_that_was_edited(tmp_path):
    def st_levels(X):
        return make.st_levels(X)[:, :1]

    st_levels.__qualname__ = "st_levels"
    journal = shutil.copy(SECOND / "own_study.log", tmp_path)
    with pytest.raises(bs.BeatshapeError, match="other code"):
        make.own_study(journal, 3, st_levels)
    assert len(make.own_study(journal, 3).trials) == 9
    assert Path(journal).read_text().count('"state":1') == 9


def test_a_study_that_this_release_scores_otherwise_goes_on_with_a_warning(tmp_path):
    text = (SECOND / "python_study.log").read_text()
    (journal := tmp_path / "study.log").write_text(
        re.sub(r'"values":\[.*?]', '"values":[0.01]', text)
    )
    with pytest.warns(bs.BeatshapeWarning, match="best trial scored 0.010"):
        assert len(make.python_study(journal, 2).trials) == 6


@each_release
def test_a_comparison_runs_again_in_its_folder(release, cli):
    (stored,) = release.glob("results/compare-*")
    folder = Path(shutil.copytree(stored, Path("outputs", stored.name)))
    words = [*make.COMPARISON, *(["features=all"] if release == FIRST else [])]
    code, _, err = cli(*words)
    assert (code, list(Path("outputs").iterdir())) == (0, [folder]), err
    assert cli(*words, "+beats.legacy_measurements=true", f"output={folder}")[0] == 0
    for name in ("leaderboard.csv", "differences.csv"):
        assert set(pd.read_csv(stored / name)) <= set(pd.read_csv(folder / name))
    # The first release's AUCs and tests are corrected; the predictions beneath them are the same.
    then, now = (pd.read_csv(f / "leaderboard.csv", index_col=0) for f in (stored, folder))
    same = ["sensitivity", "specificity", "brier"]
    assert now.loc[then.index, same].to_numpy() == pytest.approx(then[same].to_numpy(), abs=1e-3)


def test_the_models_and_the_study_of_a_labels_table(cli):
    make.write_cohort(cli)
    for stored in sorted((THIRD / "cohort").glob("*/")):
        then = pd.read_csv(f"{stored}.csv")
        now = make.cohort_answers(bs.load_model(stored)).iloc[:, : then.shape[1]]
        pd.testing.assert_frame_equal(now, then, check_dtype=False, atol=1e-3, obj=stored.name)

    table = pd.read_csv("cohort/labels.csv")
    table["smoker"] = table["smoker"].map({"Yes": 1, "No": 0})
    table.assign(stage=table["stage"].map({1: "Y", 0: "N"})).to_csv("other.csv", index=False)
    model, records = bs.load_model(THIRD / "cohort" / "covariates"), bs.find_records("cohort")[:6]
    now = bs.predict_records(model, records, covariates="other.csv")["probability"]
    assert now.equals(make.cohort_answers(model)["probability"])

    (stored,) = (THIRD / "cohort_study").iterdir()
    folder = Path(shutil.copytree(stored, Path("outputs", stored.name)))
    code, _, err = cli(*make.COHORT_STUDY, "search.trials=3")
    assert (code, list(Path("outputs").iterdir())) == (0, [folder]), err
    earlier = pd.read_csv(folder / "trials.csv").query("trial < 2").reset_index(drop=True)
    pd.testing.assert_frame_equal(earlier, pd.read_csv(stored / "trials.csv"))


def test_a_study_goes_on_though_is_male_now_gives_the_sex(cli):
    cli("simulate", "--patients", 12, "--duration", 4, "--output", "ecgs")
    table = pd.read_csv("ecgs/labels.csv")
    is_male = table.pop("sex") == "male"
    now = bs.load_folder("ecgs", table.assign(is_male=is_male))
    then = bs.load_folder("ecgs", table)
    model = bs.BeatClassifier(
        [bs.Clinical()], bs.tabular(LogisticRegression()), bs.BeatExtractor(["II"])
    )
    space, protocol = (
        {"model__estimator__C": {"choices": [0.1, 1.0]}},
        bs.Protocol(folds=2, repeats=1),
    )
    assert {record.sex for record in now.records} == {"male", "female"}
    for data in (then, now):
        bs.tune(model, space, data, protocol, trials=1, inner_folds=2, journal="study.log")
    assert Path("study.log").read_text().count('"state":1') == 3


def test_a_feature_table_keeps_its_columns_and_values(cli):
    cli("simulate", "--patients", 4, "--output", "records")
    words = ["--features", make.EVERY_FAMILY, "--leads", "II,V2", "--output", "features.csv"]
    assert cli("extract", "records", *words, "--legacy-measurements")[0] == 0
    then, now = pd.read_csv(FIRST / "features.csv"), pd.read_csv("features.csv")
    assert list(now) == list(then)
    assert now[["record", "status"]].equals(then[["record", "status"]])
    np.testing.assert_allclose(now.iloc[:, 1:-1], then.iloc[:, 1:-1], rtol=1e-3, atol=1e-3)
