"""What a review lists, and how its verdicts come back as corrections."""

import html
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import UNTRACKED, small_classifier

import beatshape as bs
from beatshape.inspection.similar import looks
from beatshape.report.review_page import review_page, scored_rows, worst_errors
from beatshape.simulate import simulate_record

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
RECORDS = [replace(simulate_record(n, duration=4), id=f"00{n}") for n in range(4)]


def dataset(labels, **more):
    return bs.Dataset("ward", RECORDS, np.array(labels), **{"targets": "x"} | more)


def verdicts(*rows):
    return pd.DataFrame(rows, columns=["record", "target", "label", "verdict", "corrected"])


def test_errors_are_listed_worst_first_beside_training_records_and_their_patients():
    data = bs.load_simulated(30)
    is_second = pd.Series(data.patients).groupby(data.patients).cumcount() == 1
    flipped = np.flatnonzero(is_second & (data.labels == 0))[:2]
    labels = np.array(data.labels)
    labels[flipped] = 1
    protocol = bs.Protocol(folds=3, repeats=1, resamples=20)
    result = bs.evaluate(
        small_classifier(),
        replace(data, labels=labels),
        protocol,
        importance=True,
    )
    errors, _, patients = review_page(result, "x").partition("<h2>Patients whose records disagree")
    entries = errors.split('<details class="error"')[1:]
    names = [re.search('data-record="(.*?)"', entry)[1] for entry in entries]
    rows = result.predictions.set_index("record")
    wrong = rows.query("predicted != label")
    assert names == (wrong["probability"] - wrong["label"]).abs().nlargest(20).index.tolist()
    for name, entry in zip(names, entries, strict=True):
        alike = re.findall(r"<tr><td>(simulated\w+)</td>", entry)
        assert len(alike) == 4 and rows["fold"][name] not in set(rows["fold"][alike])
        assert "What drove the answer" in entry
    assert set(re.findall(r"<tr><td>(\w+)</td>", patients)) == set(data.patients[flipped])


def test_most_of_the_first_twenty_are_labels_that_were_flipped(real, tmp_path):
    subprocess.run([sys.executable, real / "chapman" / "unpack", tmp_path], check=True)
    data = bs.load_challenge(tmp_path, "AF")
    is_flipped = np.random.default_rng(0).permutation(len(data)) < 0.05 * len(data)
    model, protocol = small_classifier([bs.Rhythm()]), bs.Protocol(repeats=1, resamples=20)
    result = bs.evaluate(model, replace(data, labels=data.labels ^ is_flipped), protocol)
    assert is_flipped[worst_errors(scored_rows(result))["row"]].sum() >= 14


def test_a_patients_other_visit_looks_most_alike():
    records = [simulate_record(patient, visit) for patient in range(6) for visit in range(2)]
    records += [simulate_record(0, heart_rate=130)]
    values = looks(bs.BeatExtractor().transform(records))
    distances = np.linalg.norm(values[:, None] - values, axis=2) + 1e9 * np.eye(len(values))
    # By chance, one record in twelve would find the other visit.
    assert np.mean(distances[:12].argmin(1) == np.arange(12) ^ 1) >= 0.8
    assert distances[0, 12] > distances[0, 1]


@pytest.mark.parametrize(
    ("data", "row", "expected"),
    [
        (dataset([0, 1, 0, 1]), ("2", "X", "0", "Wrong ", "yes"), [0, 1, 1, 1]),
        (dataset([0, 1, 1, 1]), ("test:002", "x", "0", "wrong", "1"), [0, 1, 1, 1]),
        (dataset([0, 1, 0, 1]), ("002", "x", "0", "wrong", ""), [0, 1, 1]),
        (dataset([0, 1, 0, 1]), ("000", "other", "", "unusable", ""), [1, 0, 1]),
        (dataset([1.5, 2, 3, 4.5]), ("001", "x", "2", "wrong", "-2,25"), [1.5, -2.25, 3, 4.5]),
        (dataset(["a", "b", "long", "a"]), ("000", "a", "a", "wrong", "Long"), "long b long a"),
        (
            dataset([[0, 1], [1, 0], [1, 1], [0, 0]], targets=("x", "y")),
            ("003", "y", "0", "wrong", "1"),
            [[0, 1], [1, 0], [1, 1], [0, 1]],
        ),
        (
            dataset([[5, 1], [9, 0], [3, 1], [8, 0]], horizon=4),
            ("001", "x", "censored at time 9", "wrong", ""),
            [[5, 1], [3, 1], [8, 0]],
        ),
    ],
)
def test_a_verdict_corrects_a_label_or_leaves_its_record_out(data, row, expected):
    revised = bs.with_corrections(data, verdicts(row))
    assert revised.labels.tolist() == (expected.split() if isinstance(expected, str) else expected)
    assert revised.task == data.task and "revised after" in revised.notes[-1]


def test_the_last_verdict_holds_and_mere_confirmations_change_nothing():
    data = dataset([0, 1, 0, 1])
    tables = [verdicts(("000", "x", "0", *last)) for last in (("wrong", "1"), ("right", ""))]
    assert bs.with_corrections(data, tables) is data


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("9", "x", "1", "wrong", "2"), "row 1: '9' under 'record' is no record of ward"),
        (("000", "x", "1", "maybe", ""), "must be right, wrong or unusable"),
        (("000", "x", "1", "right", "2"), "needs the verdict wrong"),
        (("000", "y", "1", "wrong", "2"), "is not the outcome, which is x"),
        (("000", "x", "1", "wrong", "1,234"), "is not a label of x"),
        (("000", "x", "7", "wrong", "2"), "but the label is now 1;"),
    ],
)
def test_a_doubtful_verdict_is_refused(row, message):
    with pytest.raises(bs.BeatshapeError, match=message):
        bs.with_corrections(dataset([1, 2.5, 3, 4]), verdicts(row))


def test_a_run_with_corrections_says_so_everywhere(cli):
    record = bs.load_simulated(16).records[0].id
    verdicts((record, "", "", "unusable", "")).to_csv("verdicts.csv", index=False)
    code, _, err = cli("run", *UNTRACKED, "data.corrections=verdicts.csv", "output=o")
    words = "labels were revised after a model's predictions had been seen"
    assert (code, err.count(words)) == (0, 1)
    methods = html.unescape(Path("o/report.html").read_text("utf-8")).partition('"methods">')[2]
    assert words in methods and "a reviewer found it unusable (n = 1)" in methods
    assert words in str(json.loads(Path("o/model/model.json").read_text("utf-8"))["training"])
