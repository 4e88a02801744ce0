"""The prior for small cohorts, and the forests' shortlist."""

import numpy as np
import pytest
from scipy.special import logit
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import DotProduct
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape.models import prior

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
QUICK = ["features=clinical+criteria+injury+variation+phase+rhythm", "beats.cache=null"]
QUICK += ["decision.calibrate=false", "decision.threshold=0.5"]
QUICK += ["model.estimator.estimator.estimators.forest.n_estimators=3", "model=auto"]
TWO_FOLDS = bs.Protocol(folds=2, repeats=1, resamples=20)


@pytest.mark.parametrize("rows", [8, 40])
def test_one_prior_gives_a_gaussian_processs_mean(rows, monkeypatch):
    monkeypatch.setattr(prior, "_SHARES_OF_PRIOR", [0.7])
    monkeypatch.setattr(prior, "_NOISES", [1.5])
    rng = np.random.default_rng(0)
    x, y, is_finding = rng.normal(size=(rows, 12)), rng.normal(size=rows), np.arange(12) > 8
    lifted = np.diag(np.sqrt(np.where(is_finding, 0.7, 0.3)))
    process = GaussianProcessRegressor(DotProduct(0, "fixed"), alpha=1.5).fit(x @ lifted, y)
    assert prior.posterior_mean(x, y, is_finding) == pytest.approx(process.predict(lifted))


def test_the_cohort_decides_whether_the_findings_count():
    rng = np.random.default_rng(0)
    columns, finding = rng.normal(size=(100, 50)) / 7, rng.normal(size=100)
    x, noise = np.column_stack([columns, finding]), rng.normal(0, 0.5, 100)
    with_it, without = (
        prior.posterior_mean(x, truth + noise, np.arange(51) == 50)
        for truth in (finding, columns.sum(1))
    )
    assert with_it[-1] == pytest.approx(1, abs=0.1) and abs(with_it[:-1]).mean() < 0.1
    assert abs(without[-1]) < 0.1 and without[:-1].mean() > 0.5


def test_the_prior_is_named_saved_and_explained_but_kept_out_of_compare(tmp_path):
    data, model = bs.load_simulated(8), bs.from_config(QUICK)
    assert "PTB-XL's folds 1–8" in bs.evaluate(model, data, TWO_FOLDS).metrics["prior"]
    board = bs.compare(
        {"all": model.features},
        {"auto": model.model},
        data,
        TWO_FOLDS,
        template=model,
        ablations=False,
    )
    assert not board.evaluations[board.best].prior
    assert "the prior" in board.leaderboard["left_out"].item()

    loaded = bs.load_model(bs.save_model(model.fit(data.records, data.labels), tmp_path, data))
    assert "PTB-XL" in loaded.description_["prior"]
    why = bs.evidence(loaded, data.records[0])
    assert why.probability == pytest.approx(model.predict_proba(data.records[:1])[0, 1])
    assert why.base + why.columns["contribution"].sum() == pytest.approx(
        logit(why.probability), abs=1e-4
    )


def test_the_prior_never_scores_the_records_that_it_learned_from(real):
    def some(folds, rate=100):
        data = bs.load_ptbxl(real / "ptbxl", "sex", rate, folds)
        spare = np.r_[np.flatnonzero(data.labels)[5:], np.flatnonzero(data.labels == 0)[5:]]
        return data.without({data.records[row].id: "spare" for row in spare})

    model, known, new = bs.from_config(QUICK), some([1, 2, 3]), some([9])
    assert bs.evaluate(model, new, TWO_FOLDS).prior
    assert not bs.evaluate(model, some(range(1, 9), 500), TWO_FOLDS).prior
    as_a_folder = bs.Dataset("copies", known.records, known.labels, known.targets)
    assert not bs.evaluate(model, bs.prepare(new, [model], test=as_a_folder), TWO_FOLDS).prior
    assert type(model.fit(known.records, known.labels).models_[0]) is bs.Territories
    assert (
        bs.validate(model.fit(new.records, new.labels), as_a_folder, TWO_FOLDS).metrics[
            "n_trained_on"
        ]
        == 10
    )


def test_a_shortlist_finds_the_one_column_that_tells():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 1500)).astype(np.float32)
    y = X[:, 1234] > 1.2
    model = bs.Ensemble(trees=60, network_weight=0, shortlist=9).fit(X[:300], y[:300])
    # With ten test cases, a model without the column scores 0.5 with a standard error of 0.09.
    # So the first bound is four standard errors above chance, and the second two.
    assert roc_auc_score(y[300:], model.decision_function(X[300:])) > 0.9
    X[:, 1234] = 0
    assert roc_auc_score(y[300:], model.decision_function(X[300:])) < 0.7
