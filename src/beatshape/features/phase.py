"""The phase portrait's parameters and the geometry of its loops as columns."""

from itertools import combinations

import numpy as np

from beatshape.beats import Beats
from beatshape.features.family import Family
from beatshape.methods.phase import Portrait, orientation, portrait, t_symmetry

_PORTRAIT_RATE_HZ = 250
_LOOPS = ("p", "early_qrs", "qrs", "late_qrs", "st", "t")
_LOBES = ("q_depth", "q_time", "q_share", "s_share", "r_height", "top_time", "bottom_time")
_LOBE_MV = 0.02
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


def _lobes(z: np.ndarray, step: float) -> list[np.ndarray]:
    """:data:`_LOBES`: the QRS loop of (leads, samples), cut where it first turns positive."""
    positive = np.maximum.accumulate(z > _LOBE_MV, axis=1)
    opening, top = np.where(positive, 0, z).min(1, initial=0), z.max(1, initial=0)
    closing = np.where(positive, z, 0).min(1, initial=0)
    shares = [np.sqrt(-lobe / (top - lobe + 1e-3)) for lobe in (opening, closing)]
    lasts = np.count_nonzero(~positive & (z < -_LOBE_MV / 2), axis=1) * step
    return [np.sqrt(-opening), lasts, *shares, np.sqrt(top), z.argmax(1) * step, z.argmin(1) * step]


def _cosine(first: np.ndarray, second: np.ndarray) -> float:
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-12))


class PhasePortrait(Family):
    """W (degrees), D and β_T, and the extents, speeds and shape of each wave's phase loop.

    ``early`` is the length in seconds of the QRS complex's opening arc, where Q waves lie.
    """

    name = "phase"

    def __init__(self, early: float = 0.03) -> None:
        self.early = early

    def quantities(self) -> list[str]:
        loops = [f"{loop}_{name}" for loop in _LOOPS for name in _GEOMETRY]
        return ["w", "d", "beta_t", *loops, *(f"lobe_{name}" for name in _LOBES)]

    def record_quantities(self) -> list[str]:
        pairs = [f"cosine_{one}_{other}" for one, other in combinations(_LOOPS[1:], 2)]
        return [
            *pairs,
            *(f"{loop}_{name}" for loop in _LOOPS[1:] for name in ("size", "roundness")),
        ]

    def _loops(self, beats: Beats) -> list[tuple[np.ndarray, float]]:
        """Each of :data:`_LOOPS` as (leads, points), with the seconds between its points."""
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
        grids = (np.linspace(first, last, 48, retstep=True) for first, last in spans)
        return [(beats.at(times), float(step)) for times, step in grids]

    def measure_record(self, beats: Beats) -> np.ndarray:
        loops = [loop for loop, _ in self._loops(beats)[1:]]
        values = [_cosine(one.mean(1), other.mean(1)) for one, other in combinations(loops, 2)]
        for loop in loops:
            sizes = np.linalg.svd(loop, compute_uv=False) + 1e-6
            values += [np.log(sizes[0]), np.linalg.norm(sizes[1:]) / sizes[0]]
        return np.array(values)

    def measure(self, beats: Beats) -> np.ndarray:
        leads = portraits(beats)
        columns = [
            orientation(np.array([lead.average for lead in leads])),
            np.array([lead.dispersion for lead in leads]),
            t_symmetry(t_wave(beats)),
        ]
        loops = self._loops(beats)
        for loop in loops:
            columns += _geometry(*loop)
        return np.column_stack([*columns, *_lobes(*loops[_LOOPS.index("qrs")])])
