import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatshape.methods import spiral
from beatshape.methods.transitions import reference_beat
from beatshape.methods.vote import vote
from beatshape.records import STANDARD_LEADS

ANGLES = np.arange(800) * 2 * np.pi / 800


def modes(beats, detail="medium", lift=0.1):
    return spiral.coefficients(spiral.contour(np.array(beats), lift), *spiral.DETAIL[detail])


def distances(beats, **options):
    spectra = spiral.intensity_spectrum(modes(beats, **options)[0])
    return spiral.mu(spectra, spectra)


@pytest.mark.parametrize(
    ("detail", "expected"), [("medium", [0.676, 0.652, 0.619]), ("high", [0.821, 0.803, 0.730])]
)
def test_reference_distances(detail, expected):
    shapes = [np.ones(800), 1 + 0.3 * np.cos(2 * ANGLES), 1 + 0.3 * np.cos(3 * ANGLES)]
    table = distances(shapes, detail=detail, lift=None)
    assert table[np.triu_indices(3, 1)] == pytest.approx(expected, abs=0.002)
    assert table == pytest.approx(table.T, abs=1e-4)


def test_a_circle_is_the_single_mode_of_its_quantisation():
    found, kept = modes([np.ones(800)], lift=None)
    assert (abs(found[0, 50]), kept[0]) == pytest.approx((1, 1), abs=1e-4)


@given(st.floats(0.01, 100), st.floats(-5, 5), st.integers(0, 799))
def test_mu_ignores_gain_offset_and_starting_point(gain, offset, shift):
    beat = reference_beat()
    table = distances([beat, gain * np.roll(beat, shift) + offset, reference_beat(3)])
    assert table[0, 1] < 0.002
    assert table[0, 2] > 0.1
    assert table[1, 2] == pytest.approx(table[0, 2], abs=0.003)


def test_the_recurrence_agrees_with_the_plain_integral():
    expected = plain.coefficients(spiral.contour(reference_beat()[::2]), 50, 300)
    assert abs(np.vdot(modes([reference_beat()[::2]])[0][0], expected)) > 0.9995


def test_mu_agrees_with_rotating_images():
    beats = [reference_beat(), -reference_beat(2, 2)]
    assert distances(beats)[0, 1] == pytest.approx(plain.mu(*modes(beats)[0]), abs=0.003)


def test_a_cut_off_spike_is_reported():
    kept = [modes([reference_beat()], lift=lift)[1][0] for lift in (0.1, 2)]
    assert kept[0] < 0.9 < 0.999 < kept[1]


def test_the_beam_is_bright_on_its_contour():
    zeta = spiral.contour(1 + 0.3 * np.cos(3 * ANGLES), None)
    found, w = spiral.coefficients(zeta)[0], spiral.quantise(zeta, 50)
    assert abs(spiral.beam(found, w)).min() > 20 * abs(spiral.beam(found, 0.3 * w)).max()


def test_a_flat_lead_has_no_distance():
    assert np.isnan(distances([np.zeros(800), reference_beat()])[0]).all()


@pytest.mark.parametrize(
    ("infarcted", "answer"),
    [
        ("", "healthy"),
        ("III aVR aVF", "healthy"),
        ("V1", "doubtful healthy"),
        ("III aVR aVF V1 V2", "doubtful healthy"),
        ("III aVR aVF V1 V2 V3", "doubtful infarction"),
        ("V1 V2 V3 V4 V5 V6", "infarction"),
    ],
)
def test_the_vote_against_an_anterior_reference(infarcted, answer):
    table = np.array([[0.5, 0.1 if lead in infarcted.split() else 0.9] for lead in STANDARD_LEADS])
    assert vote(table, STANDARD_LEADS, np.array([0, 1]), [None, "anterior"]).answer == answer
