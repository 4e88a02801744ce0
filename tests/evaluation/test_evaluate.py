from dataclasses import replace

import numpy as np
import optuna
import pytest
from helpers import scores, small_classifier
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape._utils.fingerprint import fingerprint
from beatshape.evaluation.fitting import run_all
from beatshape.splitting import Split

DATA = bs.load_simulated(20)
QUICK = bs.Protocol(folds=3, repeats=1, resamples=50)
SEEN = []


class Spy(TransformerMixin, BaseEstimator):
    """Notes the patients of every call; its one column is age."""

    def __init__(self, setting=0):
        self.setting = setting

    def fit(self, X, y=None):
        SEEN.append(("fit", self.setting, {beats.source.patient for beats in X}))
        return self

    def transform(self, X):
        SEEN.append(("transform", self.setting, {beats.source.patient for beats in X}))
        return np.array([[beats.source.age] for beats in X])


@pytest.fixture(scope="module")
def cohort():
    return bs.prepare(DATA, [small_classifier()])


def test_a_split_with_a_patient_on_both_sides_cannot_be_made():
    with pytest.raises(bs.BeatshapeError, match="patient b is on both sides"):
        Split(np.array(["a", "b", "b"]), np.array([0, 1]), np.array([2]))
    with pytest.raises(bs.BeatshapeError, match="both sides"):
        bs.evaluate(
            small_classifier(),
            bs.prepare(bs.load_simulated(4), [small_classifier()], bs.load_simulated(4)),
        )


def test_nothing_is_fitted_on_a_test_patient(cohort):
    SEEN.clear()
    result = bs.evaluate(small_classifier([Spy()]), cohort, replace(QUICK, repeats=2))
    fits = [patients for call, _, patients in SEEN if call == "fit"]
    tests = [set(part["patient"]) for _, part in result.predictions.groupby(["repeat", "fold"])]
    assert [set(DATA.patients) - fitted for fitted in fits] == tests
    assert tests[:3] != tests[3:]


