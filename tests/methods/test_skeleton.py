import numpy as np
import pytest

from beatshape.methods.skeleton import latent_ecg, skeletons, spectral_slope
from beatshape.simulate import soliton_beat

TIMES = np.arange(800) / 1000


@pytest.mark.parametrize(("height", "width"), [(1.0, 0.01), (-0.3, 0.04)])
def test_one_pulse_gives_one_component_with_its_own_size(height, width):
    (found,) = skeletons(height * np.exp(-(((TIMES - 0.4) / width) ** 2) / 2)[None], 1000)
    assert found.time == pytest.approx([0.4], abs=0.001)
    assert found.width == pytest.approx([width], rel=0.08)
    assert found.strength == pytest.approx([height], rel=0.01)


@pytest.mark.parametrize("shape", ["gaussian", "soliton"])
def test_the_two_atrial_pulses_are_separated(shape):
    beat = soliton_beat(TIMES, shape)[0]
    (found,) = skeletons(beat[None], 1000)
    assert found.time[found.time < 0.13] == pytest.approx([0.065, 0.090], abs=0.003)
    heights = latent_ecg(beat, found)[:2].max(1)
    assert heights == pytest.approx([0.2, 0.2 * np.cos(np.radians(40))], abs=0.02)


@pytest.mark.parametrize("shape", ["gaussian", "soliton"])
def test_a_small_s_beside_a_tall_r_is_a_component(shape):
    (found,) = skeletons(soliton_beat(TIMES, shape)[:1], 1000)
    assert found.strength[np.abs(found.time - 0.2) < 0.01].item() < 0


def test_the_slope_of_a_sawtooth_is_minus_one():
    assert spectral_slope(TIMES, 1000) == pytest.approx(-1, abs=0.01)
