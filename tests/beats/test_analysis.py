"""Each kind of awkward signal, and what must come of it."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, altered, heart
from hypothesis import given
from hypothesis import strategies as st

from beatshape import BeatshapeError, Record, analyse, list_beats, read_record

REGULAR = np.arange(0.5, 9.5, 0.8)
CLEAN = heart(REGULAR)


def r_times(beats):
    return beats.peaks / beats.fs


def assert_in_order(beats):
    marks = r_times(beats)[:, None] + np.insert(beats.landmarks, 3, 0, axis=1)
    assert (np.diff(marks[~np.isnan(marks)]) > 0).all()


def assert_nearly_clean(beats, tolerance=0.025):
    expected = analyse(CLEAN)
    inside = np.linspace(-0.25, 0.45, 200)
    assert beats.at(inside) == pytest.approx(expected.at(inside), abs=tolerance)
    assert beats.waves == pytest.approx(expected.waves, abs=0.011)
    assert not beats.warnings


@pytest.mark.parametrize("fs", [100, 128, 250, 360, 977.5, 1000, 2000])
def test_any_rate_gives_the_same_beats(fs):
    beats = analyse(heart(REGULAR, fs=fs))
    assert r_times(beats) == pytest.approx(REGULAR, abs=0.006)
    assert_nearly_clean(beats, 0.04)


@pytest.mark.parametrize(
    ("times", "shape"),
    [
        (REGULAR, {"qrs": -1}),
        (REGULAR, {"qrs": 0.5, "t": 0.9}),
        (REGULAR, {"width": 0.028}),
        (np.cumsum([0.5, 0.6, 1.1, 0.45, 0.9, 0.7, 1.3, 0.5, 0.8, 0.62, 1.0, 0.75]), {}),
        (np.arange(0.7, 9.4, 60 / 35), {}),
        (np.arange(0.3, 9.7, 60 / 180), {}),
    ],
    ids=["negative", "tall T", "wide", "irregular", "35 a minute", "180 a minute"],
)
def test_unusual_hearts(times, shape):
    beats = analyse(heart(times, **shape))
    assert r_times(beats) == pytest.approx(times, abs=0.012)
    assert_in_order(beats)


@pytest.mark.parametrize("ectopic", [(3, 8), (1, 3, 5, 7, 9, 11)], ids=["two", "bigeminy"])
def test_ectopic_beats_are_found_and_not_averaged(ectopic):
    times = REGULAR - 0.25 * np.isin(np.arange(12), ectopic)
    beats = analyse(heart(times, ectopic=ectopic))
    assert r_times(beats) == pytest.approx(times, abs=0.012)
    assert tuple(np.flatnonzero(~beats.kept)) == ectopic
    assert_in_order(beats)
    qrs = np.linspace(-0.06, 0.06, 30)
    assert beats.at(qrs) == pytest.approx(analyse(CLEAN).at(qrs), abs=0.04)


def test_a_noisy_beat_is_not_averaged():
    def burst(signal):
        signal[6:, 1500:1640] += 0.3 * np.sin(np.arange(140) / 14)

    assert np.flatnonzero(~analyse(altered(CLEAN, burst)).kept).tolist() == [3]


def test_beats_cut_off_at_the_ends_are_dropped():
    times = np.arange(0.1, 10, 0.812)
    assert r_times(analyse(heart(times))) == pytest.approx(times[1:-1], abs=0.006)


@pytest.mark.parametrize("fs", [100, 500])
@pytest.mark.parametrize(("hertz", "size"), [(50, 0.5), (60, 0.5), (0.2, 1.0), (0, 300.0)])
def test_hum_drift_and_offset(fs, hertz, size):
    record = heart(REGULAR, fs=fs)
    wave = size * np.cos(2 * np.pi * hertz * np.arange(10 * fs) / fs + 1)
    assert_nearly_clean(
        analyse(
            replace(
                record, signal=record.signal + wave * np.r_[1, 1, 0, -1, 0.5, 0.5, [1] * 6][:, None]
            )
        ),
        0.04,
    )


def test_hum_that_is_off_its_nominal_frequency():
    wave = 0.3 * np.sin(2 * np.pi * 50.2 * np.arange(5000) / 500)
    assert_nearly_clean(analyse(altered(CLEAN, lambda signal: signal[6:].__iadd__(wave))))


def test_filtering_leaves_st_intact():
    raised = heart(REGULAR, st=0.2)
    expected = (raised.signal - CLEAN.signal)[:, round((REGULAR[5] + 0.12) * 500)]
    found = analyse(raised).at([0.12]) - analyse(CLEAN).at([0.12])
    assert found[:, 0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("rows", "span", "value", "lost"),
    [
        (slice(None), slice(2000, 2600), np.nan, [4, 5, 6]),
        (7, slice(2000, 2600), np.nan, [4, 5, 6]),
        (slice(None), slice(1850, 1860), np.nan, [4]),
        (slice(None), slice(1849, 1850), np.nan, []),
        (slice(None), slice(0, 1300), 2.0, [0, 1, 2]),
    ],
    ids=["gap", "gap in one lead", "ten samples", "one sample", "flat start"],
)
def test_beats_in_gaps_are_skipped(rows, span, value, lost):
    beats = analyse(altered(CLEAN, lambda signal: signal[rows, span].fill(value)))
    assert r_times(beats) == pytest.approx(np.delete(REGULAR, lost), abs=0.006)
    assert_nearly_clean(beats)


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("flat", lambda lead: np.zeros_like(lead)),
        ("flat", lambda lead: np.r_[lead[:2000], np.zeros(3000)]),
        ("empty", lambda lead: lead * np.nan),
        ("clipped", lambda lead: lead.clip(-1, 0.5)),
        ("detached", lambda lead: np.random.default_rng(0).normal(0, 2, len(lead))),
        ("detached", lambda lead: np.random.default_rng(0).normal(0, 0.05, len(lead)).cumsum()),
        ("detached", lambda lead: np.sin(2 * np.pi * 50 * np.arange(len(lead)) / 500 + 0.1)),
    ],
)
def test_one_bad_lead_is_flagged_and_the_rest_are_used(fault, spoil):
    beats = analyse(altered(CLEAN, lambda signal: np.copyto(signal[10], spoil(signal[10]))))
    assert beats.bad_leads.keys() == {"V5"}
    assert beats.warnings == (f"lead V5 is {fault}",)
    assert r_times(beats) == pytest.approx(REGULAR, abs=0.006)
    assert beats.average[:10] == pytest.approx(analyse(CLEAN).average[:10], abs=0.1)


def test_a_pacemaker_spike_is_not_the_qrs_onset():
    spikes = np.rint((REGULAR - 0.07) * 500).astype(int)
    paced = altered(CLEAN, lambda signal: np.add.at(signal.T, spikes, 2 * CLEAN.signal[:, 250]))
    assert analyse(paced).waves.qrs_onset == pytest.approx(
        analyse(CLEAN).waves.qrs_onset, abs=0.005
    )


@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        (np.zeros((12, 5000)), "no beats: every lead is flat"),
        (np.full((12, 5000), np.nan), "no beats"),
        (np.tile(np.sin(np.arange(5000) / 80), (12, 1)), "beats"),
        (CLEAN.signal[:, :1000], "the minimum is 2.5 s"),
        (CLEAN.signal[:, :1], "the minimum is 2.5 s"),
        (heart([5.0, 50.0]).signal, "beats"),
    ],
)
def test_records_without_beats_are_refused(signal, reason):
    with pytest.raises(BeatshapeError, match=reason):
        analyse(Record(signal, 500))


@given(st.integers(0, 10_000), st.sampled_from([1, 2, 12]), st.booleans())
def test_pure_noise_is_refused(seed, count, wandering):
    noise = np.random.default_rng(seed).normal(0, 0.1, (count, 5000))
    with pytest.raises(BeatshapeError, match="noise"):
        analyse(Record(noise.cumsum(1) if wandering else noise, 500, CLEAN.leads[:count]))


def test_swapped_limb_leads_are_warned_of():
    swapped = replace(CLEAN, signal=CLEAN.signal[[1, 0, *range(2, 12)]])
    assert "may be mislabelled" in analyse(swapped).warnings[0]


def test_limb_leads_are_derived_and_others_named():
    eight = [0, 1, *range(6, 12)]
    record = Record(CLEAN.signal[eight], 500, [CLEAN.leads[row] for row in eight])
    assert analyse(record, CLEAN.leads).average == pytest.approx(analyse(CLEAN).average, abs=1e-5)
    with pytest.raises(BeatshapeError, match="missing leads V5, V6"):
        analyse(Record(CLEAN.signal[:10], 500, CLEAN.leads[:10]), CLEAN.leads)


def test_a_long_record_lists_each_beat_once():
    times = np.arange(0.6, 90.5, 0.75)
    table, notes = list_beats(heart(times, 91, fs=200))
    assert table["r_peak"].to_numpy() == pytest.approx(times, abs=0.008)
    assert not notes


def test_landmarks_against_ludb(real, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(ROOT / "experiments" / "landmarks")])
    import ludb

    headers = sorted((real / "ludb" / "data").glob("*.hea"))
    marks = [ludb.read_marks(header) for header in headers]
    found = [list_beats(read_record(header))[0].to_numpy() for header in headers]
    detection = ludb.score(marks, found, "r_peak")
    assert min(detection["sensitivity"], detection["ppv"]) >= 0.997
    for landmark, limit in {"qrs_onset": 10, "qrs_offset": 12, "t_offset": 20}.items():
        assert ludb.score(marks, found, landmark)["sd_ms"] <= limit
