"""The wavelet transform and μ, beside the usual ways to compute them."""

import sys
from pathlib import Path

import numpy as np
import pywt
from timing import Figure, race, seconds

from beatshape import analyse, load_simulated
from beatshape.methods import spiral
from beatshape.methods.wavelet import cwt

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import plain


def wavelet(data):
    beats = analyse(load_simulated(1).records[0].read(), rate=1000).period
    scales = np.geomspace(0.003, 0.15, 128)
    ours, *theirs = race(
        lambda: cwt(beats, 1000, scales),
        *(
            lambda m=m: pywt.cwt(beats, scales * 1000 * np.sqrt(2), "gaus1", method=m)
            for m in ("conv", "fft")
        ),
    )
    yield Figure("12 simulated beats at 128 scales", "ms", 1000 * ours, 1000 * min(theirs))


def all_pairs(data):
    periods = [
        lead for source in load_simulated(9).records for lead in analyse(source.read()).period
    ]
    modes = np.array([spiral.coefficients(spiral.contour(period))[0] for period in periods[:100]])
    images = np.array([plain.intensity_image(beam, step=0.4) for beam in modes])
    found = {}

    def ours():
        spectra = spiral.intensity_spectrum(modes)
        found["ours"] = spiral.mu(spectra, spectra)

    def rotating():
        # Each image is turned once for all its pairs, and making the images is not counted.
        flat = images.reshape(len(images), -1).T
        found["theirs"] = np.array([1 - (plain.rotations(image) @ flat).max(0) for image in images])

    (fast,), slow = race(ours), seconds(rotating)
    yield Figure("all pairs of 100 simulated beams", "ms", 1000 * fast, 1000 * slow)
    yield Figure("largest gap in μ", "", np.abs(found["ours"] - found["theirs"]).max())
