"""The table of patients, and the interval of a subgroup's AUC."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import mahalanobis
from scipy.stats import mannwhitneyu, norm

import beatshape as bs
from beatshape.datasets.inputs import with_inputs
from beatshape.evaluation.table1 import standardised_difference, table1
from beatshape.tasks.binary import newcombe


def categories(**counts):
    return pd.Series(np.repeat([*counts], [*counts.values()]), dtype=object)


def test_standardised_differences_agree_with_their_formulas():
    numbers = pd.Series([1, 2, 3, np.nan]), pd.Series([3, 6, 9.0])
    assert standardised_difference(*numbers) == pytest.approx(4 / np.sqrt((1 + 9) / 2))
    two = standardised_difference(categories(a=30, b=70), categories(a=50, b=50))
    assert two == pytest.approx(0.2 / np.sqrt((0.3 * 0.7 + 0.5 * 0.5) / 2))
    # Yang and Dalton leave out one category, and invert the rest.
    first, second = np.array([0.3, 0.5]), np.array([0.4, 0.1])
    pooled = sum(np.diag(p) - np.outer(p, p) for p in (first, second)) / 2
    three = standardised_difference(categories(a=2, b=3, c=5), categories(a=5, b=4, c=1))
    assert three == pytest.approx(mahalanobis(first, second, np.linalg.inv(pooled)))
    assert standardised_difference(categories(a=3), categories(a=5)) == 0
    assert standardised_difference(categories(a=3), categories(b=5)) == np.inf


def test_a_patient_counts_once_by_outcome_and_by_split():
    ages = {"a0": 40, "a1": 50, "b0": 60, "c0": 30, "d0": 20, "e0": 70}
    signal = np.zeros((12, 1000))
    records = [bs.Record(signal, 100, id=n, patient=n[0], age=age) for n, age in ages.items()]
    metadata = pd.DataFrame({"smoker": [0, 1, 1, None, 0, 0]})
    data = bs.Dataset("x", records, np.array([0, 1, 1, 0, 0, 1]), "ill", metadata=metadata)
    tested = pd.DataFrame({"record": ["d0", "e0"], "repeat": 0, "fold": 0})
    table = table1(with_inputs(data, ["smoker"], ()), tested).set_index(["variable", "statistic"])
    assert list(table) == ["all", "no ill", "ill", "smd_outcome", "training", "test", "smd_split"]
    assert table.loc["patients", "n"].tolist() == ["5", "2", "3", "", "3", "2", ""]
    assert table.loc["ECGs", "n"].tolist() == ["6", "2", "4", "", "4", "2", ""]
    smd = f"{35 / np.sqrt((50 + 100) / 2):.2f}"
    age = table.loc["age, years", "mean (SD)"]
    assert age.tolist()[1:4] == ["25.0 (7.1)", "60.0 (10.0)", smd]
    assert table.loc["smoker", "all"].to_dict() == {
        "no": "2 (50.0 %)",
        "yes": "2 (50.0 %)",
        "missing": "1 (20.0 %)",
    }


@pytest.mark.parametrize(("cases", "controls", "shift"), [(10, 40, 1.0), (30, 30, 2.5)])
def test_a_subgroups_interval_holds_the_true_auc(cases, controls, shift):
    rng, true = np.random.default_rng(0), norm.cdf(shift / np.sqrt(2))
    scores = rng.normal(shift, 1, (600, cases)), rng.normal(0, 1, (600, controls))
    aucs = mannwhitneyu(*scores, axis=1).statistic / (cases * controls)
    low, high = np.array([newcombe(each, cases, controls) for each in aucs]).T
    # 600 draws give a standard error of 0.009. Newcombe's interval may err on the safe side.
    assert 0.93 <= np.mean((low <= true) & (true <= high)) <= 0.99
    assert newcombe(1.0, 10, 10)[0] < 0.9 and newcombe(1.0, 10, 10)[1] == 1
