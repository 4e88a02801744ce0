import numpy as np
import pytest
from scipy.spatial.distance import mahalanobis

from beatshape.methods import knmk
from beatshape.methods.transitions import reference_beat
from beatshape.methods.wavelet import cwt


def test_it_is_pearsons_correlation_across_scales():
    beat, scales = reference_beat(), knmk.paper_scales()
    slope = (np.roll(beat, -1) - np.roll(beat, 1)) * 500
    first, second = cwt(beat, 1000, scales, 8), cwt(slope, 1000, scales, 8)
    expected = [np.corrcoef(first[:, b], second[:, b])[0, 1] for b in range(800)]
    assert knmk.knmk(beat, 1000) == pytest.approx(expected, abs=0.02)
    assert knmk.knmk(-4 * beat + 1, 1000) == pytest.approx(knmk.knmk(beat, 1000), abs=1e-3)


def test_cycles_and_regularity():
    phase = np.linspace(0.01, 1, 700, endpoint=False)
    assert knmk.cycles(-np.cos(2 * np.pi * 15 * phase)) == pytest.approx((15, 1), abs=1e-3)
    count, regularity = knmk.cycles(-np.cos(2 * np.pi * 15 * phase**2))
    assert (count, regularity < 0.8) == (15, True)


def test_the_closed_form_changes_sign_where_stated():
    root = knmk.sign_change(4, 0.4)
    values = [knmk.harmonic_correlation(r, 4, 0.4) for r in (root - 0.01, root, root + 0.01, 1)]
    assert np.sign(np.round(values, 9)).tolist() == [-1, 0, 1, 1]
    assert values[-1] == pytest.approx(1)


def test_mahalanobis_in_and_out_of_sample():
    rng, labels = np.random.default_rng(0), np.arange(100) % 2
    rows = rng.normal(size=(100, 60))
    groups = rows[labels == 0], rows[labels == 1]
    pooled = (np.cov(groups[0].T) + np.cov(groups[1].T)) / 2
    expected = mahalanobis(groups[0].mean(0), groups[1].mean(0), np.linalg.inv(pooled))
    assert knmk.mahalanobis(rows, labels, rows, labels) == pytest.approx(expected)
    assert expected > 2  # from pure noise, which new records expose
    assert abs(knmk.mahalanobis(rows, labels, rng.normal(size=(100, 60)), labels)) < 0.6
