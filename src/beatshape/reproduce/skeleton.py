"""Aldonin et al.: the 11-pulse model, and the skeleton that splits its P wave."""

from typing import Any

import numpy as np
from scipy.signal import find_peaks

from beatshape.datasets import Dataset
from beatshape.methods.skeleton import skeletons, spectral_slope
from beatshape.report import plot_latent_ecg, plot_skeleton
from beatshape.report.style import png
from beatshape.reproduce.claims import SIMULATED, Claim, Reproduction, verdict
from beatshape.simulate.soliton import SHAPES, soliton_beat

_FS = 1000
_ATRIAL_MS = (65, 90)


def reproduce(ptb: Dataset | None) -> Reproduction:
    """Uses the model's x projection alone."""
    beats = np.array([soliton_beat(np.arange(600) / _FS, shape)[0] for shape in SHAPES])
    each_beat = skeletons(beats, _FS)
    rows = []
    for shape, beat, skeleton in zip(SHAPES, beats, each_beat, strict=True):
        peaks = [find_peaks(side, height=0.01, prominence=0.01)[0] for side in (beat, -beat)]
        extrema = np.sort(np.concatenate(peaks))
        listed = "; ".join(f"{beat[index]:.3f} at {index} ms" for index in extrema)
        in_order = np.sign(beat[extrema]).tolist() == [1, -1, 1, -1, 1]
        rows.append(
            (f"The {shape} pulses add up to an ECG", "P, Q, R, S and T", listed, verdict(in_order))
        )
        atrial = 1000 * skeleton.time[skeleton.time < 0.13]
        split = len(atrial) == 2 and np.abs(atrial - _ATRIAL_MS).max() < 5
        times = " and ".join(f"{time:.0f}" for time in atrial) + " ms"
        rows.append(
            (f"The skeleton splits P, {shape} pulses", "65 and 90 ms", times, verdict(split))
        )
        slope = float(spectral_slope(beat, _FS))
        outcome = verdict(abs(slope + 1) < 0.25)
        rows.append(
            (f"Amplitude spectrum, 2–35 Hz, {shape} pulses", "1/f", f"1/f^{-slope:.2f}", outcome)
        )

    def draw(axes: Any) -> None:
        for column, shape, beat, skeleton in zip(axes.T, SHAPES, beats, each_beat, strict=True):
            plot_latent_ecg(column[0], beat, skeleton)
            column[0].set_title(f"{shape.capitalize()} pulses")
            plot_skeleton(column[1], skeleton)

    caption = "Simulated: the x projection of the paper's Table 1"
    picture = png(draw, (11, 4.8), caption, nrows=2, ncols=2, sharex=True, height_ratios=[2, 3])
    return [Claim(*row, SIMULATED) for row in rows], picture
