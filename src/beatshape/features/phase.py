"""The phase portrait's parameters and the geometry of its loops as columns."""

from itertools import combinations

import numpy as np

from beatshape.beats import Beats
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import Family
from beatshape.methods.phase import Portrait, orientation, portrait, t_symmetry

_PORTRAIT_RATE_HZ = 250
_LOOP_WAVES = {"p": "P", "early_qrs": "QRS", "qrs": "QRS", "late_qrs": "QRS", "st": "ST", "t": "T"}
_LOOPS = tuple(_LOOP_WAVES)
_WORDS = _LOOP_WAVES | {"early_qrs": "the start of QRS", "late_qrs": "the end of QRS"}
_POINTS = 48
_PAIRS = np.triu_indices(len(_LOOPS) - 1, 1)
_LOBE_MV = 0.02
_LOBES = {
    "q_depth": ("opening lobe's depth", "√mV"),
    "q_time": ("opening lobe's duration", "s"),
    "q_share": ("root of the opening lobe's share of QRS", ""),
    "s_share": ("root of the closing lobe's share of QRS", ""),
    "r_height": ("R lobe's height", "√mV"),
    "top_time": ("time from QRS onset to its highest point", "s"),
    "bottom_time": ("time from QRS onset to its lowest point", "s"),
}
_GEOMETRY = {
    "top": ("highest point", "mV"),
    "bottom": ("lowest point", "mV"),
    "rise": ("steepest rise", "mV/s"),
    "fall": ("steepest fall", "mV/s"),
    "centre": ("mean level", "mV"),
    "area": ("phase loop's area", "log mV²/s"),
    "balance": ("balance", ""),
    "travel": ("net movement over the path", ""),
    "tilt": ("level of fastest movement", ""),
}
_OF_THE_PAPER = [
    Quantity("w", "the portrait's orientation W", "°", "QRS", paper=True),
    Quantity("d", "the cycles' dispersion D", paper=True),
    Quantity("beta_t", "T's symmetry β_T", "", "T", paper=True),
]
_OF_THE_LOOPS = [
    *(
        Quantity(f"{loop}_{name}", f"{words} of {_WORDS[loop]}", unit, wave)
        for loop, wave in _LOOP_WAVES.items()
        for name, (words, unit) in _GEOMETRY.items()
    ),
    *(Quantity(f"lobe_{name}", words, unit, "QRS") for name, (words, unit) in _LOBES.items()),
]
_IN_THE_RECORD = [
    *(
        Quantity(
            f"cosine_{a}_{b}",
            f"cosine between {_WORDS[a]} and {_WORDS[b]}",
            "",
            _LOOP_WAVES[b],
        )
        for a, b in combinations(_LOOPS[1:], 2)
    ),
    *(
        Quantity(
            f"{loop}_{name}", f"{name} of {_WORDS[loop]} in all leads", unit, _LOOP_WAVES[loop]
        )
        for loop in _LOOPS[1:]
        for name, unit in (("size", "log mV"), ("roundness", ""))
    ),
]


def portraits(beats: Beats) -> list[Portrait]:
    """Each lead's portrait of the kept beats."""
    cycles = beats.cycles[..., :: max(1, round(beats.fs / _PORTRAIT_RATE_HZ))]
    return [*map(portrait, np.ascontiguousarray(cycles.swapaxes(0, 1), np.float64))]


def t_wave(beats: Beats) -> np.ndarray:
    """The averaged beat from the ST segment to just past the end of T, (leads, samples)."""
    waves = beats.waves
    first = waves.qrs_offset + min(0.04, (waves.t_offset - waves.qrs_offset) / 4)
    return beats.at(np.arange(first, waves.t_offset + 0.02, 1 / beats.fs))


