"""Families of the whole record, on hearts whose rhythm is made by hand."""

from ast import literal_eval
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import heart, small_classifier
from scipy.signal import sawtooth
from sklearn.metrics import roc_auc_score

import beatshape as bs
from beatshape.beats.atrial import atrial_activity

REGULAR = np.arange(0.5, 9.5, 0.8)
CLOCK = np.arange(5000) / 500
# What I, II and the chest leads get of an atrial wave.
ATRIA = np.array([0.2, 1, 0.8, -0.6, -0.3, 0.9, -0.7, -0.3, 0.1, 0.3, 0.4, 0.4])[:, None]


def measured(record, family=None):
    family = family or bs.Rhythm()
    return dict(
        zip(family.record_quantities(), family.measure_masked(bs.analyse(record)), strict=True)
    )


def plus(record, wave):
    return replace(record, signal=record.signal + ATRIA * wave)


def fibrillating():
    times = 0.5 + np.cumsum(np.random.default_rng(1).uniform(0.55, 1.0, 11))
    waves = 0.06 * np.sin(2 * np.pi * (6.5 * CLOCK + 0.3 * np.sin(1.7 * CLOCK)))
    record = plus(heart(times, p=0), waves)
    record.signal[6:] += 0.03 * np.sin(2 * np.pi * np.outer(np.linspace(5.5, 7.5, 6), CLOCK))
    return record


