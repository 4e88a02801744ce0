"""Which records look most alike: in the averaged beat and in the rhythm, whatever a model reads."""

import numpy as np

from beatshape.beats import Beats
from beatshape.extraction.lazy import ManyBeats, beats_of

_GRID = (8, 16, 12)
_SMALL_MV = 0.3  # above this, heights count by their logarithm, so a tall R does not decide alone
_OF_THE_RHYTHM = 4


def _look(beats: Beats) -> np.ndarray:
    """The rate, the irregularity, a P wave, and the share of odd beats; then the beat's shape."""
    steps = np.abs(np.diff(beats.intervals[np.isfinite(beats.intervals)]))
    irregularity = np.sqrt(np.median(steps) / beats.rr) if len(steps) else 0.0
    has_p, odd = np.isfinite(beats.waves.p_onset), np.sqrt(np.mean(beats.kinds == "ectopic"))
    shape = np.arcsinh(beats.at(beats.wave_times(*_GRID)) / _SMALL_MV).ravel()
    return np.concatenate([[np.log(beats.rr), irregularity, has_p, odd], shape], dtype=np.float32)


def looks(handles: ManyBeats) -> np.ndarray:
    """(records, values), among which a short distance means that two records look alike.

    The rhythm and the shape each make up half of the variance among these records.
    """
    by_row = {row: _look(beats) for row, beats in beats_of(handles)}
    rhythm, shape = np.hsplit(np.array([by_row[n] for n in range(len(handles))]), [_OF_THE_RHYTHM])
    rhythm = rhythm / (rhythm.std(0) + 1e-6) / np.sqrt(_OF_THE_RHYTHM)
    return np.hstack([rhythm, shape / (np.sqrt(shape.var(0).sum()) + 1e-6)])
