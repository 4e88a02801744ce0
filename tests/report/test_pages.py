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

import beatshape as bs
from beatshape.cli.terminal import aligned
from beatshape.report import results_page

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
    pictures = results_page.figures(best, comparison)
    return results_page.results_page(best, "x", "beatshape compare", pictures, comparison)


@pytest.fixture(scope="module")
def seen(page, tmp_path_factory):
    """What ``reader.js`` finds in the page, for each width and without scripts."""
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on the PATH")
    folder = tmp_path_factory.mktemp("browser")
    frames = {"laptop": 'width="1280"', "phone": 'width="375"'}
    frames["plain"] = 'width="1280" sandbox="allow-same-origin"'
    body = "".join(
        f'<iframe id="{name}" {own} height="800" srcdoc="{html.escape(page)}"></iframe>'
        for name, own in frames.items()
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
def test_a_reader_explores_sorts_and_opens_an_error(seen, comparison, width):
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
    assert found["beatsShown"] == [0, 12]
    assert found["errorName"].startswith(HOSTILE)
    assert (found["ran"], found["overflow"], found["fetched"]) == (False, False, 0)
    assert found["clipped"] == (width == "phone")  # there a wide table scrolls by itself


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


def test_a_terminal_gets_an_aligned_table_and_a_pipe_gets_csv(cli, monkeypatch):
    cli("simulate", "--patients", 1, "--output", "in")
    piped = read_table(cli("predict", "in")[1])
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True, raising=False)
    head, *lines = cli("predict", "in")[1].partition("\n\n")[0].splitlines()
    assert head.split() == ["record", "target", "probability", "predicted", "status"]
    end = head.index("probability") + len("probability")
    assert [line[end - 5 : end] for line in lines] == [f"{p:.3f}" for p in piped["probability"]]
    _, out, err = cli("extract", "in", "--features", "clinical")
    assert (len(out.splitlines()), "more columns are not shown" in err) == (2, True)
    assert aligned(pd.DataFrame({"a": ["\x1b[2J\n"]}), 80)[0][1] == r"\x1b[2J\n"