def test_the_intervals_are_those_between_the_peaks():
    times = 0.5 + np.cumsum([0, 0.8, 0.9, 0.7, 0.85, 1.0, 0.75, 0.8, 0.95, 0.7])
    rr, found = np.diff(times), measured(heart(times))
    expected = {"mean_rate": 60 / rr.mean(), "rr_shortest": 0.7, "rr_longest": 1.0}
    expected |= {
        "rr_step": np.median(abs(np.diff(rr))),
        "rr_rms_step": np.sqrt(np.mean(np.diff(rr) ** 2)),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(("period", "sign"), [(2, "every_second"), (3, "every_third")])
def test_ectopic_beats_are_counted_with_their_pattern(period, sign):
    times, ectopic = REGULAR.copy(), list(range(period - 1, len(REGULAR) - 1, period))
    times[ectopic] -= 0.25
    found = measured(heart(times, ectopic=ectopic))
    assert found["ectopic_beats"] == len(ectopic)
    assert found[sign] == pytest.approx((len(ectopic) - 1) / len(times))
    assert found["every_second"] * found["every_third"] == 0
    assert found["oddest_qrs"] > 0.12


def test_fibrillation_has_waves_of_its_rate_and_no_p():
    sinus, found = measured(heart(REGULAR)), measured(record := fibrillating())
    assert sinus["p_present"] == 1 and sinus["pr_range"] <= 0.016 and sinus["loose_size"] < 0.005
    assert found["p_present"] < 0.3
    assert found["loose_rate"] == pytest.approx(6.5 * 60, rel=0.1)
    assert found["loose_size_ii"] == pytest.approx(0.06 / np.sqrt(2), rel=0.3)
    beats = bs.analyse(record)
    assert np.isnan(beats.waves.p_onset) and np.isnan(beats.landmarks[:, 0]).all()
    atrial = atrial_activity(beats)
    truth = (record.signal - heart(beats.peaks / 500, p=0).signal)[1, ::4]
    # What is left of QRST keeps this below 1, while an unrelated signal would give about 0.
    assert np.corrcoef(atrial.signal[1, atrial.seen], truth[atrial.seen])[0, 1] > 0.6


def test_an_irregular_sinus_rhythm_keeps_its_p():
    record = heart(0.5 + np.cumsum(np.random.default_rng(1).uniform(0.7, 1.0, 10)))
    assert bs.analyse(record).waves == bs.analyse(record, atrial_waves=True).waves
    assert not np.isnan(bs.analyse(record).waves.p_onset)


@pytest.mark.parametrize("phase", [0, 2, 4])
@pytest.mark.parametrize("lowpass", [40, None])
def test_flutter_waves_leave_the_average_and_stay_in_the_signal(phase, lowpass):
    clean = heart(np.arange(0.5, 9.5, 0.88), p=0)
    record = plus(clean, 0.12 * sawtooth(2 * np.pi * CLOCK / 0.22 + phase, 0.7))
    times = np.linspace(-0.05, 0.35, 80)
    truth, before, after = (
        bs.analyse(each, lowpass=lowpass, atrial_waves=kept).at(times)[1]
        for each, kept in ((clean, False), (record, True), (record, False))
    )
    assert np.abs(after - truth).mean() < 0.02 < 0.05 < np.abs(before - truth).mean()
    found = measured(record)
    assert found["atrial_flutter_lag"] == pytest.approx(0.22, abs=0.01)
    assert found["atrial_flutter"] > 0.5


def test_pacing_spikes_are_counted_also_from_the_store(tmp_path):
    record = heart(REGULAR)
    record.signal[:, np.rint((REGULAR - 0.05) * 500).astype(int)] += 3
    beats = bs.BeatExtractor(cache=tmp_path)
    bs.extract([record], bs.Clinical(), beats)
    assert bs.extract([record], bs.Rhythm(), beats)["rhythm.all.spike_share"].item() == 1
    assert measured(heart(REGULAR))["spike_share"] == 0


def test_the_papers_methods_see_an_ectopic_beat():
    even, odd = (measured(heart(REGULAR, ectopic=e), bs.BeatToBeat()) for e in ((), [5]))
    assert odd["mu_largest"] > 5 * even["mu_largest"]
    assert odd["mu_usual"] == pytest.approx(even["mu_usual"], abs=0.02)
    assert odd["phase_farthest"] > 3 * even["phase_farthest"]
    assert odd["type_steps"] > even["type_steps"]


@pytest.mark.parametrize("family", [bs.Rhythm(), bs.BeatToBeat()], ids=str)
@pytest.mark.filterwarnings("error")
def test_two_beats_and_one_lead_are_enough(family):
    beats = bs.analyse(heart([0.6, 1.9], duration=2.8), ["V2"])
    assert np.isfinite(family.measure_masked(beats)).mean() > 0.5


class Pauses(bs.RecordFamily):
    name = "pauses"

    def record_quantities(self):
        return [bs.Quantity("longest", "longest pause", "s")]

    def measure_record(self, beats):
        return [np.diff(beats.peaks).max() / beats.fs]

    def stretches(self, beats, quantity):
        first = np.diff(beats.peaks).argmax()
        return [(*(beats.peaks[first : first + 2] / beats.fs), "<the pause>")]


def test_an_own_record_family_is_fitted_explained_and_drawn():
    from beatshape.report.record_page import record_page

    records = [heart(np.delete(REGULAR * (1 - n / 99), [4] * (n % 2))) for n in range(10)]
    model = small_classifier([Pauses()]).fit(records, np.arange(10) % 2)
    why = bs.evidence(model, records[1])
    assert why.columns[["column", "value"]].to_numpy().tolist() == [
        ["pauses.all.longest", pytest.approx(1.58, abs=0.01)]
    ]
    page = record_page(model.extractor.transform(records[1:2])[0], model=model)
    assert "What the strip says" in page and "&lt;the pause&gt;" in page


def test_a_wrong_shape_is_named():
    class Two(Pauses):
        def measure_record(self, beats):
            return [1, 2]

    with pytest.raises(bs.BeatshapeError, match=r"shape \(2,\), not \(1 quantities"):
        Two().measure_masked(bs.analyse(heart(REGULAR)))


@pytest.mark.filterwarnings("ignore::beatshape.BeatshapeWarning")
def test_the_benchmarks_tasks_and_real_fibrillation(real):
    statements = pd.read_csv(real / "ptbxl" / "scp_statements.csv", index_col=0)
    stated = pd.read_csv(real / "ptbxl" / "ptbxl_database.csv", index_col="filename_lr")
    stated = stated["scp_codes"].map(literal_eval)
    for task, targets in (("rhythm", 12), ("form", 19), ("all", 71)):
        data = bs.load_ptbxl(real / "ptbxl", task)
        assert len(data.targets) == targets and data.matrix.any(1).all()
        marked = statements.index if task == "all" else statements.index[statements[task] == 1]
        with_one = stated.filter([record.id for record in data.records]).map(
            set(marked).intersection
        )
        assert data.matrix.sum(1).tolist() == with_one.map(len).tolist()
        others = [id_ for id_, why in data.exclusions.items() if why != "not downloaded"]
        assert not stated[others].map(set(marked).intersection).any()
    has = data.matrix[:, data.targets.index("AFIB")]
    rows = np.r_[np.flatnonzero(has)[:30], np.flatnonzero(has == 0)[:60]]
    table = bs.extract([data.records[row] for row in rows], bs.Rhythm())
    assert roc_auc_score(has[rows], table["rhythm.all.rr_small_step"]) > 0.8
    assert roc_auc_score(has[rows], -table["rhythm.all.p_likeness"]) > 0.95