def _geometry(z: np.ndarray, step: np.ndarray) -> np.ndarray:
    """:data:`_GEOMETRY` of the loops that (points, leads, loops) draw in the plane (z, dz/dt)."""
    speed = (z[1:] - z[:-1]) / step
    middle, pace = (z[1:] + z[:-1]) / 2, np.abs(speed)
    top, bottom = z.max(0), z.min(0)
    area = (speed**2).sum(0) * step  # ∮ ż dz
    path = pace.sum(0) + 1e-9
    balance = (top + bottom) / (np.abs(top) + np.abs(bottom) + 0.01)
    tilt = (middle * pace).sum(0) / path / (top - bottom + 0.01)
    extents = [top, bottom, speed.max(0), speed.min(0), z.mean(0)]
    return np.stack([*extents, np.log(area + 1e-4), balance, speed.sum(0) / path, tilt], axis=-1)


def _lobes(z: np.ndarray, step: float) -> list[np.ndarray]:
    """:data:`_LOBES`: the QRS loop of (leads, samples), cut where it first turns positive."""
    positive = np.maximum.accumulate(z > _LOBE_MV, axis=1)
    opening, top = np.where(positive, 0, z).min(1, initial=0), z.max(1, initial=0)
    closing = np.where(positive, z, 0).min(1, initial=0)
    shares = [np.sqrt(-lobe / (top - lobe + 1e-3)) for lobe in (opening, closing)]
    lasts = np.count_nonzero(~positive & (z < -_LOBE_MV / 2), axis=1) * step
    return [np.sqrt(-opening), lasts, *shares, np.sqrt(top), z.argmax(1) * step, z.argmin(1) * step]


class PhaseLoops(Family):
    """The part of :class:`PhasePortrait` that needs only the averaged beat, and is quick."""

    name = "phase"

    def __init__(self, early: float = 0.03) -> None:
        self.early = early

    def quantities(self) -> list[Quantity]:
        return list(_OF_THE_LOOPS)

    def record_quantities(self) -> list[Quantity]:
        return list(_IN_THE_RECORD)

    def _loops(self, beats: Beats) -> tuple[np.ndarray, np.ndarray]:
        """:data:`_LOOPS` as (leads, loops, points), and the seconds between each one's points."""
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
        first, last = np.array(spans).T
        steps = (last - first) / (_POINTS - 1)
        return beats.at(first[:, None] + steps[:, None] * np.arange(_POINTS)), steps

    def measure_record(self, beats: Beats) -> np.ndarray:
        loops = self._loops(beats)[0].swapaxes(0, 1)[1:]
        centres = loops.mean(-1)
        products = centres @ centres.T
        lengths = np.sqrt(products.diagonal())
        cosines = (products / (lengths[:, None] * lengths + 1e-12))[_PAIRS]
        # The singular values, by the smaller problem.
        squares = np.linalg.eigvalsh(loops @ loops.swapaxes(1, 2))[:, ::-1]
        sizes = np.sqrt(np.maximum(squares, 0)) + 1e-6
        shapes = [np.log(sizes[:, 0]), np.sqrt((sizes[:, 1:] ** 2).sum(1)) / sizes[:, 0]]
        return np.concatenate([cosines, np.array(shapes).T.ravel()])

    def measure(self, beats: Beats) -> np.ndarray:
        (loops, steps), qrs = self._loops(beats), _LOOPS.index("qrs")
        geometry = _geometry(loops.transpose(2, 0, 1).copy(), steps).reshape(len(loops), -1)
        return np.column_stack([geometry, *_lobes(loops[:, qrs], steps[qrs])])


class PhasePortrait(PhaseLoops):
    """The phase portrait's W (degrees), D and β_T, and the size and shape of each wave's loop.

    Parameters
    ----------
    early
        The length in seconds of the QRS complex's opening arc, where Q waves lie.
    """

    def quantities(self) -> list[Quantity]:
        return [*_OF_THE_PAPER, *_OF_THE_LOOPS]

    def measure(self, beats: Beats) -> np.ndarray:
        leads = portraits(beats)
        return np.column_stack(
            [
                orientation(np.array([lead.average for lead in leads])),
                [lead.dispersion for lead in leads],
                t_symmetry(t_wave(beats)),
                super().measure(beats),
            ]
        )
