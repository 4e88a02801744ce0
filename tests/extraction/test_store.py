"""The store: what it spares, and what it survives."""

import pickle
import shutil
import subprocess
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import BEATSHAPE, altered, read_table, small_classifier, wait_for
from hypothesis import given
from hypothesis import strategies as st

import beatshape as bs
from beatshape.extraction import lazy
from beatshape.extraction.batch import seconds_per_record
from beatshape.extraction.cache import packing, store
from beatshape.extraction.family import families_in
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import simulate_record

FIVE = [bs.Topology(), bs.SpiralBeam(), bs.Knmk(), bs.PhasePortrait(), bs.Skeleton()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    for number in range(80):
        write_wfdb(simulate_record(number, duration=4, fs=250), folder)
    return folder


@pytest.fixture
def analysed(monkeypatch):
    """The ids of the records whose beats are found."""
    found = []

    def noting(record, *arguments, **options):
        found.append(record.id)
        return bs.analyse(record, *arguments, **options)

    monkeypatch.setattr(lazy, "analyse", noting)
    lazy._recent.clear()
    return found


def test_adding_records_or_a_family_computes_only_that(folder, tmp_path, analysed):
    records, beats = bs.find_records(folder)[:30], bs.BeatExtractor(cache=tmp_path)
    bs.extract(records[:20], FIVE, beats)
    analysed.clear()
    table = bs.extract(records, FIVE, beats)
    assert analysed == [record.id for record in records[20:]]
    analysed.clear()
    others = [bs.Clinical(), bs.Knmk(order=4), bs.SpiralBeam(lift=0.5), bs.Waveform()]
    added = bs.extract(records, others, beats)
    with_vcg = bs.extract(records, bs.Wavelet(), bs.BeatExtractor(vcg=True, cache=tmp_path))
    small_classifier([bs.SpiralBeam()], beats=beats).fit(records, np.arange(30) % 2)
    assert not analysed
    assert added.equals(bs.extract(records, others))
    assert table.equals(bs.extract(records, FIVE))
    assert with_vcg.equals(bs.extract(records, bs.Wavelet(), bs.BeatExtractor(vcg=True)))


def test_finding_the_beats_counts_once_in_the_time_of_a_family_that_is_added_later(
    folder, tmp_path, analysed, monkeypatch
):
    # On this clock, finding a record's beats takes a second and all else takes no time.
    monkeypatch.setattr("time.process_time", lambda: float(len(analysed)))
    records, beats = bs.find_records(folder)[:3], bs.BeatExtractor(cache=tmp_path)
    bs.extract(records, bs.Clinical(), beats)
    bs.extract(records, bs.Rhythm(), beats)
    assert len(analysed) == 6
    assert seconds_per_record(beats.transform(records), families_in([bs.Rhythm()])) == 1


def test_stored_beats_are_the_beats_and_find_their_signal_again(tmp_path, analysed):
    record = altered(simulate_record(), lambda signal: signal[8].fill(0))
    extractor, expected = bs.BeatExtractor(cache=tmp_path), bs.analyse(record)
    bs.extract(record, bs.Clinical(), extractor)
    stored = extractor.transform(record)[0].load()
    assert (stored.at([0.0]).shape, len(analysed)) == ((12, 1), 1)
    for field in fields(bs.Beats):
        np.testing.assert_equal(getattr(stored, field.name), getattr(expected, field.name))
    assert len(analysed) == 2


def test_a_store_that_is_deleted_in_mid_run_costs_only_time(folder, tmp_path):
    records, labels = bs.find_records(folder)[:16], np.arange(16) % 2
    data, plan = bs.Dataset("x", records, labels), bs.Protocol(folds=2, repeats=1, resamples=20)
    classifier = small_classifier([bs.SpiralBeam()], beats=bs.BeatExtractor(cache=tmp_path / "s"))
    cohort = bs.prepare(data, classifier)
    expected = bs.evaluate(classifier, cohort, plan).predictions
    fitted = classifier.fit(cohort.beats, labels)
    before = fitted.features_[0].transform(cohort.beats)
    shutil.rmtree(tmp_path / "s")
    np.testing.assert_array_equal(fitted.features_[0].transform(cohort.beats), before)
    shutil.rmtree(tmp_path / "s")
    assert bs.evaluate(classifier, cohort, plan).predictions.equals(expected)


def test_a_killed_run_and_two_at_once_give_the_same_table(folder, tmp_path):
    def start(output):
        words = ["extract", folder, "--cache", "store", "--output", output]
        return subprocess.Popen([*BEATSHAPE, *words], cwd=tmp_path, stderr=subprocess.DEVNULL)

    def batches():
        return set(tmp_path.glob("store/v2/*/[!.]*.arrow"))

    with start("killed.parquet") as process:
        wait_for(lambda: len(batches()) >= 7)
        process.kill()
    kept = batches()
    assert not (tmp_path / "killed.parquet").exists()
    assert [process.wait() for process in [start("a.parquet"), start("b.parquet")]] == [0, 0]
    expected = bs.extract(bs.find_records(folder), FIVE)
    for name in ("a", "b"):
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / f"{name}.parquet"), expected)
    assert kept <= batches()
    assert set(store.contents(tmp_path / "store")["entries"]) == {80}


