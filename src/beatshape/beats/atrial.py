"""The atria's own activity: what is left of a record when each beat's QRST is subtracted.

This is average beat subtraction (Slocum et al. 1985). A QRS complex never cancels well enough, so
it is bridged by a straight line.
"""

from typing import NamedTuple

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.beats.beats import BEFORE, Beats

_RATE_HZ = 125
_QRS_MARGIN = 0.012
_T_FADE = 0.06
_LONGEST_PR = 0.36


class Atrial(NamedTuple):
    """The good ``leads`` without QRST: a ``signal`` of (leads, samples) in mV at ``fs`` hertz.

    ``seen`` marks the samples that were not bridged, and ``onsets`` are the QRS onsets as samples.
    """

    leads: tuple[str, ...]
    fs: float
    signal: np.ndarray
    seen: np.ndarray
    onsets: np.ndarray


@kernel()
def _subtract(rest: np.ndarray, template: np.ndarray, starts: np.ndarray, step: int) -> None:
    """``template`` and its ``starts`` are at ``step`` times the rate of ``rest``."""
    for beat in range(len(starts)):
        start = starts[beat]
        first = max(0, -(-start // step))
        last = min(rest.shape[1], -(-(start + template.shape[1]) // step))
        for lead in range(len(rest)):
            for i in range(first, last):
                rest[lead, i] -= template[lead, i * step - start]


@kernel(error_model="numpy")
def _bridge(rest: np.ndarray, seen: np.ndarray) -> None:
    """Join the samples at ``seen`` by straight lines."""
    for lead in range(len(rest)):
        row = rest[lead]
        for k in range(len(seen) - 1):
            left, right = seen[k], seen[k + 1]
            for i in range(left + 1, right):
                row[i] = row[left] + (row[right] - row[left]) * (i - left) / (right - left)


def _seen(beats: Beats, fs: float, samples: int) -> np.ndarray:
    """Outside every QRS and every ectopic beat's T, and clear of the beats that the ends cut."""
    marks = beats.peaks[:, None] / beats.fs + beats.landmarks
    ends = np.where(beats.kinds == "ectopic", marks[:, 5], marks[:, 3] + _QRS_MARGIN)
    usual_gap = beats.rr - (beats.waves.t_offset - beats.waves.qrs_onset)
    first = marks[0, 2] - min(_LONGEST_PR, max(usual_gap, 0.05))
    hidden = [(0, first), *zip(marks[:, 2] - _QRS_MARGIN, ends, strict=True), (marks[-1, 5], 1e6)]
    seen = np.ones(samples, bool)
    for start, end in np.rint(np.maximum(hidden, 0) * fs).astype(int).tolist():
        seen[start:end] = False
    seen[0] |= not seen.any()
    return seen


def atrial_activity(beats: Beats, with_p: bool = True) -> Atrial:
    """Subtract the averaged QRST from each beat of its shape; and unless ``with_p``, its P too."""
    rows = [row for row, lead in enumerate(beats.leads) if lead not in beats.bad_leads]
    step, waves, times = max(1, round(beats.fs / _RATE_HZ)), beats.waves, beats.times
    begins = waves.qrs_onset
    if not with_p:
        begins = max(waves.qrs_onset - _LONGEST_PR, waves.t_offset + _T_FADE - beats.rr)
    share = ((waves.t_offset + _T_FADE - times) / _T_FADE).clip(0, 1)
    share *= ((times - min(begins, waves.qrs_onset)) / 0.02 + 1).clip(0, 1)
    rest = beats.signal[rows, ::step].astype(np.float64)
    starts = beats.peaks[beats.kinds != "ectopic"] - round(BEFORE * beats.fs)
    _subtract(rest, beats.average[rows] * share, starts, step)
    fs = beats.fs / step
    seen = _seen(beats, fs, rest.shape[1])
    places = np.flatnonzero(seen)
    rest[:, : places[0]], rest[:, places[-1] :] = rest[:, places[:1]], rest[:, places[-1:]]
    _bridge(rest, places)
    onsets = np.rint(beats.peaks / step + beats.landmarks[:, 2] * fs).astype(int)
    return Atrial(tuple(beats.leads[row] for row in rows), fs, rest, seen, onsets)
