"""The docs' examples run, and their links lead somewhere.

A block marked ``sh`` is run. One marked ``console`` needs a download or a cluster, so its
beatshape commands are only checked against the arguments and the configs.
"""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT

from beatshape.cli import arguments

pytestmark = pytest.mark.manual

PAGES = [
    *sorted(ROOT.glob("*.md")),
    ROOT / "benchmarks" / "README.md",
    ROOT / "experiments" / "README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]
QUICK = ["tracking=none", "compute.jobs=1", "beats.leads=[II,V2]", "decision.inner_folds=2"]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def commands(page, language):
    lines = "".join(blocks(page, language)).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("beatshape ")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_links_and_commands(page, cli):
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / link).exists(), link
    for words in commands(page, "console") if page.stem != "own-features" else ():
        parsed = arguments.parse(words)
        if "overrides" in parsed:
            assert cli(*words, "--cfg", "job")[0] == 0, words
    for words in commands(page, "sh") if page.stem != "own-features" else ():
        quick = QUICK if "overrides" in arguments.parse(words) else []
        quick = quick[:2] if words[0] == "validate" else quick  # it takes a model as it is
        code, _, err = cli(*words, *quick)
        assert code == 0, err


@pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
def test_the_python_walkthrough_and_the_readmes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(ROOT / "docs" / "python.md", "python")), names)
    assert set(names["search"].best_params_) == set(names["grid"])
    exec(*blocks(ROOT / "README.md", "python"), names)
    assert set(names["comparison"].leaderboard["features"]) == {"phase", "topology"}


@pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
def test_similar_records_are_mostly_of_the_same_patient():
    names = {}
    exec("\n".join(blocks(ROOT / "docs" / "similar.md", "python")), names)
    patients = pd.Series(names["data"].patients)
    is_nearest = patients.to_numpy()[names["neighbours"][:, 0]] == patients
    assert is_nearest[patients.duplicated(keep=False)].mean() > 0.5
    assert names["clusters"].nunique() == 3


def test_an_own_transformer_reaches_the_leaderboard(cli):
    page = ROOT / "docs" / "own-features.md"
    Path("mine/features").mkdir(parents=True)
    Path("mine/st_slope.py").write_text(*blocks(page, "python"))
    Path("mine/features/st_slope.yaml").write_text(*blocks(page, "yaml"))
    code, _, err = cli(*commands(page, "sh")[0], "tracking=none", "compute.jobs=2")
    assert code == 0, err
    assert set(pd.read_csv("board/leaderboard.csv")["features"]) == {"st_slope", "clinical"}
    assert "clinical+st_slope / logistic" in set(pd.read_csv("board/differences.csv")["first"])
    (words,) = commands(page, "console")
    assert "st_slope.StSlope" in cli(*words, "--cfg", "job")[1]