def test_a_task_carries_no_measurements(folder, tmp_path):
    sizes = []

    class Weighing(bs.Compute):
        def map(self, function, items, *shared, label=""):
            sizes.extend(len(pickle.dumps((item, shared))) for item in items)
            items, shared = pickle.loads(pickle.dumps((items, shared)))
            return super().map(function, items, *shared)

    records = [replace(r, patient=str(n)) for n, r in enumerate(bs.find_records(folder))]
    classifier = small_classifier(FIVE, beats=bs.BeatExtractor(cache=tmp_path))
    data, plan = bs.Dataset("x", records, np.arange(80) % 2), bs.Protocol(folds=2, repeats=1)
    space = {"model__estimator__C": {"choices": [1.0]}}
    bs.tune(classifier, space, data, plan, trials=1, inner_folds=2, compute=Weighing())
    assert max(sizes) < 230 * len(records)  # 5 MB for PTB-XL


def test_the_command_shows_and_clears_only_what_is_ours(cli, folder):
    path = folder / "simulated000_0"
    cli("extract", path, "--features", "knmk+clinical", "--cache", ".beatshape-cache")
    old = Path(".beatshape-cache/ab", "c" * 62)
    old.parent.mkdir()
    old.write_bytes(b"beatshape-cache-1\n")
    Path(".beatshape-cache/v2/notes.txt").write_text("mine")
    table = read_table(cli("cache")[1]).set_index("family")
    assert table["entries"].to_dict() == {
        "beats": 1,
        "clinical": 1,
        "knmk": 1,
        "summary": 1,
        "version_1": 0,
    }
    assert cli("cache", "--clear", "--family", "knmk")[0] == 0
    assert "knmk" not in cli("cache")[1]
    assert "holds no knmk" in cli("cache", "--family", "knmk")[2]
    assert "there is no feature store in" in cli("cache", "nowhere")[2]
    assert "Cleared" in cli("cache", "--clear")[2]
    assert [file.name for file in Path(".beatshape-cache").rglob("*")] == ["v2", "notes.txt"]


@given(st.integers(0, 2**32 - 1), st.sampled_from([0, 3, 700, 7200]), st.booleans())
def test_a_packed_row_comes_back_bit_for_bit(seed, count, is_smooth):
    rng = np.random.default_rng(seed)
    values = np.sin(np.arange(count) / 200).astype(np.float32).round(rng.choice([1, 9]))
    odd = np.array([np.nan, -0.0, np.inf, -3e38, 1e-44], np.float32)
    values[rng.permutation(count)[:5]] = odd[:count]
    packed = packing.pack(values, is_smooth)
    assert packing.unpack(packed).tobytes() == values.tobytes()
    assert not (is_smooth and count > 1000) or len(packed) < 0.6 * values.nbytes


def test_an_averaged_beat_packs_smaller_for_being_rounded_below_a_nanovolt():
    record = simulate_record(3)
    rounded, exact = (bs.analyse(record, legacy_measurements=old).average for old in (False, True))
    assert 0 < np.abs(rounded - exact).max() < 0.2e-6
    small, large = (packing.pack(average.ravel(), True) for average in (rounded, exact))
    assert np.array_equal(packing.unpack(small), rounded.ravel())
    assert len(small) < 0.8 * len(large)
