"""The phase portrait's parameters and the geometry of its loops as columns."""

import numpy as np

from beatshape.beats import Beats
from beatshape.features.family import Family
from beatshape.methods.phase import Portrait, orientation, portrait, t_symmetry

_PORTRAIT_RATE_HZ = 250
_LOOPS = ("p", "early_qrs", "qrs", "late_qrs", "st", "t")
_GEOMETRY = ("top", "bottom", "rise", "fall", "centre", "area", "balance", "travel", "tilt")


def portraits(beats: Beats) -> list[Portrait]:
    """Each lead's portrait of the kept beats."""
    cycles = beats.cycles[..., :: max(1, round(beats.fs / _PORTRAIT_RATE_HZ))]
    return [portrait(cycles[:, lead]) for lead in range(len(beats.leads))]


def t_wave(beats: Beats) -> np.ndarray:
    """The averaged beat from the ST segment to just past the end of T, (leads, samples)."""
    waves = beats.waves
    first = waves.qrs_offset + min(0.04, (waves.t_offset - waves.qrs_offset) / 4)
    return beats.at(np.arange(first, waves.t_offset + 0.02, 1 / beats.fs))


def _geometry(z: np.ndarray, step: float) -> list[np.ndarray]:
    """:data:`_GEOMETRY` of the loop that (leads, samples) draws in the plane (z, dz/dt)."""
    speed = np.diff(z) / step
    middle = (z[:, 1:] + z[:, :-1]) / 2
    top, bottom = z.max(1), z.min(1)
    area = (speed**2).sum(1) * step  # ∮ ż dz
    path = np.abs(speed).sum(1) + 1e-9
    balance = (top + bottom) / (np.abs(top) + np.abs(bottom) + 0.01)
    tilt = (middle * np.abs(speed)).sum(1) / path / (top - bottom + 0.01)
    extents = [top, bottom, speed.max(1), speed.min(1), z.mean(1)]
    return [*extents, np.log(area + 1e-4), balance, speed.sum(1) / path, tilt]


class PhasePortrait(Family):
    """W (degrees), D and β_T, and the extents, speeds and shape of each wave's phase loop.

    ``early`` is the length in seconds of the QRS complex's opening arc, where Q waves lie.
    """

    name = "phase"

    def __init__(self, early: float = 0.03) -> None:
        self.early = early

    def quantities(self) -> list[str]:
        return ["w", "d", "beta_t", *(f"{loop}_{name}" for loop in _LOOPS for name in _GEOMETRY)]

    def measure(self, beats: Beats) -> np.ndarray:
        leads = portraits(beats)
        columns = [
            orientation(np.array([lead.average for lead in leads])),
            np.array([lead.dispersion for lead in leads]),
            t_symmetry(t_wave(beats)),
        ]
        onset, offset, end = beats.waves.qrs_onset, beats.waves.qrs_offset, beats.waves.t_offset
        st_ends = offset + (end - offset) / 3
        spans = [
            (onset - 0.2, onset - 0.02),
            (onset, onset + self.early),
            (onset, offset),
            (offset - 0.04, offset),
            (offset, st_ends),
            (st_ends, end),
        ]
        for first, last in spans:
            times, step = np.linspace(first, last, 48, retstep=True)
            columns += _geometry(beats.at(times), float(step))
        return np.column_stack(columns)
