"""A report's methods, flow of records and TRIPOD+AI items; and results in a notebook."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import small_classifier

import beatshape as bs
from beatshape.report.for_a_paper import ITEMS

pytestmark = pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")


def section(folder):
    """The words of the methods, of the flow, of the answered items and of the open ones."""
    page = Path(folder, "report.html").read_text("utf-8").partition("<h2>For a paper")[2]
    parts = re.split("<h3>|These are left to the author|<h2>", page)[1:5]
    return [" ".join(html.unescape(re.sub("<[^>]*>", " ", part)).split()) for part in parts]


def test_the_paper_follows_the_configuration_and_accounts_for_every_record(cli):
    cli("simulate", "--patients", 24, "--output", "ecgs", "--duration", 5)
    table = pd.read_csv("ecgs/labels.csv").assign(split=["train"] * 16 + ["test"] * 8)
    table["<i>death"] = table["label"].mask(table.index < 2)
    table.to_csv("ecgs/labels.csv", index=False)
    Path("ecgs", f"{table['record'][2]}.dat").write_bytes(b"short")
    data = ["data=folder", "data.root=ecgs", "data.target=<i>death", "evaluation=given"]
    data += ["evaluation.resamples=50", "tracking=none", "compute.jobs=1"]
    recipe = [
        "features=clinical+phase_paper",
        "model=svm",
        "beats.leads=[II,V2]",
        "beats.lowpass=30",
    ]
    assert cli("run", *data, *recipe, "decision.sensitivity=0.9", "seed=4", "output=o")[0] == 0
    methods, flow, answered, left = section("o")
    for words in (
        "21 ECGs of 21 patients from folder ecgs (simulated). Of 24 ECGs, 3 were excluded: ",
        "(n = 2); ",
        "The outcome was <i>death (binary)",
        "the leads II, V2 were filtered to 0.35–30 Hz",
        f"The {9 + 2 * 12 + 2 * 3} features came from intervals, axes and amplitudes; and",
        "a support vector machine",
        "(seed 4)",
        "set for a sensitivity of 90%",
        "50 resamples",
    ):
        assert words in methods
    assert "24 records are listed" in flow and "3 left out 2 ×" in flow
    assert "13 records of 13 patients are never tested" in flow
    assert f"8 records of 8 patients are tested {table['label'][16:].sum()} with <i>death" in flow
    assert all((topic in answered) != (topic in left) for topic in ITEMS.values())
    assert ITEMS["15"] in answered and ITEMS["12f, 24"] in left and ITEMS["17"] in left

    assert cli("validate", *data, "trained=o", "output=v")[0] == 0
    methods, _, answered, left = section("v")
    assert "trained on 21 records" in methods and "had been trained on 8 of these" in methods
    assert all(ITEMS[item] in left for item in ("9a–b", "16", "20c"))


def test_results_show_as_tables_in_which_text_stays_text():
    data, protocol = (
        replace(bs.load_simulated(12), name="<b>ward"),
        bs.Protocol(folds=2, repeats=1, resamples=50),
    )
    sets = {"<b>one": [bs.Clinical()], "two": [bs.Injury()]}
    comparison = bs.compare(sets, {"m": small_classifier().model}, data, protocol)
    best, screen = comparison.evaluations[comparison.best], bs.screen([bs.Clinical()], data)
    for result, number in (
        (comparison, comparison.differences["high"].iloc[0]),
        (best, best.metrics["brier"]),
        (screen, screen.table["effect"].iloc[0]),
    ):
        shown = result._repr_html_()
        assert "&lt;b&gt;ward (simulated)" in shown and "<b>" not in shown
        assert f"<td>{number:.3f}</td>" in shown
    assert f"<td>{data.records[0].id}</td>" in data._repr_html_()
