"""The grade of signal quality, and warnings that must be neither false nor missing."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import UNTRACKED, altered, read_table, small_classifier

import beatshape as bs
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import simulate_record

CLEAN = simulate_record()


def with_rows(rows, values):
    return altered(CLEAN, lambda signal: signal.__setitem__(rows, values))


def with_limbs(first, second):
    halves = np.array([[-1, -1], [2, -1], [-1, 2]]) @ [first, second] / 2
    return with_rows(slice(6), np.vstack([first, second, second - first, halves]))


def test_each_grade_with_its_cause():
    signal, rng = CLEAN.signal, np.random.default_rng(0)
    jump = np.r_[np.zeros(4900), np.full(100, 150.0)]
    expected = [
        (CLEAN, "good", "simulated record"),
        (with_rows(7, signal[7] + rng.normal(0, 0.6, 5000)), "fair", "V2"),
        (with_rows(7, signal[7].clip(-0.3, 0.3)), "fair", "V2 is clipped"),
        (with_limbs(-signal[0], signal[2]), "fair", "LA–RA"),
        (with_rows(7, 0), "poor", "V2 is flat"),
        (with_rows(7, signal[7] + jump), "poor", "V2 swings by 15"),
        (with_limbs(0.97 * signal[1], signal[1]), "poor", "III is nearly flat"),
        (with_rows(slice(None), 0), "poor", "failed"),
    ]
    table = bs.measure([record for record, *_ in expected])
    for row, (_, grade, cause) in zip(table.itertuples(), expected, strict=True):
        assert row.quality == grade and cause in row.status, row.status


def test_a_cohort_leaves_out_the_poor_and_counts_them(cli, tmp_path):
    data = bs.load_simulated(12)
    records = [record.read() for record in data.records]
    flat = [row for row in range(len(records)) if data.labels[row]][:2]
    for row in flat:
        records[row] = altered(records[row], lambda signal: signal[8].fill(0))
    spoiled = replace(data, records=records)
    with pytest.warns(bs.BeatshapeWarning, match=rf"2 of {len(data)} records .* with 2 of the"):
        cohort = bs.prepare(spoiled.with_min_quality("fair"), [small_classifier(beats=None)])
    assert cohort.data.exclusions == {records[n].id: "its signal quality is poor" for n in flat}
    with pytest.raises(bs.BeatshapeError, match="good, fair or poor, not 'bad'"):
        spoiled.with_min_quality("bad")

    for record in records:
        write_wfdb(record, tmp_path / "own")
    labels = data.table.rename(columns={"infarction": "label"})[["record", "patient", "label"]]
    labels.to_csv(tmp_path / "own" / "labels.csv", index=False)
    words = ["data=folder", "data.root=own", "data.min_quality=fair", "output=out", *UNTRACKED[1:]]
    assert bs.from_config(words, part="data").min_quality == "fair"
    assert bs.from_config("data=simulated", "data.patients=4", part="data").min_quality == "poor"
    assert cli("run", *words)[0] == 0
    left_out = read_table((tmp_path / "out" / "exclusions.csv").read_text())
    assert len(left_out) == 2 and "quality is poor" in str(left_out)


def test_a_coarse_baseline_is_no_rail():
    lead = CLEAN.signal[7] - np.median(CLEAN.signal[7])
    rough = np.random.default_rng(0).choice([0, -0.02, -0.02, -0.04], 2500).repeat(2)
    only_downwards = np.where(lead < -0.1, lead.round(2) + 0.005 * (np.arange(5000) % 2), rough)
    assert bs.analyse(with_rows(7, only_downwards)).bad_leads == {}


def test_dextrocardia_is_told_from_swapped_arms(real):
    record = bs.read_record(real / "ptb" / "patient104" / "s0306lre")
    signal = record.signal[[0, 2, 1, 4, 3, *range(5, 12)]] * np.r_[-1, np.ones(11)][:, None]
    assert "dextrocardia" not in str(bs.analyse(replace(record, signal=signal)).warnings)
    # Over the right heart's left side, each lead looks like V1, and ever smaller.
    signal[6:] = np.vstack([signal[7], np.outer([1, 0.8, 0.6, 0.45, 0.3], signal[6])])
    (warning,) = bs.analyse(replace(record, signal=signal)).warnings
    assert "dextrocardia" in warning


def test_few_of_the_ptb_sample_get_a_warning_and_none_seems_paced(real):
    warnings = [bs.analyse(record.read()).warnings for record in bs.find_records(real / "ptb")]
    # Two trainings of the same checks warned of 8 and of 10 of these 150 records.
    assert sum(map(bool, warnings)) <= 12
    assert "paced" not in str(warnings)


def test_a_model_of_adults_warns_of_a_child(tmp_path):
    records = [replace(CLEAN, id=f"a{age}", age=age) for age in (0.25, 9, 16, None)]
    statuses = bs.predict_records(bs.load_model(targets="MI"), records)["status"]
    assert ["an infant" in statuses[0], "a child of 9" in statuses[1]] == [True, True]
    assert not statuses[2:].str.contains("adults").any()
    write_wfdb(CLEAN.carrying(id="b"), tmp_path)
    with (tmp_path / "b.hea").open("a") as header:
        header.write("# Age: 0\n")
    table = bs.predict_records(bs.load_model(targets="MI"), bs.find_records(tmp_path))
    assert "an infant" in table["status"][0]
