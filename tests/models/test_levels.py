"""The three levels of an answer, and the shipped model's report without contradictions."""

import numpy as np
import pytest
from helpers import read_table, small_classifier
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.metrics import precision_recall_curve

import beatshape as bs
from beatshape.pipeline.levels import LEVELS, LIKELY, POSSIBLE, UNLIKELY, levels_of
from beatshape.pipeline.operating_point import Decision, OperatingPoint
from beatshape.pipeline.thresholds import threshold_for_precision
from beatshape.pretrained.contradictions import BASE_RHYTHMS, without_contradictions
from beatshape.pretrained.interpretation import interpret
from beatshape.pretrained.statements import in_words
from beatshape.records.formats.wfdb import write_wfdb

USUAL = {"heart_rate": 70, "pr": 160, "qrs": 90, "qt": 390, "qtc_fridericia": 410, "qrs_axis": 40}


def patients(count, seed, intercept):
    rng = np.random.default_rng(seed)
    scores = rng.normal(intercept, 1.5, count)
    return scores, (rng.random(count) < expit(scores)).astype(int)


@given(st.lists(st.tuples(st.integers(1, 9), st.booleans()), min_size=2), st.floats(0.1, 1))
def test_the_threshold_for_a_precision_is_scikit_learns(rows, share):
    tenths, labels = np.array([(1, True), *rows]).T
    precisions, _, cuts = precision_recall_curve(labels, tenths / 10)
    expected = min(cuts[precisions[:-1] >= share], default=1)
    assert threshold_for_precision(tenths / 10, labels, share) == expected


@pytest.mark.parametrize("specificity", [None, 0.97])
def test_the_levels_keep_their_promises_on_new_patients(specificity):
    point = OperatingPoint()
    point.choose(0, *patients(30_000, 0, -2), Decision(), likely_specificity=specificity)
    scores, labels = patients(100_000, 1, -2)
    chances = point.probabilities(scores[:, None])
    levels = levels_of(chances, chances >= point.thresholds, point.limits)[:, 0]
    assert np.mean(levels[labels == 1] == UNLIKELY) == pytest.approx(0.05, abs=0.01)
    if specificity:
        assert np.mean(levels[labels == 0] == LIKELY) == pytest.approx(0.03, abs=0.005)
    else:
        assert labels[levels == LIKELY].mean() == pytest.approx(0.65, abs=0.02)


def test_a_level_never_contradicts_the_call():
    chances, limits = np.array([[0.01], [0.01], [0.9], [0.9]]), np.array([[0.1, 0.5]])
    calls = np.array([[False], [True], [False], [True]])
    assert levels_of(chances, calls, limits)[:, 0].tolist() == [
        UNLIKELY,
        POSSIBLE,
        POSSIBLE,
        LIKELY,
    ]


def test_a_users_model_has_levels_if_it_has_the_cases_and_knows_its_records(cli):
    data, beats = bs.load_simulated(44), bs.BeatExtractor(["II"])
    model = small_classifier(beats=beats).fit(data.records[1:], data.labels[1:])
    loaded = bs.load_model(bs.save_model(model, "many", data))
    table = bs.predict_records(loaded, data.records)
    assert {"likely", "unlikely"} <= set(table["level"]) <= set(LEVELS)
    assert table.equals(bs.predict_records(model, data.records))
    assert table["trained_on"].tolist() == [0] + [1] * (len(table) - 1)

    few = small_classifier(beats=beats).fit(data.records[:16], data.labels[:16])
    path = write_wfdb(data.records[0].read(), bs.save_model(few, "few", data).parent)
    _, out, err = cli("predict", path, "--model", "few")
    assert read_table(out)["level"].isna().all()
    assert "fewer than 20 cases" in err and "trained or calibrated on" in err
    assert "trained or calibrated on this record" in cli("explain", path, "--model", "few")[2]


