"""The model in the package, and format 2."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, altered, read_table
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape.models.forest import Forest
from beatshape.models.learners.fitting import log_odds
from beatshape.pretrained import shipped
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import simulate_record

TARGETS = ["NORM", "MI", "STTC", "CD", "HYP", "acute_MI"]
RECORD = simulate_record(3, site="inferior", severity=1)


@pytest.fixture(scope="module")
def model():
    return bs.load_model()


def first_leads(count):
    return replace(RECORD, signal=RECORD.signal[:count], leads=RECORD.leads[:count])


def test_predict_needs_no_model_and_imports_no_skops(tmp_path):
    program = (
        "import sys\n"
        "from beatshape.cli.main import main; main(['predict', sys.argv[1]])\n"
        "assert not {'skops', 'torch', 'mlflow', 'hydra'} & set(sys.modules)"
    )
    words = [sys.executable, "-c", program, write_wfdb(RECORD, tmp_path)]
    table = read_table(subprocess.run(words, capture_output=True, text=True, check=True).stdout)
    assert ",".join(table) == "record,probability,predicted,status,target,level,trained_on"
    assert table["target"].tolist() == TARGETS
    assert table.set_index("target").loc[["NORM", "MI"], "predicted"].tolist() == [0, 1]


def test_fewer_leads_get_their_own_model_and_say_so(model):
    no_chest, dead = (altered(RECORD, lambda s, n=n: s[n:].fill(0)) for n in (6, 1))
    records = [first_leads(1), RECORD, first_leads(2), no_chest, dead]
    table = bs.predict_records(model, records).query("target == 'MI'")
    starts = ["ok: used the model for lead I, which is less accurate", "ok: simulated"]
    starts += ["ok: used the model for the limb leads"] * 2 + ["failed: only 1 of 12"]
    assert all(map(str.startswith, table["status"], starts)), table["status"].tolist()
    own = bs.load_model(leads="I").predict_proba([first_leads(1)])[0, 1]
    with pytest.warns(bs.BeatshapeWarning, match="lead I"):
        assert table["probability"].iloc[0] == own == model.predict_proba([first_leads(1)])[0, 1]
    with pytest.raises(bs.BeatshapeError, match="only 1 of 12"):
        model.predict([dead])


def test_explain_opens_with_the_ecg_and_gives_reasons_in_units(cli):
    cases = [(RECORD, "the inferior leads speak most"), (first_leads(1), "model for lead I")]
    for number, (record, words) in enumerate(cases):
        path = write_wfdb(replace(record, id=f"r{number}"), Path())
        assert cli("explain", path, "--target", "mi")[0] == 0
        page = Path(f"r{number}.html").read_text()
        order = ['class="paper"', "<dt>Likely", "What drove", "Normal range", "Spiral beam"]
        assert [*map(page.index, order)] == sorted(map(page.index, order))
        assert words in page
        assert re.search(r"<td>−?[\d.]+ to −?[\d.]+ (mV|ms)", page)
    chest = write_wfdb(replace(RECORD, signal=RECORD.signal[7:8], leads=["V2"], id="c"), Path())
    three = replace(RECORD, signal=RECORD.signal[[0, 1, 7]], leads=["I", "II", "V2"], id="t")
    code, _, err = cli("explain", write_wfdb(three, Path()), "--leads", "V2")
    assert (code, "the limb leads" in err) == (0, True)
    code, _, err = cli("explain", chest)
    assert (code, "no answer is given: missing leads" in err) == (0, True)


@pytest.fixture(scope="module")
def fibrillation(real):
    with pytest.warns(bs.BeatshapeWarning, match="partial copy"):
        data = bs.load_ptbxl(real / "ptbxl", "rhythm", folds=[10])
    return data, data.matrix[:, data.targets.index("AFIB")] == 1


def test_other_targets_are_rows_under_their_codes(cli, model):
    path = write_wfdb(RECORD, Path())
    every, few, rhythm = (
        read_table(cli("predict", path, "--targets", names)[1]).set_index("target")
        for names in ("all", "afib,CRBBB,MI", "rhythm")
    )
    assert every.index[:6].tolist() == TARGETS and len(every) > 70 and len(rhythm) == 12
    assert few.index.tolist() == ["AFIB", "CRBBB", "MI"]
    assert few["probability"].tolist() == pytest.approx(
        every.loc[few.index, "probability"].tolist(), rel=1e-4
    )
    assert rhythm["probability"].idxmax() == "SR"
    assert "no target 'AFX'; choose from NORM" in cli("predict", path, "--targets", "AFX")[2]


@pytest.mark.parametrize("leads", [None, "I"])
def test_it_finds_real_fibrillation(fibrillation, leads):
    data, has = fibrillation
    rows = np.r_[np.flatnonzero(has), np.flatnonzero(~has)[:30]]
    table = bs.predict_records(
        bs.load_model(leads=leads, targets="AFIB"), [data.records[n] for n in rows]
    )
    assert roc_auc_score(has[rows], table["probability"]) > (0.85 if leads else 0.95)


def test_fibrillation_is_said_in_words_and_drawn_on_the_strip(cli, fibrillation, monkeypatch):
    data, has = fibrillation
    path = data.records[has.argmax()].path
    assert cli("explain", path, "--output", "af.html")[0] == 0
    page = Path("af.html").read_text()
    assert "What the strip says of atrial fibrillation" in page and "no PR" in page
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    out = cli("predict", path)[1]
    assert re.search(
        r"rate \d+/min, no PR, QRS \d+ ms, QT \d+ ms, QTc .* axes none, .*° "
        r"Rhythm: atrial fibrillation",
        " ".join(out.split()),
    )


def test_a_long_record_is_answered_window_by_window(cli, model):
    parts = [simulate_record(3), RECORD, altered(RECORD, lambda signal: signal.fill(0))]
    path = write_wfdb(replace(RECORD, signal=np.hstack([part.signal for part in parts])), Path())
    assert "went unread" in cli("predict", path)[2]
    code, out, err = cli("predict", path, "--every", 10, "--targets", "MI")
    table = read_table(out)
    assert (code, table["start"].tolist(), "unread" in err) == (1, [0, 10, 20], False)
    alone = model.predict_proba(parts[:2])[:, 1]
    assert table["probability"][:2].tolist() == pytest.approx(alone, abs=0.05)
    assert table["status"][2].startswith("failed: no beats") and "1 of 3 windows failed" in err
    assert cli("explain", path, "--every", 10, "--output", "long.html")[0] == 0
    assert "3 windows, of which 1 got none" in Path("long.html").read_text()


def test_its_files_hold_weights_alone():
    for name in shipped.LEAD_SETS:
        text = (shipped.FOLDER / name / "pipeline.json").read_text()
        assert not re.search(
            r"beatshape\.|sklearn|references\"\W+parameters|records100|ptbxl", text
        )
        description = json.loads((shipped.FOLDER / name / "model.json").read_text("utf-8"))
        with np.load(shipped.FOLDER / name / "arrays.npz") as arrays:
            sizes = {size for array in arrays.values() for size in array.shape}
        assert description["training"]["n_records"] not in sizes
    assert (
        (ROOT / "src/beatshape/pretrained/weights/MODEL_CARD.md")
        .read_text("utf-8")
        .count("medical device")
    )


def test_it_scores_on_real_records_as_its_card_says(model, ptb):
    card = (shipped.FOLDER / "MODEL_CARD.md").read_text("utf-8")
    stated = re.search(r"12 leads \| the healthy \| 106 / 76 \| ([\d.]+)", card)[1]
    scores = bs.predict_records(model, ptb.records).query("target == 'MI'")["probability"]
    assert roc_auc_score(ptb.labels, scores) == pytest.approx(float(stated), abs=0.002)


def test_the_default_model_is_saved_without_modules_or_private_names(tmp_path):
    data = bs.load_simulated(10)
    words = ["beats.cache=null", "beats.leads=[II,V2]", "decision.inner_folds=2"]
    fitted = bs.from_config(words).fit(data.records, data.labels)
    loaded = fitted
    for _ in range(2):  # what was loaded can be saved again
        loaded = bs.load_model(bs.save_model(loaded, tmp_path, data))
    assert loaded.description_["format_version"] == 2
    assert not re.search(r'beatshape\.|sklearn|\["_', (tmp_path / "pipeline.json").read_text())
    table = fitted.table(data.records)
    np.testing.assert_array_equal(loaded.probabilities(table), fitted.probabilities(table))
    assert loaded.fit(data.records, data.labels).thresholds_ == fitted.thresholds_


def test_a_forest_in_arrays_is_scikit_learns():
    rng = np.random.default_rng(0)
    X = np.where(rng.random((200, 4)) < 0.1, np.nan, rng.normal(size=(200, 4)))
    theirs = ExtraTreesClassifier(7, min_samples_leaf=2).fit(X[:100], X[:100, 0] > 0)
    ours = Forest.of(theirs)
    np.testing.assert_array_equal(ours.predict_proba(X), theirs.predict_proba(X))
    base, parts = ours.attribution(X, X[0])
    assert base + parts.sum(1) == pytest.approx(log_odds(theirs, X))
