from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, log_expit
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape.models.learners import network
from beatshape.pipeline import estimator

SMALL = bs.Ensemble(trees=30, learning_rate=0.3, networks=1, hidden=[16])
WITHOUT = clone(SMALL).set_params(learned_columns=False)
DATA = bs.load_simulated(24)
BEATS = bs.BeatExtractor(["II", "V2"])
pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)
    layers = [rng.normal(size=shape) for shape in [(3, 5), 5, (5, 4), 4, (4, 2), 2]]
    x, y = rng.normal(size=(6, 3)), rng.integers(0, 2, (6, 2))
    masks = [rng.integers(0, 2, (6, width)) * 2.0 for width in (5, 4)]

    def loss():
        z = network.forward(layers, x, masks)[-1]
        return -(y * log_expit(z) + (1 - y) * log_expit(-z)).sum() / 6

    for layer, slope in zip(layers, network.gradients(layers, x, y, masks), strict=True):
        for place in np.ndindex(layer.shape):
            before = loss()
            layer[place] += 1e-6
            assert (loss() - before) / 1e-6 == pytest.approx(slope[place], abs=1e-3)


@pytest.mark.parametrize("weight", [0.0, 1.0])
def test_each_half_learns_two_targets_that_no_line_can(weight):
    X = np.random.default_rng(0).normal(size=(1500, 4))
    y = np.column_stack([X[:, 0] * X[:, 1] > 0, abs(X[:, 2]) > 1]).astype(int)
    X[::10, 3] = np.nan
    model = bs.Ensemble(trees=150, learning_rate=0.3, networks=1, hidden=[64], epochs=150)
    model.set_params(network_weight=weight).fit(X[:1000], y[:1000])
    # A linear model scores 0.5 on both targets, and the best possible model 1.
    assert roc_auc_score(y[1000:], model.predict_proba(X[1000:]), average=None).min() > 0.9


def test_a_targets_subclasses_get_a_forest_each_and_their_odds_add_up():
    X = np.random.default_rng(0).normal(size=(600, 3))
    has = {"subclass a": X[:, 0] > 1, "subclass b": X[:, 1] > 1, "subclass other": X[:, 2] > 1}
    findings = [tuple(name for name in has if has[name][row]) for row in range(600)]
    model = bs.Ensemble(trees=40, network_weight=0.0)
    model.fit(X, has["subclass a"] | has["subclass b"], findings=findings)
    whole, a, b = (forest.scores(X) for forest in model.forests_[0])
    either = 1 - expit(-a) * expit(-b)
    assert model.decision_function(X) == pytest.approx((whole + np.log(either / (1 - either))) / 2)


def test_the_default_chooses_by_the_number_of_patients_and_saves_no_reference(tmp_path):
    def fitted(patients):
        model = bs.BySize(bs.tabular(LogisticRegression()), WITHOUT, patients)
        classifier = bs.BeatClassifier([bs.SpiralBeam(), bs.Clinical()], model, BEATS)
        return classifier.fit(DATA.records, DATA.labels)

    few, many = fitted(25), fitted(24)
    assert (type(few.models_[0]), type(many.models_[0])) == (bs.Territories, bs.Ensemble)
    assert [any(".mu_" in name for name in f.columns_) for f in (few, many)] == [True, False]
    loaded = bs.load_model(bs.save_model(many, tmp_path, DATA))
    assert not hasattr(loaded.features_[0], "library_")
    # What a cardiologist found, and who the patient is, play no part in a prediction.
    told = [replace(r, findings=("class MI",), age=99.0, sex="male") for r in DATA.records]
    assert np.array_equal(loaded.predict_proba(told), many.predict_proba(DATA.records))


@pytest.mark.parametrize(("enough", "fits"), [(1, 1), (100, 4)])
def test_thresholds_come_from_patients_that_the_model_has_not_seen(monkeypatch, enough, fits):
    seen = []

    class Watched(bs.Ensemble):
        def fit(self, X, y, groups=None):
            seen.append(set(groups))
            return super().fit(X, y)

    monkeypatch.setattr(estimator, "_ENOUGH_CASES", enough)
    labels = np.column_stack([DATA.labels, [record.sex == "male" for record in DATA.records]])
    classifier = bs.BeatClassifier([bs.Clinical()], Watched(**SMALL.get_params()), BEATS)
    classifier.fit(DATA.records, labels)
    assert (len(seen), classifier.predict(DATA.records).shape) == (fits, labels.shape)
    assert len(seen[0]) == (21 if fits == 1 else 24)
    assert np.isfinite(classifier.sigmoids_[0]).all()


def test_a_users_own_family_always_keeps_its_learned_columns():
    class Mine(bs.SpiralBeam):
        pass

    classifier = bs.BeatClassifier([Mine()], WITHOUT, BEATS, threshold=0.5, calibrate=False)
    assert "spiral.II.mu_case" in classifier.fit(DATA.records[:12], DATA.labels[:12]).columns_


@pytest.mark.filterwarnings("error::sklearn.exceptions.DataConversionWarning")
def test_one_target_is_learned_without_a_warning():
    data, model = bs.load_simulated(8), bs.Ensemble(trees=2, network_weight=0)
    fitted = bs.BeatClassifier([bs.Demographics()], model).fit(data.records, data.labels)
    assert fitted.predict_proba(data.records).shape == (len(data.records), 2)
