import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatshape.methods import transitions
from beatshape.methods.isolines import track_isolines
from beatshape.methods.topology import (
    NAMED_TYPES,
    BeatType,
    cardiogram,
    reconnection_distance,
    scale_window,
)
from beatshape.methods.transitions import REFERENCE_BOUNDS, reference_beat, reference_type
from beatshape.methods.wavelet import cwt

TIMES = np.arange(800) / 1000


def analyse(beat, **options):
    return cardiogram(beat, 1000, REFERENCE_BOUNDS, **options)


def pulses(*waves):
    return sum(a * np.exp(-(((TIMES - c) / s) ** 2) / 2) for a, c, s in waves)


@pytest.mark.parametrize(
    ("alpha", "beta", "signature", "number"),
    [
        (1, 1, "P-Q S-T | R", 1),
        (1.5, 1, "P-Q R-S | T", 2),
        (1, 3.8, "Q-R S-T | P", 3),
        (2.4, 3.8, "P-S Q-R | T", 4),
    ],
)
def test_the_four_named_types(alpha, beta, signature, number):
    kind = reference_type(alpha, beta)
    assert (str(kind), kind.number) == (signature, number)


def test_the_transitions():
    alpha = transitions.find_transition(lambda a: reference_type(alpha=a), 1, 2)
    beta = transitions.find_transition(lambda b: reference_type(beta=b), 1, 4)
    assert (alpha, beta) == (pytest.approx(1.22, abs=0.01), pytest.approx(3.29, abs=0.02))
    with pytest.raises(ValueError, match="at both"):
        transitions.find_transition(reference_type, 0.5, 1)


def test_closing_scales_depths_and_widths():
    found = analyse(reference_beat())
    p, s = found.labels.index("P"), found.labels.index("S")
    assert found.isolines.closing[[p, s]] == pytest.approx([0.047, 0.108], rel=0.04)
    assert found.width[s] == pytest.approx(0.540 - 0.330, abs=0.003)
    assert found.depth[s] == pytest.approx(0.2 - reference_beat().min(), abs=0.005)


def test_the_window_is_part_of_the_type():
    assert str(analyse(reference_beat(), max_scale=0.1).type) == "P-Q | R S T"


def test_the_margin_shrinks_towards_a_reconnection():
    margins = [analyse(reference_beat(alpha)).isolines.margin.min() for alpha in (0.8, 1.1, 1.21)]
    assert margins == sorted(margins, reverse=True)
    assert margins[-1] < margins[0] / 2


def test_noise_and_gain_do_not_change_the_type():
    noise = np.random.default_rng(0).normal(0, 0.002, 800)
    assert analyse(reference_beat() + noise).type.number == 1
    assert analyse(reference_beat() + noise, min_depth=0).type.number == 0
    assert analyse(3 * reference_beat() + 5).type.number == 1
    assert str(analyse(np.zeros(800)).type) == "|"


def test_waves_beyond_the_named_types_are_labelled():
    assert "QS" in analyse(pulses((0.1, 0.16, 0.02), (-1, 0.3, 0.015), (0.3, 0.54, 0.04))).labels
    rsr = pulses((0.5, 0.28, 0.007), (-0.4, 0.3, 0.007), (0.9, 0.325, 0.008), (-0.3, 0.54, 0.04))
    assert {"R", "S", "R2", "t"} <= set(analyse(rsr).labels)


def test_reconnection_distances():
    table = [
        [reconnection_distance(a, b) for b in NAMED_TYPES.values()] for a in NAMED_TYPES.values()
    ]
    assert table == [[0, 1, 1, 2], [1, 0, 2, 1], [1, 2, 0, 1], [2, 1, 1, 0]]
    assert reconnection_distance(NAMED_TYPES[1], BeatType.parse("S-T | R")) == 1
    assert reconnection_distance(BeatType.parse("| R"), BeatType.parse("| QS")) == 1


def test_a_morph_runs_from_one_beat_to_the_other():
    first, second = reference_beat(), reference_beat(2)[:700]
    assert transitions.morph(first, second, 0) == pytest.approx(first)
    assert transitions.morph(first, second, 1) == pytest.approx(second)
    assert len(transitions.morph(first, second, 0.5)) == 750


@given(st.integers(0, 10_000))
def test_tracking_agrees_with_flooding_the_sign_regions(seed):
    rng = np.random.default_rng(seed)
    beat = sum(
        rng.normal() * np.cos(2 * np.pi * k * TIMES / 0.8 + rng.uniform(0, 7)) for k in range(1, 9)
    )
    scales = scale_window(0.06, 400)
    surface = cwt(beat, 1000, scales)
    lines = track_isolines(surface, 1000, scales)
    survivors = np.sort(np.floor(1000 * lines.paths[lines.partner < 0, 0]))
    assert survivors == pytest.approx(plain.surviving_lines(surface), abs=1)
    looped = np.flatnonzero(lines.partner >= 0)
    assert (lines.partner[lines.partner[looped]] == looped).all()
    assert (lines.rising[looped] != lines.rising[lines.partner[looped]]).all()
