"""The compiled kernels against the plain versions, on drawn input."""

import numpy as np
import plain
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks

import beatshape as bs
from beatshape.beats import detection, filtering, sampling, selection
from beatshape.methods import knmk, phase, wavelet
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import simulate_record

SEEDS = st.integers(0, 10_000).map(np.random.default_rng)


@given(SEEDS, st.integers(1, 70))
def test_the_sorting_network(rng, count):
    cycles = rng.normal(size=(count, 3, 11)).astype(np.float32)
    assert np.array_equal(selection.robust_mean(cycles), plain.robust_mean(cycles))


@given(SEEDS, st.integers(2, 12), st.integers(900, 903))
def test_the_spline(rng, count, samples):
    signal = rng.normal(size=(2, samples)).astype(np.float32)
    knots = np.sort(rng.choice(np.arange(10, 890, 21), count, replace=False))
    expected = plain.remove_baseline(signal, knots, 3)
    assert filtering.remove_baseline(signal, knots, 3) == pytest.approx(expected, abs=1e-5)


@given(SEEDS, st.integers(1, 50))
def test_the_running_energy_and_cutting(rng, width):
    band = rng.normal(size=(2, 200)).astype(np.float32)
    expected = plain.running_energy(band, width)
    detection._running_energy(band, width, energy := np.empty_like(band))
    assert energy == pytest.approx(expected, rel=1e-4, abs=1e-6)
    peaks, padded = rng.integers(0, 200, 5), np.pad(band, ((0, 0), (width, 30)), "edge")
    expected = [padded[:, peak : peak + width + 30] for peak in peaks]
    assert np.array_equal(sampling.cut(band, peaks, width, 30), expected)


@given(SEEDS, st.integers(1, 60))
def test_the_peaks(rng, distance):
    wave = np.abs(rng.normal(0, 0.05, 400).cumsum()).repeat(rng.integers(1, 4, 400))
    expected = find_peaks(wave, height=0.3, prominence=0.15, distance=distance)[0]
    assert detection._peaks(wave, 0.3, distance).tolist() == expected.tolist()


@given(SEEDS, st.integers(1, 9))
def test_the_reference_cycle_by_branch_and_bound(rng, count):
    shape = np.sin(np.linspace(0, 9, 60)) ** 5
    cycles = shape * rng.normal(1, 0.1, (count, 1)) + rng.normal(0, 0.02, (count, 60)).cumsum(1)
    found = phase.portrait(cycles)
    reference, distances = plain.reference_cycle(found.trajectories)
    assert found.reference == reference
    assert found.distances == pytest.approx(distances, abs=1e-5)


@pytest.mark.parametrize("samples", [96, 100, 101, 102, 1028])
def test_the_transform_by_matrices_and_by_fft(samples):
    beat, scales = np.random.default_rng(0).normal(size=samples), np.geomspace(0.006, 0.03, 11)
    expected = plain.cwt(beat, 500, scales)
    assert wavelet.cwt(beat, 500, scales) == pytest.approx(expected, abs=1e-5 * expected.max())
    scales = knmk.paper_scales()  # the finest passes every harmonic
    assert knmk.knmk(beat, 500) == pytest.approx(plain.knmk(beat, 500, scales, 8), abs=1e-4)


def same_as_wfdb(path):
    ours, theirs = bs.read_record(path, duration=600), wfdb.rdrecord(str(path.with_suffix("")))
    np.testing.assert_array_equal(ours.signal, theirs.p_signal.T[:12])
    assert ours.fs == theirs.fs


def test_the_direct_reader_with_missing_samples(tmp_path):
    record = simulate_record(duration=3)
    record.signal[2, 100:110] = np.nan
    same_as_wfdb(write_wfdb(record, tmp_path))


def test_the_direct_reader_on_each_database(real):
    for folder in ("ptb", "ptb-original", "ptbxl/records100"):
        same_as_wfdb(bs.find_records(real / folder)[0].path)
