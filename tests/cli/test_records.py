"""The commands that take records."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, heart, read_table, small_classifier

import beatshape as bs
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.reproduce.spiral import published_mu


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    data = bs.load_simulated(12)
    return bs.save_model(
        small_classifier().fit(data.records, data.labels), tmp_path_factory.mktemp("model"), data
    )


@pytest.fixture
def folder(cli):
    """Three good records and two bad ones."""
    cli("simulate", "--patients", 4, "--output", "in")
    Path("in/simulated001_0.dat").write_bytes(b"cut")
    Path("in/two leads.csv").write_text(
        "time,I,II\n" + "".join(f"{n / 500},{n % 2},{n % 3}\n" for n in range(99))
    )
    return "in"


def test_a_bad_record_does_not_stop_predict(cli, folder, model):
    code, out, err = cli("predict", "--model", model, folder, "nowhere")
    table = read_table(out).set_index("record")
    assert list(table) == ["probability", "predicted", "status", "level", "trained_on"]
    assert (code, err.splitlines()[-1].startswith("3 of 6 records failed")) == (3, True)
    assert "trained on simulated data" in err
    failed = table[table["probability"].isna()]["status"]
    assert [
        ("truncated" in failed.iloc[0]),
        "missing leads V1, V2" in failed.iloc[1],
        "no such file" in failed.iloc[2],
    ] == [True] * 3
    threshold = bs.load_model(model).thresholds_[0]
    good = table.dropna()
    assert (good["predicted"] == (good["probability"] >= threshold)).all()


def test_extract_writes_csv_and_parquet_but_not_over_a_users_file(cli, folder):
    code, out, _ = cli("extract", "--features", "spiral+phase", folder)
    assert (
        cli("extract", "--features", "spiral,phase", folder, "--output", "f.parquet")[0]
        == code
        == 2
    )
    printed, stored = read_table(out), pd.read_parquet("f.parquet")
    assert list(printed) == list(stored)
    assert "phase.V2.beta_t" in stored
    assert not stored.filter(like="mu_").size
    assert printed.iloc[:, 1:-1].to_numpy() == pytest.approx(
        stored.iloc[:, 1:-1].to_numpy(), rel=1e-5, nan_ok=True
    )
    Path("mine.csv").write_text("mine")
    assert "did not make it" in cli("extract", folder, "--output", "mine.csv")[2]
    assert Path("mine.csv").read_text() == "mine"


def test_beats_lists_each_beat_in_seconds(cli):
    times = np.arange(0.5, 14.5, 0.8)
    code, out, _ = cli("beats", write_wfdb(heart(times, 15), Path()), "nowhere")
    table = read_table(out)
    assert list(table) == [
        "record",
        "r_peak",
        "p_onset",
        "qrs_onset",
        "qrs_offset",
        "t_offset",
        "status",
        "kind",
        "averaged",
    ]
    assert (code, table["status"].iloc[-1]) == (1, "failed: no such file")
    assert table["r_peak"][:-1].to_numpy() == pytest.approx(times, abs=0.005)


def test_distance_and_types(cli, folder):
    names = ["in/simulated000_0", "in/simulated003_0"]
    table = read_table(cli("distance", names[0], *names)[1]).set_index("reference")
    assert list(table) == list(bs.Record(np.zeros((12, 1)), 500).leads)
    assert table.loc[names[0]].max() == 0 < table.loc[names[1]].min()
    assert len(read_table(cli("types", names[0], "--per-beat")[1])) > 8


def test_distance_follows_the_published_values(cli, real):
    rows = published_mu().query("test == '252'").dropna()
    out = cli(
        "distance",
        real / "ptb/patient252/s0487_re",
        *(real / "ptb" / name for name in rows["reference_record"]),
    )[1]
    ours = read_table(out).iloc[:, 1:]
    assert ours.size == 180
    # The paper does not say which beat it took, or how it lifted it, so the values cannot be equal.
    assert np.corrcoef(ours.to_numpy().ravel(), rows[ours.columns].to_numpy().ravel())[0, 1] >= 0.85


@pytest.mark.draws
def test_explain_is_one_self_contained_page(cli, folder, model):
    assert cli("explain", "in/simulated003_0", "--output", "p.html", "--model", model)[0] == 0
    page = Path("p.html").read_text()
    assert {source[:22] for source in re.findall('(?:src|href)="([^"]*)', page)} == {
        "data:image/png;base64,"
    }
    assert (page.count("<img"), page.count("<svg")) == (7, 13)
    assert all(
        text in page for text in ("This record is simulated", "What drove", "not a medical device")
    )
    assert "truncated" in cli("explain", "in/simulated001_0")[2]


@pytest.mark.parametrize("pulse", ["gaussian", "soliton"])
def test_the_pulse_model_is_written_as_wfdb(cli, pulse):
    assert (
        cli(
            "simulate",
            "--model",
            "soliton",
            "--pulse",
            pulse,
            "--patients",
            1,
            "--heart-rate",
            80,
            "--output",
            "s",
        )[0]
        == 0
    )
    (source,) = bs.find_records("s")
    assert source.read().simulated
    assert bs.analyse(source.read()).rr == pytest.approx(0.75, abs=0.003)


def test_help_imports_nothing_heavy():
    program = "import sys; from beatshape.cli.main import main\n"
    program += "print('numpy' in sys.modules); main(['--help'])"
    out = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert out.startswith("False\nusage: beatshape")


def test_two_failed_records_and_bad_input_differ_as_the_manual_says(cli):
    code, out, err = cli("beats", "one.csv", "two.csv")
    assert (code, len(read_table(out))) == (2, 2)
    assert err.splitlines()[-1].startswith("2 of 2 records failed")
    code, out, err = cli("beats", "one.csv", "--output", "table.txt")
    assert (code, out, err.splitlines()[-1][:7]) == (2, "", "error: ")
    manual = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert all(f"starts with `{start}`" in manual for start in ("2 of", "error:"))
