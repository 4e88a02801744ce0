"""A report in a real browser, at a laptop's width and a phone's; and tables on a terminal."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import read_table, small_classifier
from scipy.special import logit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import auc

import beatshape as bs
from beatshape.cli.terminal import aligned
from beatshape.report import results_page
from beatshape.report.figures import drawings
from beatshape.report.review_page import review_page
from beatshape.report.style import files_of

HOSTILE = '</script><img src=x onerror="window.ran=1">\'&amp;'
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom"


@pytest.fixture(scope="module")
def comparison():
    data = bs.load_simulated(24)
    records = [replace(record, id=f"{HOSTILE}{row}") for row, record in enumerate(data.records)]
    sets = {"wavelet": [bs.Wavelet()], "clinical": [bs.Clinical()], "injury": [bs.Injury()]}
    labels = data.labels ^ (np.arange(len(records)) % 7 == 0)  # so that there are errors
    return bs.compare(
        sets,
        {"m": bs.tabular(LogisticRegression())},
        replace(data, records=records, labels=labels),
        bs.Protocol(folds=2, repeats=2, resamples=50),
        template=small_classifier(),
        ablations=False,
    )


@pytest.fixture(scope="module")
def page(comparison):
    best = comparison.evaluations[comparison.best]
    pictures = {name: files_of(each)["png"] for name, each in drawings(best, comparison).items()}
    return results_page.results_page(best, "x", "beatshape compare", pictures, comparison)


@pytest.fixture(scope="module")
def seen(page, comparison, tmp_path_factory):
    """What ``reader.js`` finds in the page, for each width and without scripts."""
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on the PATH")
    folder = tmp_path_factory.mktemp("browser")
    frames = {"laptop": 'width="1280"', "phone": 'width="375"'}
    frames["plain"] = 'width="1280" sandbox="allow-same-origin"'
    review = review_page(comparison.evaluations[comparison.best], "x")
    body = "".join(
        f'<iframe id="{kind}{name}" {own} height="800" srcdoc="{html.escape(text)}"></iframe>'
        for kind, text in (("", page), ("review ", review))
        for name, own in frames.items()
        if not kind or name != "plain"
    )
    script = Path(__file__).with_name("reader.js").read_text()
    (folder / "a.html").write_text(
        f'<meta charset="utf-8">{body}<script>{script}</script>', "utf-8"
    )
    words = [browser, *FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    words += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    result = subprocess.run(
        [*words, (folder / "a.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    return json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', result.stdout)[1]))


@pytest.mark.parametrize("width", ["laptop", "phone"])
def test_a_reader_explores_and_sorts(seen, comparison, width):
    found, rows = seen[width], comparison.evaluations[comparison.best].predictions
    called = (rows["probability"] >= 0.4).groupby(rows["label"])
    sensitivity, specificity = called.mean()[1], 1 - called.mean()[0]
    ppv = 0.1 * sensitivity / (0.1 * sensitivity + 0.9 * (1 - specificity))
    npv = 0.9 * specificity / (0.9 * specificity + 0.1 * (1 - sensitivity))
    rates = [100 * rate for rate in (sensitivity, specificity, ppv, npv)]
    assert found["rates"] == pytest.approx(rates, abs=0.06)
    assert found["called"] == [called.sum()[1] / 2, called.sum()[0] / 2]
    assert found["exploring"]
    assert found["answerAfter"] == found["answerBefore"]
    assert found["byName"] == ["clinical", "injury", "wavelet"]
    assert found["byColumnsDown"] == ["wavelet", "clinical", "injury"]
    assert found["patients"] == sorted(found["patients"])
    assert (found["ran"], found["overflow"], found["fetched"]) == (False, False, 0)


@pytest.mark.parametrize("width", ["laptop", "phone"])
def test_a_reviewers_verdicts_go_from_the_page_into_the_labels(seen, comparison, width, tmp_path):
    found, best = seen[f"review {width}"], comparison.evaluations[comparison.best]
    assert (found["ran"], found["overflow"], found["fetched"]) == (False, False, 0)
    assert found["drawings"] == [0, 1 + 5 + 12]  # the ECG, the thumbnails and the evidence
    assert found["errorName"].startswith(HOSTILE) and found["progress"].startswith("3 of")
    (tmp_path / "verdicts.csv").write_text(found["saved"], "utf-8")
    assert pd.read_csv(tmp_path / "verdicts.csv")["note"][2] == '\'=1, "so"'
    with pytest.warns(bs.BeatshapeWarning, match="1 label corrected and 1 record left out"):
        revised = bs.with_corrections(best.cohort.data, tmp_path / "verdicts.csv")
    errors = best.predictions.query("repeat == 0 and predicted != label").set_index("record")
    first, second = (errors["probability"] - errors["label"]).abs().nlargest(2).index
    before, after = (d.table.set_index("record")["infarction"] for d in (best.cohort.data, revised))
    assert list(revised.exclusions) == [second]
    assert after.index[after != before.drop(second)].tolist() == [first]


def test_without_scripts_the_tables_show_and_the_explorer_does_not(seen):
    assert (seen["plain"]["exploring"], seen["plain"]["rows"]) == (False, seen["laptop"]["rows"])


def test_the_evidence_and_an_errors_reasons_are_the_folds_own(comparison):
    best = comparison.evaluations[comparison.best]
    first = best.predictions.query("repeat == 0")
    odds = logit(first["probability"])
    gaps = best.errors.groupby("row")["contribution"].sum() - odds.set_axis(range(len(odds)))
    assert gaps.dropna().round(3).nunique() == 2  # what remains is each fold's base
    bases = first["fold"].map(gaps.groupby(first["fold"].to_numpy()).mean())
    means = (odds + bases).groupby(first["label"]).mean()
    assert best.evidence["evidence"].sum() == pytest.approx(means[1] - means[0], abs=1e-3)
    assert list(best.evidence) == ["family", "lead", "wave", "evidence"]


def test_each_figure_is_saved_for_a_journal_with_its_numbers(comparison):
    best = comparison.evaluations[comparison.best]
    figures = drawings(best, comparison)
    files = {name: files_of(figures[name]) for name in ("roc_compared", "differences")}
    for name, millimetres in (("roc_compared", 89), ("differences", 178)):
        points = re.search(rb"/MediaBox \[ 0 0 (\d+)", files[name]["pdf"])[1]
        assert round(int(points) * 25.4 / 72) == millimetres
        assert b'width="%spt"' % points in files[name]["svg"]
        assert b">wavelet" in files[name]["svg"] or b"wavelet</text>" in files[name]["svg"]
        assert b"/Type3" not in files[name]["pdf"]
    curves, gaps = (read_table(each["csv"].decode()) for each in files.values())
    areas = {name: auc(*rows.iloc[:, 1:].to_numpy().T) for name, rows in curves.groupby("entry")}
    board = comparison.leaderboard.set_index("features")
    assert areas == pytest.approx(board["auc"].to_dict(), abs=0.005)
    assert gaps["low"].tolist() == pytest.approx(comparison.differences["low"].tolist(), abs=1e-5)
    precision = best.performance_curves["precision_recall"]["precision"].mean()
    assert precision == pytest.approx(best.metrics["average_precision"], abs=0.01)
    assert set(comparison.predictions["features"]) == set(board.index)
    assert len(comparison.predictions) == 3 * len(best.predictions)


def test_a_terminal_gets_an_aligned_table_and_a_pipe_gets_csv(cli, monkeypatch):
    cli("simulate", "--patients", 1, "--output", "in")
    piped = read_table(cli("predict", "in")[1])
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True, raising=False)
    head, *lines = cli("predict", "in")[1].partition("\n\n")[0].splitlines()
    assert head.split() == [
        "record",
        "target",
        "probability",
        "predicted",
        "level",
        "trained_on",
        "status",
    ]
    end = head.index("probability") + len("probability")
    assert [line[end - 5 : end] for line in lines] == [f"{p:.3f}" for p in piped["probability"]]
    _, out, err = cli("extract", "in", "--features", "clinical")
    assert (len(out.splitlines()), "more columns are not shown" in err) == (2, True)
    assert aligned(pd.DataFrame({"a": ["\x1b[2J\n"]}), 80)[0][1] == r"\x1b[2J\n"
