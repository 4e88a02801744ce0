import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatshape.methods import phase
from beatshape.simulate import Cycle
from beatshape.simulate.gaussian import render


@given(st.integers(0, 10_000), st.integers(2, 80), st.integers(2, 80))
def test_hausdorff_agrees_with_the_plain_one(seed, first, second):
    rng = np.random.default_rng(seed)
    curves = rng.normal(size=(first, 2)).cumsum(0), rng.normal(size=(second, 2)).cumsum(0)
    assert phase.hausdorff(*curves) == pytest.approx(plain.hausdorff(*curves), rel=1e-4)


def test_the_reference_is_central_and_an_odd_cycle_is_dropped():
    beat = Cycle.build().sample(250)
    found = phase.portrait(np.array([0.9, 0.95, 1, 1.05, 1.1, 1.02, -1])[:, None] * beat)
    table = np.array(
        [[plain.hausdorff(a, b) for b in found.trajectories] for a in found.trajectories]
    )
    assert found.reference == table.sum(1).argmin()
    assert found.typical.tolist() == [True] * 6 + [False]
    assert found.dispersion == pytest.approx(table[found.reference].sum() / 6, rel=1e-4)
    assert phase.portrait(np.array([beat] * 3)).dispersion == 0


def test_w_is_90_for_equal_q_and_s_and_falls_as_q_grows():
    beats = [
        Cycle.build((0, -0.2 * ratio, 1, -0.2, 0, 0)).sample(1000) for ratio in (0.25, 0.5, 1, 2)
    ]
    angles = [float(phase.orientation(phase.portrait(beat[None]).average)) for beat in beats]
    assert angles == sorted(angles, reverse=True)
    assert angles[2] == pytest.approx(90, abs=0.5)
    assert angles[0] - angles[-1] > 20


@given(st.floats(0.4, 2.5), st.sampled_from([-0.3, 0.5]))
def test_beta_t_is_one_over_eta(eta, height):
    wave = render(np.array([[height, 0.25, 0.03 * eta, 0.03]]), np.arange(450) / 1000)[0]
    assert phase.t_symmetry(wave) == pytest.approx(1 / eta, rel=0.01)
