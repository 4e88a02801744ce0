"""What each column says that it is, and the papers' own subsets."""

import re
from fnmatch import fnmatch

import numpy as np
import pytest
from helpers import ROOT, read_table

import beatshape as bs
from beatshape.config import building, composing
from beatshape.extraction.cache.store import contents
from beatshape.extraction.columns import WAVES, WHOLE_BEAT

DATA = bs.load_simulated(8)
LEADS = ["II", "V2"]


def fitted(name, beats):
    families = composing.load([f"features={name}"])["features"]
    return [step.fit(beats, DATA.labels) for step in building.build_features(families)]


@pytest.fixture(scope="module")
def beats():
    return bs.BeatExtractor(LEADS).transform(DATA.records)


def test_the_papers_hold_what_they_define_and_nothing_else(beats):
    def kinds(step):
        names = (name.split(".")[2] for name in step.get_feature_names_out())
        return {
            re.sub(r"^(p|qrs|t)_((up|down|first|last)_)?|_(p|qrs|t)?\d+$", "", n) for n in names
        }

    steps = fitted("papers", beats)
    assert {step.name: kinds(step) for step in steps} == {
        "topology_paper": {"type", "common_type"},
        "spiral_paper": {"mu_control", "mu_case", "mu_contrast"},
        "knmk_paper": {"cycles", "regularity", "r"},
        "phase_paper": {"w", "d", "beta_t"},
        "skeleton_paper": {"spectral_slope", "count", "time", "width", "strength"},
    }
    for step in steps:
        whole = step.family_.set_output(transform="pandas").transform(beats)
        np.testing.assert_array_equal(step.transform(beats), whole[step.get_feature_names_out()])


def test_the_papers_reuse_the_store_and_keep_mu_in_an_ensemble(cli, monkeypatch):
    cli("simulate", "--patients", 6, "--output", "records")
    words = ["extract", "records", "--cache", "store", "--features"]
    whole = read_table(cli(*words, "all")[1])
    before = contents("store")
    monkeypatch.setattr(bs.Family, "measure_masked", None)
    own = read_table(cli(*words, "papers")[1])
    assert own.equals(whole[own.columns])
    assert len(own.columns) == 2 + 12 * (1 + 58 + 3 + 40)
    assert "learned from labels" in cli(*words, "spiral_paper")[2]
    steps = [bs.AsPublished(bs.SpiralBeam()), bs.AsPublished(bs.PhasePortrait())]
    model = bs.Ensemble(trees=1, network_weight=0)
    classifier = bs.BeatClassifier(steps, model, bs.BeatExtractor(cache="store"), threshold=0.5)
    classifier.set_params(calibrate=False).fit(bs.find_records("records"), np.arange(6) % 2)
    assert "spiral.V2.mu_case" in classifier.columns_
    assert contents("store").equals(before)


def test_a_family_of_no_paper_is_refused(beats):
    with pytest.raises(bs.BeatshapeError, match="no paper defines any column of clinical"):
        bs.AsPublished(bs.Clinical()).fit(beats)


def test_every_column_says_what_it_is_and_its_page_says_whose(beats):
    for step in fitted("[default,waveform,wavelet]", beats):
        columns = step.described_columns()
        assert {column.wave for column in columns} <= {*WAVES, WHOLE_BEAT}
        assert all(column.meaning != column.name.split(".")[2] for column in columns), step
        page = ROOT / "docs" / "methods" / f"{step.name}.md"
        if page.exists():
            rows = re.findall(r"^\| (`.*?) \| the paper \|", page.read_text("utf-8"), re.MULTILINE)
            marked = [re.sub(r"<\w+>", "*", name) for name in re.findall("`(.*?)`", " ".join(rows))]
            for column in (column for column in columns if column.lead != "all"):
                listed = any(fnmatch(column.name.split(".")[2], pattern) for pattern in marked)
                assert listed == column.paper, column.name