@pytest.mark.parametrize(
    ("found", "measured", "paced", "kept"),
    [
        ({"NORM": 0.7, "CD": 0.5, "IRBBB": 0.5}, {}, False, {"CD", "IRBBB"}),
        ({"NORM": 0.7, "IRBBB": 0.4, "SBRAD": 0.6}, {"heart_rate": 50}, False, {"NORM", "SBRAD"}),
        ({"AFIB": 0.6, "AFLT": 0.7, "1AVB": 0.5}, {"pr": 220}, False, {"AFLT"}),
        ({"SR": 0.9, "SARRH": 0.5}, {}, False, {"SARRH"}),
        ({"CRBBB": 0.9, "IRBBB": 0.5}, {"qrs": 119}, False, {"IRBBB"}),
        ({"CRBBB": 0.5, "IRBBB": 0.9}, {"qrs": 120}, False, {"CRBBB"}),
        ({"1AVB": 0.9, "STACH": 0.8}, {"pr": np.nan}, False, set()),
        ({"LAFB": 0.9}, {"qrs_axis": np.nan}, False, {"LAFB"}),
        ({"acute_MI": 0.2, "ASMI": 0.9, "PACE": 0.9}, {}, True, {"PACE"}),
    ],
)
def test_a_contradicted_finding_is_only_possible(found, measured, paced, kept):
    chances, likely = np.array([*found.values()]), np.full(len(found), LIKELY)
    levels = without_contradictions([*found], chances, likely, USUAL | measured, paced)
    assert levels.tolist() == [LIKELY if name in kept else POSSIBLE for name in found]


def report(likely, possible, **measured):
    levels = ["likely"] * len(likely) + ["possible"] * len(possible)
    found = likely | possible
    return interpret([*found], [*found.values()], levels, USUAL | measured)


def test_a_report_says_each_thing_once_and_in_order():
    lines = report(
        {"AFIB": 0.9, "MI": 0.95, "IMI": 0.9, "QWAVE": 0.5, "acute_MI": 0.1},
        {"AFLT": 0.3, "CRBBB": 0.3, "HYP": 0.25, "LVH": 0.2, "LNGQT": 0.2, "DIG": 0.05},
    )
    assert lines.measurements.startswith("rate 70/min, no PR, QRS 90 ms")
    assert lines[1:] == (
        "atrial fibrillation (0.90)",
        "fresh infarction (0.10, which is high for so rare a finding); inferior infarction (0.90)",
        "left ventricular hypertrophy (0.20)",
    )
    assert report({"NORM": 0.9, "SR": 0.9}, {"IRBBB": 0.3})[2:] == ("normal ECG (0.90)", "")
    assert report({"NORM": 0.8, "PVC": 0.9}, {"SR": 0.3})[1:3] == (
        "possibly sinus rhythm (0.30)",
        "ventricular premature beats (0.90); otherwise normal ECG (0.80)",
    )
    assert report({"NORM": 0.8, "AFIB": 0.9}, {}).likely == ""


def test_no_report_of_a_real_record_contradicts_itself(ptb):
    whole = bs.predict_records(bs.load_model(targets="all"), ptb.records)
    lengths = bs.measure(ptb.records).set_index("record")
    blocks = ["CLBBB", "CRBBB", "ILBBB", "IRBBB", "IVCD", "LAFB", "LPFB", "1AVB"]
    for record, rows in whole.groupby("record"):
        measured = lengths.loc[record].to_dict()
        text = " ".join(interpret(rows["target"], rows["probability"], rows["level"], measured))
        likely = set(rows.loc[rows["level"] == "likely", "target"])
        assert len(likely & set(BASE_RHYTHMS)) <= 1
        assert not ("normal ECG" in text and any(in_words(name) in text for name in blocks))
        assert measured["qrs"] >= 120 or " complete" not in f" {text}"
    # A level does not depend on which targets are asked for.
    for targets in ("usual", ["SR", "IRBBB", "NORM"]):
        some = bs.predict_records(bs.load_model(targets=targets), ptb.records[:40])
        assert len(some.merge(whole, on=["record", "target", "level"])) == len(some)
