"""Learning curves, costs, and the questions that a comparison asks."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import UNTRACKED, draw_nothing, small_classifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape.evaluation import curves, fitting

PROTOCOL = bs.Protocol(folds=2, repeats=2, resamples=100)
MODEL = {"m": bs.tabular(LogisticRegression(C=0.1))}


@pytest.fixture(scope="module")
def cohort():
    classifier = small_classifier(beats=bs.BeatExtractor(["II", "V2"]))
    return bs.prepare(bs.load_simulated(40), [classifier])


def test_draws_are_nested_balanced_whole_patients_with_the_same_test(cohort):
    splits, patients = PROTOCOL.splits(cohort), cohort.data.patients
    with pytest.warns(bs.BeatshapeWarning, match="has 20 patients, so the curves leave out 20"):
        drawn = curves.drawn_splits(cohort, splits, [10, 4, 20], 3, 0)
    assert list(drawn) == [4, 10]
    for few, more in zip(drawn[4], drawn[10], strict=True):
        assert set(few.train) < set(more.train) < set(splits[few.fold].train)
        assert few.test.tolist() == more.test.tolist() == splits[few.fold].test.tolist()
        assert np.isin(patients, patients[more.train]).sum() == len(more.train)
        cases = more.train[cohort.data.labels[more.train] == 1]
        assert (len(set(patients[more.train])), len(set(patients[cases]))) == (10, 5)
    assert len({tuple(split.train) for split in drawn[10]}) == 6


def test_a_rare_target_is_in_the_smallest_draw():
    labels = np.column_stack([np.arange(500) % 2, np.arange(500) == 77])
    for seed in range(5):
        first = curves._queue(labels, np.arange(500), np.random.default_rng(seed)) < 4
        assert (labels[first].any(0) & ~labels[first].all(0)).all()


def test_a_curves_point_is_the_mean_of_its_draws_fitted_by_hand(cohort):
    template = small_classifier(beats=bs.BeatExtractor(["II", "V2"]))
    sets = {"all": [bs.Clinical()], "twin": [bs.Clinical()], "other": [bs.Injury()]}
    options = {"template": template, "sizes": 8, "draws": 2, "curves": "twin"}
    result = bs.compare(sets, MODEL, cohort, PROTOCOL, **options)
    table = result.curves.set_index(["features", "patients"])
    assert sorted(table.index) == [("all", 8), ("all", 20), ("twin", 8), ("twin", 20)]
    labels, aucs, pairs = cohort.data.labels, [], []
    rows = bs.Clinical().untrained(cohort.beats)
    for split in curves.drawn_splits(cohort, PROTOCOL.splits(cohort), [8], 2, 0)[8]:
        fitted = MODEL["m"].fit(rows[split.train], labels[split.train])
        aucs.append(roc_auc_score(labels[split.test], fitted.predict_proba(rows[split.test])[:, 1]))
        pairs.append(np.prod(np.bincount(labels[split.test])))
    point = table.loc["twin", 8]
    assert point["auc"] == pytest.approx(np.average(aucs, weights=pairs), abs=1e-6)
    assert point["auc_low"] < point["auc"] < point["auc_high"]
    assert point[["difference", "low", "high"]].tolist() == [0, 0, 0]
    board = result.leaderboard.set_index("features")
    assert table.loc[("all", 20), "auc"] == board.loc["all", "auc"]
    assert board["n_columns"].to_dict() == {"all": 33, "twin": 33, "other": 36}
    assert (board[["extract_ms", "fit_seconds"]] > 0).all(axis=None)


def test_the_interval_covers_both_the_test_patients_and_the_draws():
    rng, covered = np.random.default_rng(0), []
    for _ in range(2000):
        draws = rng.normal(0, 0.01) + rng.normal(0, 0.02, 3)
        resampled = draws.mean() + np.r_[0, rng.normal(0, 0.01, 200)]
        _, low, high = curves._interval(resampled, draws, 1)
        covered.append(low < 0 < high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sizes": [0.5]}, "whole numbers"),
        ({"draws": 0}, "draws"),
        ({"reference": "x"}, "not an entry"),
    ],
)
def test_bad_options_are_named(cohort, options, cause):
    with pytest.raises(bs.BeatshapeError, match=cause):
        bs.compare({"a": [bs.Clinical()]}, MODEL, cohort, PROTOCOL, **options)


@pytest.mark.draws
def test_a_new_entry_joins_a_board_whose_others_are_not_fitted_again(cli, monkeypatch):
    words = [w for w in UNTRACKED if w != "features=clinical"]
    words += ["compare.features=[knmk,knmk_paper]", "compare.models=[logistic,resnet]", "output=o"]
    words += ["model=resnet", "model.widths=[4]", "model.epochs=1", "model.steps=1"]
    words += ["compare.also=[knmk/ridge]", "compare.sizes=[4]", "compare.draws=1"]
    words += ["compare.reference=knmk", "evaluation.folds=2", "beats.leads=[II]"]
    code, _, err = cli("compare", *words)
    assert code == 0, err
    before, fitted, fit = pd.read_csv("o/leaderboard.csv"), [], fitting._fitted
    assert sorted(before["features"] + "/" + before["model"]) == [
        *("knmk/logistic", "knmk/ridge", "knmk_paper/logistic", "signal/resnet")
    ]
    gaps = pd.read_csv("o/differences.csv").set_index("question")
    assert gaps.loc["beyond the paper", "second"] == "knmk_paper / logistic"
    assert len(pd.read_csv("o/curves.csv")) == 8
    assert Path("o/figures/curves.png").exists()

    draw_nothing(monkeypatch)
    monkeypatch.setattr(fitting, "_fitted", lambda *a: (fitted.append(a[0]), fit(*a))[1])
    assert cli("compare", *words, "features=injury")[0] == 0
    after = pd.read_csv("o/leaderboard.csv")
    assert after[after["features"] != "injury"].reset_index(drop=True).equals(before)
    assert {step.name for each in fitted for step in each.features} == {"injury"}
    assert not any(each.takes_beats for each in fitted)


@pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
def test_a_finished_comparison_resamples_again_only_for_other_settings(tmp_path, monkeypatch):
    data, model = bs.load_simulated(12), {"m": small_classifier().model}
    sets = {"one": [bs.Clinical()], "two": [bs.Injury()]}

    def differences(resamples, results=tmp_path):
        protocol = bs.Protocol(folds=2, repeats=1, resamples=resamples)
        return bs.compare(sets, model, data, protocol, results=results).differences

    first = differences(50)
    assert differences(60).equals(differences(60, None)) and not differences(60).equals(first)
    for file in (tmp_path / "resamples").iterdir():
        file.write_bytes(file.read_bytes()[:100])
    assert differences(50).equals(first), "damaged ones are computed again"
    monkeypatch.setattr(sys.modules[bs.evaluate.__module__], "resampled_metrics", lambda *_: 1 / 0)
    assert differences(50).equals(first)
