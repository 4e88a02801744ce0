"""Filtered, paced, ectopic and normalised records get no plain answer."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import heart, read_table, small_classifier
from scipy.signal import butter, sosfilt

import beatshape as bs

REGULAR = np.arange(0.5, 9.5, 0.8)
CLEAN = heart(REGULAR)


def warned(record):
    return "; ".join(bs.analyse(record).warnings)


def test_a_stated_filter_is_named_unless_it_is_a_diagnostic_one():
    assert "states a high-pass filter of 0.67 Hz" in warned(replace(CLEAN, highpass=0.67))
    assert warned(replace(CLEAN, highpass=0.05)) == ""
    assert replace(CLEAN, highpass=0.67).content_key(0, 10) != CLEAN.content_key(0, 10)


def test_spikes_before_the_beats_are_a_pacemakers():
    signal = CLEAN.signal.copy()
    signal[:, np.rint((REGULAR - 0.05) * 500).astype(int)] += 3 * signal[:, [250]]
    assert "the record is paced" in warned(replace(CLEAN, signal=signal))


def test_each_beat_has_its_kind_and_only_a_normal_one_a_p_wave():
    times = REGULAR.copy()
    times[[3, 7]] -= 0.25
    table, _ = bs.list_beats(heart(times, ectopic=[3]), kinds=True)
    others = table[table["kind"] != "normal"]
    assert others["kind"].to_dict() == {3: "ectopic", 7: "premature"}
    assert not others["averaged"].any()
    assert table["p_onset"].isna().tolist() == (table["kind"] != "normal").tolist()


@pytest.mark.parametrize("size", [np.std, np.ptp])
@pytest.mark.parametrize("rows", [slice(None), [0, 1, *range(6, 12)]], ids=["12 leads", "8"])
def test_leads_normalised_one_by_one_are_not_blamed_on_their_order(tmp_path, size, rows):
    signal = CLEAN.signal / size(CLEAN.signal, axis=1, keepdims=True)
    (note,) = bs.analyse(bs.Record(signal[rows], 500, np.array(CLEAN.leads)[rows])).warnings
    assert "normalised by itself" in note
    np.save(tmp_path / "a.npy", signal)
    with pytest.raises(bs.BeatshapeError, match="normalised by itself"):
        bs.read_record(tmp_path / "a.npy", fs=500)


def test_clipped_chest_leads_fall_back_to_the_limb_model():
    signal = CLEAN.signal.copy()
    signal[6:] = (20 * signal[6:]).clip(-2, 2)
    table = bs.predict_records(bs.load_model(), [replace(CLEAN, signal=signal)])
    assert table["status"].str.contains("used the model for the limb leads").all()


def test_a_run_says_what_differs_between_its_classes():
    data = bs.load_simulated(16)
    records = [
        replace(r.read(), signal=r.read().signal[:, ::2], fs=250, highpass=0.5) if case else r
        for r, case in zip(data.records, data.labels, strict=True)
    ]
    assert not any("differs" in note for note in bs.prepare(data, small_classifier()).data.notes)
    with pytest.warns(bs.BeatshapeWarning, match="differs between the classes"):
        notes = bs.prepare(replace(data, records=records), small_classifier()).data.notes
    said = " ".join(notes)
    assert "100% of the patients with infarction are at 250 Hz, against 0%" in said
    assert "state a high-pass filter of 0.5 Hz" in said


def test_real_records_show_a_monitors_filter(real):
    with pytest.warns(bs.BeatshapeWarning, match="sample"):
        data = bs.load_ptbxl(real / "ptbxl", folds=[9])
    normal = [r.read() for r, case in zip(data.records, data.labels, strict=True) if not case][:30]
    monitor = butter(1, 0.67, "highpass", fs=100, output="sos")
    filtered = [replace(record, signal=sosfilt(monitor, record.signal)) for record in normal]
    # Of 30 records, three filtered ones may be missed and one sound one may be flagged.
    assert np.mean(["high-pass" in warned(record) for record in filtered]) >= 0.9
    assert np.mean(["high-pass" in warned(record) for record in normal]) <= 0.05


def test_the_misleading_files(cli, real):
    if not (folder := real.parent / "cases" / "misleading").is_dir():
        pytest.skip("needs the folder cases beside the real recordings")
    out = cli("extract", "--features", "demographics", folder, "--fs", 500)[1]
    status = {
        record[len(str(folder)) + 1 :]: text
        for record, text in read_table(out)[["record", "status"]].to_numpy()
    }
    expected = {
        "monitor_filter": "high-pass",
        "band_3_45": "high-pass",
        "paced": "is paced",
        "marked_invalid.dcm": "failed: no lead is usable: the file's ChannelStatus is INVALID",
        "avf_before_avl.npy": "--channels I,II,III,aVR,aVF,aVL,V1",
    }
    assert [name for name, words in expected.items() if words not in status[name]] == []
    twin = bs.read_record(folder.parent / "twin").signal
    for name in ("holter.ecg", "record.zip"):
        assert bs.read_record(folder / name).signal == pytest.approx(twin, abs=0.003)
    whole = bs.read_record(folder.parent / "vendors" / "example.dcm").signal
    for name, share in (("five_groups.dcm", 15 / 48), ("two_groups.dcm", 1 / 2)):
        held = ~np.isnan(signal := bs.read_record(folder / name).signal)
        assert (held.mean(), signal[held]) == (share, pytest.approx(whole[held]))
    beats = read_table(cli("beats", folder / "bigeminy")[1])
    assert beats["kind"].tolist() == ["normal", "ectopic"] * 6
    assert beats["averaged"].tolist() == beats["p_onset"].notna().tolist() == [True, False] * 6
