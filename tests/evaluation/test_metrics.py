import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom
from sklearn import metrics as reference

from beatshape.evaluation import metrics
from beatshape.evaluation.paired import holm
from beatshape.splitting import patient_folds
from beatshape.tasks.binary import Binary, weighted_metrics


@given(st.integers(0, 10_000))
def test_weighted_metrics_agree_with_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    label = np.arange(40) % 2
    probability = np.round(np.clip(rng.normal(0.35 + 0.3 * label, 0.3), 0, 1), 1)
    predicted, weights = probability >= 0.5, rng.integers(0, 4, 40)
    hard, soft = (label, predicted), (label, probability)
    expected = [
        function(*arguments, sample_weight=weights, **options)
        for function, arguments, options in [
            (reference.recall_score, hard, {}),
            (reference.recall_score, hard, {"pos_label": 0}),
            (reference.balanced_accuracy_score, hard, {}),
            (reference.precision_score, hard, {}),
            (reference.precision_score, hard, {"pos_label": 0}),
            (reference.f1_score, hard, {}),
            (reference.roc_auc_score, soft, {}),
            (reference.average_precision_score, soft, {}),
            (reference.brier_score_loss, soft, {}),
        ]
    ]
    assert weighted_metrics(label, probability, predicted, weights[None])[0] == pytest.approx(
        expected
    )


def predictions(copies):
    label = np.arange(400) % 2
    predicted = np.where(np.arange(400) < 80, 1 - label, label)
    table = pd.DataFrame(
        {"patient": np.arange(400), "repeat": 0, "label": label, "predicted": predicted}
    )
    return pd.concat([table.assign(probability=0.2 + 0.6 * predicted)] * copies)


def test_intervals_count_patients_not_records():
    once, tenfold = (
        metrics.summarise(metrics.resampled_metrics(predictions(n), 2000, 0, Binary()), Binary())
        for n in (1, 10)
    )
    expected = np.array(binom.interval(0.95, 200, 0.8)) / 200
    for found in (once, tenfold):
        assert (found["sensitivity_low"], found["sensitivity_high"]) == pytest.approx(
            expected, abs=0.01
        )


def test_a_patient_gets_the_mean_probability_and_the_majority():
    table = pd.DataFrame(
        {
            "patient": "a",
            "repeat": 0,
            "label": 1,
            "probability": [0.1, 0.2, 0.9],
            "predicted": [0, 0, 1],
        }
    )
    assert Binary().by_patient(table)[["probability", "predicted"]].to_numpy().tolist() == [
        [pytest.approx(0.4), 0]
    ]


def test_holm():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@given(st.integers(0, 10_000), st.integers(2, 6))
def test_folds_keep_patients_whole_and_share_the_cases(seed, count):
    patients = np.random.default_rng(seed).integers(0, 30, 90)
    labels = (patients % 3 == 0).astype(int)
    folds = list(patient_folds(labels, patients, count, seed))
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(90))
    assert all(not set(patients[train]) & set(patients[test]) for train, test in folds)
    assert np.ptp([len(set(patients[test][labels[test] == 1])) for _, test in folds]) <= 1
