from dataclasses import replace

import numpy as np
import pytest

from beatshape import BeatshapeError, analyse
from beatshape.simulate import Cycle, Distortion, Noise, generate, simulate_record, soliton_beat
from beatshape.simulate.soliton import soliton


def test_the_pulse_model_has_its_reference_extrema():
    x = soliton_beat(np.arange(600) / 1000)[0]
    for time, value in {66: 0.208, 162: -0.031, 180: 1.009, 201: -0.148, 362: 0.450}.items():
        assert x[time] == pytest.approx(value, abs=0.001)
        assert abs(x[time]) == abs(x[time - 1 : time + 2]).max()


def test_the_soliton_solves_korteweg_de_vries():
    x, step = np.linspace(-10, 10, 2001), 1e-4
    u, later = soliton(x, 0, 1.35), soliton(x, step, 1.35)
    slope = np.gradient(u, x)
    residual = (later - u) / step + u * slope + np.gradient(np.gradient(slope, x), x)
    assert abs(residual[5:-5]).max() < 1e-3


def test_the_order_constraints_are_enforced():
    cycle = Cycle.build()
    p, q, *rest = cycle.waves
    with pytest.raises(BeatshapeError, match="Q must start after P ends"):
        Cycle((replace(p, centre=q.centre), q, *rest))
    with pytest.raises(BeatshapeError, match="R must start where Q ends"):
        Cycle((p, replace(q, centre=q.centre - 0.01), *rest))
    with pytest.raises(BeatshapeError, match="do not fit"):
        replace(cycle, heart_rate=180)
    with pytest.raises(BeatshapeError, match="bounds"):
        Distortion(amplitude=1.0)


def test_distortion_stays_within_its_bounds_and_fills_them():
    signal, r_times = generate(Cycle.build(heart_rate=75), 160, 500, Distortion(amplitude=0.2))
    heights = signal[np.rint(r_times * 500).astype(int)]
    assert np.diff(r_times) == pytest.approx(0.8)
    assert (heights.min(), heights.max()) == pytest.approx((0.8, 1.2), abs=0.015)


def test_each_kind_of_noise():
    def noise(**kind):
        return Noise(**kind).sample(50_000, 500, np.random.default_rng(0))

    for kind, hertz in (("drift", 0.25), ("mains", 50)):
        assert abs(np.fft.rfft(noise(**{kind: 0.3}))).argmax() == hertz * 100
    assert noise(random=0.1).std() == pytest.approx(0.1, rel=0.02)
    assert np.count_nonzero(noise(impulse=1, impulse_rate=2)) == pytest.approx(200, abs=45)


def test_the_lead_identities_hold():
    first, second, third, avr, avl, avf = simulate_record(3, site="lateral").signal[:6]
    assert third == pytest.approx(second - first)
    assert avr + avl + avf == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("site", "lead"), [("anterior", 7), ("inferior", 5)])
def test_an_infarct_digs_a_q_wave_over_its_wall(site, lead):
    def opening(severity):
        beats = analyse(simulate_record(1, site=site, severity=severity))
        return beats.at(np.linspace(-0.05, -0.025, 10))[lead].mean()

    assert opening(1.0) < opening(0.5) - 0.02 < opening(0.0) - 0.04
