"""The attribution adds up, agrees with independent answers, and points to the right place."""

import sys
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from helpers import ROOT, small_classifier
from scipy.special import logit
from sklearn.preprocessing import FunctionTransformer

import beatshape as bs
from beatshape.inspection import attribution
from beatshape.inspection.evidence import Explainer
from beatshape.models.adapters import about
from beatshape.models.learners import attributions, boosting, network

DATA = bs.load_simulated(14)
BEATS = bs.BeatExtractor(["II", "V2"]).transform(DATA.records)
SMALL = {"ensemble": ["model.trees=20", "model.hidden=[8,4]", "model.networks=2"]}


def assert_splits_its_own_score(pipeline):
    """Evidence shares out whatever is left over, which would hide a model's wrong split."""
    table = pipeline.table(BEATS[:3])
    own = about(pipeline.models_[0]).attribution(table, pipeline.typical_.astype(np.float32))
    assert own.total == pytest.approx(pipeline.raw_scores(table)[:, 0], abs=1e-3)


@pytest.mark.parametrize("calibrate", [True, False])
@pytest.mark.parametrize("name", ["auto", "ensemble", "stack", "lda", "svm", "knn"])
def test_the_contributions_add_up_to_the_log_odds(name, calibrate):
    words = [f"model={name}", "features=[clinical,criteria]", "beats.leads=[II,V2]"]
    words += ["beats.cache=null", f"decision.calibrate={calibrate}", "decision.inner_folds=2"]
    words += (
        SMALL.get(name, []) + ["decision.threshold=0.5"] + ["model.folds=2"] * (name == "stack")
    )
    model = bs.from_config(words).fit(BEATS[2:], DATA.labels[2:])
    found = bs.evidence(model, DATA.records[0])
    odds = logit(np.clip(model.predict_proba(DATA.records[:1])[0, 1], 1e-12, 1 - 1e-12))
    for table in (found.columns, found.cells):
        assert found.base + table["contribution"].sum() == pytest.approx(odds, abs=1e-3)
    assert set(found.cells["lead"]) <= {"II", "V2", "all"}
    if name not in ("svm", "knn"):  # those are probed
        assert_splits_its_own_score(model)


def test_each_of_several_targets_with_subclasses_adds_up():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 5)).astype(np.float32)
    parts = X[:, :2] > 0.8
    findings = [tuple(f"subclass {n}" for n in np.flatnonzero(row)) for row in parts]
    y = np.column_stack([parts.any(1), X[:, 4] > 0]).astype(int)
    model = bs.Ensemble(trees=20, networks=1, hidden=[8]).fit(X, y, findings=findings)
    assert [len(forests) for forests in model.forests_] == [3, 1]
    for target, used in enumerate([[0, 1], [4]]):
        found = model.attribution(X, X.mean(0), target)
        assert found.total == pytest.approx(model.decision_function(X)[:, target], abs=1e-4)
        sizes = np.abs(found.parts).mean(0)
        assert sizes[used].min() > 2 * np.delete(sizes, used).max()


def test_a_linear_models_shares_are_its_terms_whether_read_or_probed():
    model = small_classifier(beats=bs.BeatExtractor(["II", "V2"])).fit(BEATS, DATA.labels)
    table, pipeline = np.nan_to_num(model.table(BEATS[:3])), model.models_[0]
    terms = pipeline[:-1].transform(table) * pipeline[-1].coef_ * model.sigmoids_[0, 0]
    each = np.arange(table.shape[1])
    assert attribution.attribute(model, table, 0, each).parts == pytest.approx(terms, abs=1e-4)
    pipeline.steps.insert(0, ("unknown", FunctionTransformer()))
    model.typical_ = pipeline["impute"].statistics_
    assert attribution.attribute(model, table, 0, each).parts == pytest.approx(terms, abs=1e-3)


def test_a_slimmed_forest_keeps_its_shapley_values():
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(4000, 3)).astype(float)
    plan = boosting.Plan((X.sum(1) + rng.normal(size=4000) > 2) * 1.0, 30)
    forest = boosting.Grower(X, 8, 0.3, 0).start(plan)()
    row, expected = np.array([1.0, 0, 1]), np.zeros(3)
    for order in permutations(range(3)):
        mixed = X.copy()
        for column in order:
            before = forest.scores(mixed).mean()
            mixed[:, column] = row[column]
            expected[column] += (forest.scores(mixed).mean() - before) / 6
    assert forest.attribution(row[None]).parts[0] == pytest.approx(expected, abs=0.02)
    assert "feature_infos=none none none" in forest.text


def test_a_network_that_stays_linear_gives_its_weights():
    rng = np.random.default_rng(0)
    layers = [rng.normal(size=(3, 4)), np.full(4, 50.0), rng.normal(size=(4, 2)), np.zeros(2)]
    x = rng.normal(size=(5, 3))
    found = attributions.of_network(layers, x, 1)
    assert found.parts == pytest.approx(x * (layers[0] @ layers[2])[:, 1])
    assert found.total == pytest.approx(network.forward(layers, x)[-1][:, 1])


def test_a_column_of_several_leads_is_shared_among_them():
    model = small_classifier([bs.Criteria()], threshold=0.5).fit(DATA.records, DATA.labels)
    cells = Explainer(model).cells((model.columns_ == "criteria.all.cornell") * 3.0)
    assert cells.query("contribution != 0").to_numpy().tolist() == [
        ["criteria", "aVL", "QRS", 1.5],
        ["criteria", "V3", "QRS", 1.5],
    ]
    with pytest.raises(bs.BeatshapeError, match="no target 'x'"):
        bs.evidence(model, replace(DATA.records[0], id="a"), "x")


def test_simulated_infarcts_are_placed_on_their_wall_and_wave(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(ROOT / "experiments" / "evidence")])
    import walls

    table = walls.simulated(bs.load_model(), [0], against_twin=True)
    # There are three walls and three waves, so chance would give a third.
    assert table["right_wall"].mean() >= 0.75
    assert table["right_wave"].mean() >= 0.75


@pytest.mark.parametrize("part", ["regressor", "survival"])
@pytest.mark.parametrize("name", ["auto", "ensemble", "score", "extra_trees"])
def test_a_number_and_a_risk_have_evidence_where_the_outcome_shows(part, name):
    words = [f"model={name}", "features=clinical", "beats.leads=[II,V2]", "beats.cache=null"]
    words += ["decision.inner_folds=2", "+data.horizon=1", *SMALL.get(name, [])]
    model = bs.from_config(words, part=part)
    qt = bs.extract(BEATS, bs.Clinical(), model.extractor)["clinical.all.qt"].to_numpy(float)
    # The longer the QT, the sooner the event; and half of the events come by the horizon.
    y = qt if part == "regressor" else np.column_stack([np.median(qt) / qt, np.ones(len(qt))])
    model.fit(BEATS, y)
    longest = DATA.records[qt.argmax()]
    found, (answer,) = bs.evidence(model, longest), model.predict([longest])
    if part == "regressor":
        assert found.total == pytest.approx(answer) and np.isnan(found.probability)
    else:
        assert 1 - np.exp(-np.exp(found.total)) == pytest.approx(answer) == found.probability
    assert found.total > found.base
    assert_splits_its_own_score(model)
