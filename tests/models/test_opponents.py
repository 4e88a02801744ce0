"""MiniRocket and the residual network, on tiny simulated data."""

import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL, UNTRACKED, heart
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape.extraction.cache.store import contents
from beatshape.models.resnet import raw_signals

DATA = bs.load_simulated(12)
TINY = ["model=resnet", "model.widths=[8]", "model.epochs=3", "model.steps=6", "model.batch=8"]


def network(**options):
    return bs.ResNet(**{"widths": [8, 8], "epochs": 4, "steps": 8, "batch": 8} | options)


def test_minirocket_is_the_librarys_with_biases_from_training_records_alone():
    from sktime.transformations.rocket import MiniRocketMultivariate

    beats = bs.BeatExtractor(["II", "V2"]).transform(DATA.records)
    rocket = bs.MiniRocket(168, random_state=3).fit(beats[:8])
    series = rocket._series(beats)
    theirs = MiniRocketMultivariate(168, random_state=3).fit(series[:8]).transform(series[8:])
    np.testing.assert_array_equal(rocket.transform(beats[8:]), theirs)
    other = bs.MiniRocket(168, random_state=3).fit(beats[8:])
    assert not np.array_equal(other.parameters_[-1], rocket.parameters_[-1])


def test_the_raw_signal_is_the_same_from_any_rate():
    times = np.arange(0.5, 9.5, 0.8)
    records = [heart(times, fs=fs, width=0.02) for fs in (100, 360, 1000)]
    slow, *others = raw_signals(bs.BeatExtractor().transform(records))
    assert slow.shape == (1000, 12)
    assert max(np.abs(other - slow).max() for other in others) < 0.05


def test_the_network_learns_inverted_t_waves():
    signs = np.arange(16) % 2
    records = [
        heart(np.arange(0.5, 3.8, 0.7 + n / 100), 4, 100, t=0.3 - 0.6 * sign)
        for n, sign in enumerate(signs)
    ]
    beats = bs.BeatExtractor().transform(records)
    fitted = network(steps=60).fit(beats[:10], signs[:10])
    assert fitted.loss_curve_[-1] < fitted.loss_curve_[0] / 2
    assert roc_auc_score(signs[10:], fitted.decision_function(beats[10:])) == 1


def test_a_killed_fit_goes_on_to_the_same_weights(tmp_path, monkeypatch):
    from beatshape.models.learners.resnet_training import Trainer

    whole = network().fit(bs.BeatExtractor().transform(DATA.records), DATA.labels)
    beats, epoch, done = bs.BeatExtractor(cache=tmp_path).transform(DATA.records), Trainer.epoch, []

    def dying(*arguments):
        done.append(1)
        if len(done) == 3:
            raise KeyboardInterrupt
        return epoch(*arguments)

    monkeypatch.setattr(Trainer, "epoch", dying)
    with pytest.raises(KeyboardInterrupt):
        network().fit(beats, DATA.labels)
    resumed = network().fit(beats, DATA.labels)
    assert (len(done), resumed.loss_curve_) == (5, whole.loss_curve_)
    assert resumed.resumed_seconds_ > 0
    for name, weights in whole.weights_.items():
        np.testing.assert_array_equal(resumed.weights_[name], weights)
    assert contents(tmp_path).set_index("family").loc["resnet", "files"] == 1
    network().fit(beats, 1 - DATA.labels)
    assert len(done) == 9


def test_a_run_of_the_network_is_calibrated_saved_and_tracked(cli):
    import mlflow

    code, _, err = cli("run", *SMALL, *TINY, "evaluation.folds=2", "output=o")
    assert (code, "signal / resnet" in err, "\r" in err) == (0, True, False), err
    losses = pd.read_csv("o/losses.csv")
    assert list(losses["fit"].unique()) == ["final", "repeat0_fold0", "repeat0_fold1"]
    client = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    (run,) = client.search_runs([client.get_experiment_by_name("beatshape").experiment_id])
    history = client.get_metric_history(run.info.run_id, "loss.final")
    assert [point.step for point in history] == [1, 2, 3]
    assert [point.value for point in history] == pytest.approx(losses["loss"][:3], rel=1e-4)
    for file in filter(zipfile.is_zipfile, Path("o/model").iterdir()):
        assert {Path(n).suffix for n in zipfile.ZipFile(file).namelist()} <= {".npy", ".json"}
    model = bs.load_model("o/model")
    assert np.isfinite(model.sigmoids_).all()
    with pytest.warns(bs.BeatshapeWarning, match="simulated"):
        assert bs.predict_records(model, DATA.records[:2])["probability"].between(0, 1).all()


def test_several_targets_and_a_saved_minirocket(tmp_path):
    labels = np.column_stack([DATA.labels, np.arange(len(DATA.labels)) % 3 == 0]).astype(int)
    data = replace(DATA, labels=labels, targets=("a", "b"))
    rocket = [bs.MiniRocket(84)], bs.Ensemble(trees=3, network_weight=0)
    for number, parts in enumerate([([], network()), rocket]):
        fitted = bs.BeatClassifier(*parts, inner_folds=2).fit(data.records, labels)
        loaded = bs.load_model(bs.save_model(fitted, tmp_path / str(number), data))
        with pytest.warns(bs.BeatshapeWarning, match="simulated"):
            found = loaded.predict_proba(data.records)
        np.testing.assert_array_equal(found, fitted.predict_proba(data.records))
        assert found.shape == labels.shape


@pytest.mark.parametrize(
    ("choice", "module", "extra"),
    [("model=resnet", "torch", "neural"), ("features=minirocket", "sktime", "rocket")],
)
def test_a_missing_extra_is_named_before_any_work(cli, monkeypatch, choice, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    code, _, err = cli("run", *UNTRACKED, choice)
    assert (code, f"beatshape[{extra}]" in err.splitlines()[-1]) == (2, True)
    assert not Path(".beatshape-cache").exists()


@pytest.mark.parametrize("setting", [{"epochs": 0}, {"learning_rate": "x"}, {"device": "abacus"}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(bs.BeatshapeError, match=next(iter(setting))):
        network(**setting).fit(bs.BeatExtractor().transform(DATA.records), DATA.labels)
