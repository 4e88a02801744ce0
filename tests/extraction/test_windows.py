"""A long record by its windows, and knowing a record again at another rate."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import read_table, small_classifier
from scipy.signal import resample_poly

import beatshape as bs
from beatshape.extraction.seen import recognised
from beatshape.models.prior import prior
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import simulate_record

PARTS = [simulate_record(3, heart_rate=rate) for rate in (90, 60, 70)]
FLAT = np.zeros_like(PARTS[0].signal)
FAMILIES = [bs.Clinical(), bs.Rhythm(), bs.Topology(leads=["II"]), bs.SpiralBeam(leads=["II"])]


def joined(*signals):
    return replace(PARTS[0], signal=np.hstack(signals))


def columns(records, **settings):
    table = bs.extract(records, FAMILIES, bs.BeatExtractor(**settings))
    return table.drop(columns=["record", "status"])


def test_each_column_is_the_median_over_the_usable_whole_windows(tmp_path):
    first, second, third = (part.signal for part in PARTS)
    record = joined(FLAT, first, second, FLAT, third, first[:, :2000])
    each = columns(PARTS).dropna(axis=1)
    for _ in range(2):  # measured, and then from the store
        found = columns([record], windows=9, cache=tmp_path)
        np.testing.assert_array_equal(found[each.columns].iloc[0], each.median())
    assert found["clinical.all.heart_rate"][0] == pytest.approx(70, abs=3)
    assert columns([record], cache=tmp_path).equals(columns(PARTS[:1]))
    assert columns(PARTS, windows=9).equals(columns(PARTS))
    # The store must notice a change in a later window.
    changed = joined(FLAT, first, second, FLAT, second, first[:, :2000])
    rate = columns([changed], windows=9, cache=tmp_path)["clinical.all.heart_rate"][0]
    assert rate == pytest.approx(60, abs=3)


def test_the_commands_take_windows(cli, tmp_path):
    path = write_wfdb(joined(*(part.signal for part in PARTS)), tmp_path)
    _, out, _ = cli("extract", path, "--features", "clinical", "--windows", 3)
    assert read_table(out)["clinical.all.heart_rate"][0] == pytest.approx(70, abs=3)
    (_, one, warned), (_, three, err) = (cli("predict", path, "--windows", n) for n in (1, 3))
    assert "unread" in warned and "unread" not in err and one != three
    assert "windows must be a whole number, 1 or more" in cli("predict", path, "--windows", 0)[2]


def test_a_model_knows_its_records_after_resampling_but_no_others():
    data = bs.load_simulated(12)
    model = small_classifier(beats=bs.BeatExtractor(["II"])).fit(data.records[4:], data.labels[4:])
    copies = [
        replace(
            record, signal=resample_poly(record.signal, 1, 2, axis=1).round(3), fs=record.fs / 2
        )
        for record in (source.read() for source in data.records)
    ]
    assert model.has_seen(copies).tolist() == [False] * 4 + [True] * (len(copies) - 4)


def test_ptbxl_at_500_hz_is_known_as_a_plain_folder(real):
    records = bs.find_records(real / "ptbxl" / "records500")
    with pytest.warns(bs.BeatshapeWarning, match="partial copy"):
        data = bs.load_ptbxl(real / "ptbxl", "sex", rate=500)
    assert [record.path for record in records] == [record.path for record in data.records]
    handles = bs.BeatExtractor().transform(records)
    assert bs.load_model().has_seen(handles).tolist() == (data.folds <= 9).tolist()
    assert recognised([prior().seen], handles).tolist() == (data.folds <= 8).tolist()