def test_test_labels_cannot_move_a_test_folds_predictions(cohort):
    folds = np.array([1 + int(patient[-3:]) // 2 for patient in DATA.patients])
    flipped = np.where(folds == 10, 1 - DATA.labels, DATA.labels)
    results = [
        bs.evaluate(
            small_classifier(),
            replace(cohort, data=replace(cohort.data, labels=y, folds=folds)),
            bs.Protocol("official", resamples=50),
        ).predictions
        for y in (DATA.labels, flipped)
    ]
    assert set(results[0]["patient"]) == set(DATA.patients[folds == 10])
    assert results[0].drop(columns="label").equals(results[1].drop(columns="label"))


def test_leave_one_patient_out(cohort):
    result = bs.evaluate(small_classifier(), cohort, bs.Protocol("leave_one_out", resamples=50))
    assert result.predictions.groupby("fold")["patient"].nunique().tolist() == [1] * 20
    assert result.metrics["auc"] == pytest.approx(
        roc_auc_score(DATA.labels, result.predictions["probability"])
    )


def test_one_seed_gives_one_result_with_any_number_of_workers():
    classifier = small_classifier([bs.SpiralBeam(), bs.Knmk()])
    one, two = (
        bs.evaluate(classifier, DATA, QUICK, compute=bs.Compute(jobs), importance=True)
        for jobs in (1, 2)
    )
    assert one.predictions.equals(two.predictions)
    assert one.importance.equals(two.importance)
    assert one.metrics == two.metrics


def test_shuffled_labels_score_at_chance():
    classifier = bs.from_config(
        ["features=all", "beats.cache=null", "decision.threshold=0.5", "decision.calibrate=false"]
    )
    cohort = bs.prepare(bs.load_simulated(48), [classifier])
    _, first, owner = np.unique(cohort.data.patients, return_index=True, return_inverse=True)
    aucs = []
    for seed in range(4):
        labels = np.random.default_rng(seed).permutation(cohort.data.labels[first])[owner]
        shuffled = replace(cohort, data=replace(cohort.data, labels=labels))
        aucs.append(bs.evaluate(classifier, shuffled, QUICK).metrics["auc"])
    # For 48 patients a null AUC has a standard error of 0.08, and so the mean of four has 0.04.
    assert 0.4 <= np.mean(aucs) <= 0.6
    # The true labels must score three of those standard errors of 0.08 above chance.
    assert bs.evaluate(classifier, cohort, QUICK).metrics["auc"] > 0.75


def test_importance_finds_the_lead_that_carries_the_label():
    records = [source.read() for source in DATA.records]
    labels = np.array([int(patient[-3:]) // 2 % 2 for patient in DATA.patients])
    for record, label in zip(records, labels, strict=True):
        record.signal[9] *= 1 - 2 * label
    result = bs.evaluate(
        small_classifier(), bs.Dataset("made", records, labels), QUICK, importance=True
    )
    assert result.importance.nlargest(1, "importance")["lead"].item() == "V4"


def test_several_targets_give_a_macro_average(cohort):
    labels = np.column_stack([DATA.labels, [record.sex == "male" for record in DATA.records]])
    data = replace(cohort.data, labels=labels, targets=("infarction", "male"))
    result = bs.evaluate(
        small_classifier([bs.Demographics(), bs.SpiralBeam()]),
        replace(cohort, data=data),
        QUICK,
        importance=True,
    )
    aucs = []
    for _, target in result.predictions.groupby("target"):
        folds = [fold for _, fold in target.groupby("fold")]
        pairs = [fold["label"].sum() * (1 - fold["label"]).sum() for fold in folds]
        each = [roc_auc_score(fold["label"], fold["probability"]) for fold in folds]
        aucs.append(np.average(each, weights=pairs))
    assert result.metrics["auc"] == pytest.approx(np.mean(aucs))


def test_twins_are_reported_and_kept_together_and_bad_records_listed():
    records = [source.read() for source in DATA.records[:6]]
    twin, flat = (
        replace(records[0], id="twin", patient="zed"),
        bs.Record(np.zeros((12, 5000)), 500, id="flat"),
    )
    data = bs.Dataset("made", [*records, twin, flat], np.r_[DATA.labels[:6], 0, 0])
    with pytest.warns(bs.BeatshapeWarning) as warned:
        cohort = bs.prepare(data, [small_classifier()])
    assert "simulated000_0 and twin" in str(warned[0].message)
    assert cohort.data.patients[-1] == cohort.data.patients[0]
    assert cohort.data.exclusions == {"flat": "no beats: every lead is flat"}


def test_a_comparison_is_paired_and_continues(cohort, tmp_path):
    features = {
        "clinical": [bs.Clinical()],
        "twin": [bs.Clinical()],
        "spy": [Spy()],
        "all": [bs.Clinical(), Spy()],
    }

    def run():
        SEEN.clear()
        return bs.compare(
            features, {"m": bs.tabular(LogisticRegression(C=0.1))}, cohort, QUICK, results=tmp_path
        )

    first = run()
    assert first.leaderboard["auc"].is_monotonic_decreasing
    gaps = first.differences.set_index(["first", "second"])
    aucs = first.leaderboard.set_index("features")["auc"]
    assert gaps.loc[("all / m", "all-spy / m"), "difference"] == pytest.approx(
        aucs["all"] - aucs["clinical"]
    )
    assert gaps.loc[("all / m", "twin / m")].equals(
        gaps.loc[("all / m", "clinical / m")].rename(("all / m", "twin / m"))
    )
    assert (gaps["p_holm"] >= gaps["p"]).all()
    assert run().leaderboard.equals(first.leaderboard)
    assert not SEEN
    for saved in tmp_path.rglob("*.npz"):
        saved.write_bytes(saved.read_bytes()[:50])
    assert scores(run()).equals(scores(first))
    assert SEEN


def test_no_outer_test_patient_reaches_a_trial(cohort, monkeypatch):

    studies, ask = {}, optuna.Study.ask

    def noting(study, *arguments):
        trial = ask(study, *arguments)
        studies[trial.params["setting"]] = study.study_name
        return trial

    monkeypatch.setattr(optuna.Study, "ask", noting)
    monkeypatch.setattr(
        "beatshape.evaluation.tuning.run_all", lambda *a: (SEEN.append(None), run_all(*a))[1]
    )
    SEEN.clear()
    space = {"setting": {"low": 0.0, "high": 1.0}}
    result = bs.tune(
        small_classifier(),
        space,
        cohort,
        QUICK,
        trials=3,
        build=lambda p: small_classifier([Spy(**p)]),
    )
    in_trials = SEEN[: SEEN.index(None)]
    for fold, part in result.evaluation.predictions.groupby("fold"):
        reached = set().union(
            *(who for _, setting, who in in_trials if studies[setting] == f"repeat0_fold{fold}")
        )
        assert reached == set(DATA.patients) - set(part["patient"])


def test_pruning_and_a_study_of_other_settings(cohort, tmp_path):
    space = {
        "model__estimator__C": {"low": 1e-4, "high": 100.0, "log": True},
        "inner_folds": {"choices": [2, 3]},
    }
    options = {"protocol": replace(QUICK, folds=2), "journal": tmp_path / "study.log"}
    result = bs.tune(small_classifier(), space, cohort, trials=12, **options)
    assert set(result.trials["state"]) == {"complete", "pruned"}
    assert (
        result.best_inner_auc
        == result.trials.query("study == 'final' and state == 'complete'")["inner_auc"].max()
    )
    with pytest.raises(bs.BeatshapeError, match="other data or settings"):
        bs.tune(small_classifier([bs.Waveform()]), space, cohort, trials=12, **options)


def test_work_is_recognised_after_an_estimator_gains_a_parameter():
    def released(self, depth=1):
        self.depth = depth

    def later(self, depth=1, width=2):
        self.depth, self.width = depth, width

    old, new = (
        type("Model", (BaseEstimator,), {"__init__": init, "__module__": "sklearn.linear_model"})
        for init in (released, later)
    )
    stamps = [fingerprint(model) for model in (old(3), new(3), new(3, 4), new())]
    assert stamps[0] == stamps[1]
    assert len(set(stamps)) == 3
