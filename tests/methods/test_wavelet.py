import numpy as np
import plain
import pytest
import pywt

from beatshape.methods.transitions import reference_beat
from beatshape.methods.wavelet import cwt

SCALES = np.array([0.005, 0.02, 0.06])


def test_a_gaussian_has_its_closed_form():
    b, s, a = np.arange(2000) / 1000 - 1, 0.02, SCALES[:, None]
    spread = a**2 + s**2
    expected = np.sqrt(2 * np.pi) * a**1.5 * s * b / spread**1.5 * np.exp(-(b**2) / (2 * spread))
    assert cwt(np.exp(-(b**2) / (2 * s**2)), 1000, SCALES) == pytest.approx(expected, abs=1e-6)


def test_it_equals_the_integral_over_five_copies():
    beat = reference_beat()[::2]
    assert cwt(beat, 500, SCALES) == pytest.approx(plain.cwt(beat, 500, SCALES), abs=1e-6)


@pytest.mark.parametrize("order", [1, 2, 8])
def test_it_agrees_with_pywavelets(order):
    beat = reference_beat()
    scales = SCALES[1:]
    theirs, _ = pywt.cwt(np.tile(beat, 5), scales * 1000 * np.sqrt(2), f"gaus{order}")
    for ours, row in zip(cwt(beat, 1000, scales, order), theirs[:, 1600:2400], strict=True):
        # PyWavelets has its own norm and sign, and is up to half a sample late.
        assert abs(np.corrcoef(ours, row)[0, 1]) > 0.995
