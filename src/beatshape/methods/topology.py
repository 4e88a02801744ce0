"""The topological type of a beat (Romanetz, Atopkov and Guria 2012)."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.methods.isolines import Isolines, track
from beatshape.methods.wavelet import cwt

__all__ = ["NAMED_TYPES", "BeatType", "Cardiogram", "cardiogram", "reconnection_distance"]

Bounds = tuple[float, float, float]
"""QRS onset, QRS offset and T offset, in seconds from the start of the period."""

_WAVE_ORDER = ("p", "P", "Q", "QS", "R", "S", "j", "t", "T", "u", "U")
_BASELINE = "base"
_NAMES = (*_WAVE_ORDER, _BASELINE)
_TROUGH_P, _P, _Q, _QS, _R, _S, _J, _TROUGH_T, _T, _TROUGH_U, _U, _BASE = range(len(_NAMES))
# A trough this near the QRS complex plays the part of Q or S.
_QRS_REACH = 0.08


def _wave_rank(label: str) -> tuple[int, str]:
    return _WAVE_ORDER.index(label.rstrip("0123456789")), label


@dataclass(frozen=True)
class BeatType:
    """A beat's topological type. ``str`` gives it as in ``P-Q S-T | R``.

    Parameters
    ----------
    loops
        The pairs of waves whose isolines close into loops.
    survivors
        The waves whose isolines reach the largest scale.
    """

    loops: frozenset[frozenset[str]]
    survivors: frozenset[str]

    @classmethod
    def parse(cls, signature: str) -> "BeatType":
        """The inverse of ``str``."""
        loops, _, survivors = signature.partition("|")
        pairs = frozenset(frozenset(loop.split("-")) for loop in loops.split())
        return cls(pairs, frozenset(survivors.split()))

    def __str__(self) -> str:
        loops = [sorted(loop, key=_wave_rank) for loop in self.loops]
        loops.sort(key=lambda loop: _wave_rank(loop[0]))
        survivors = sorted(self.survivors, key=_wave_rank)
        return " ".join([*map("-".join, loops), "|", *survivors])

    @property
    def number(self) -> int:
        """1 to 4 for the paper's named types, 0 for any other."""
        return next((number for number, named in NAMED_TYPES.items() if named == self), 0)

    def is_adjacent(self, other: "BeatType") -> bool:
        """Whether one reconnection turns this type into the other."""
        return reconnection_distance(self, other) == 1


NAMED_TYPES = {
    1: BeatType.parse("P-Q S-T | R"),
    2: BeatType.parse("P-Q R-S | T"),
    3: BeatType.parse("Q-R S-T | P"),
    4: BeatType.parse("Q-R P-S | T"),
}
"""The paper's four types, by their numbers."""


@lru_cache(maxsize=2**14)
def reconnection_distance(first: BeatType, second: BeatType) -> int:
    """How many reconnections of a pair of isolines turn one type into the other.

    The loops that differ form chains and rings over the waves. A chain of e loops needs ⌈e/2⌉
    reconnections and a ring e/2 − 1. A loop that appears or vanishes counts as one, as do two
    survivors that only one of the types has.

    Parameters
    ----------
    first, second
        The two types.

    Returns
    -------
    int
        The number of reconnections.
    """
    groups: list[tuple[frozenset[str], int]] = []
    for loop in first.loops ^ second.loops:
        touched = [group for group in groups if group[0] & loop]
        groups = [group for group in groups if not group[0] & loop]
        groups.append((loop.union(*(w for w, _ in touched)), 1 + sum(e for _, e in touched)))
    steps = sum(e // 2 - 1 if len(waves) == e else (e + 1) // 2 for waves, e in groups)
    alone = (first.survivors ^ second.survivors).difference(*(waves for waves, _ in groups))
    return steps + (len(alone) + 1) // 2


@dataclass(frozen=True)
class Cardiogram:
    """A beat's wavelet transform with its pruned and labelled zero isolines.

    Parameters
    ----------
    surface : (scales, samples)
        The transform.
    scales, fs
        The scales in seconds, and the sampling rate in hertz.
    isolines, labels
        The lines, and the wave that each one starts at.
    depth, width
        For each line, the millivolts and the seconds between its loop's two extrema.
    """

    surface: np.ndarray
    scales: np.ndarray
    fs: float
    isolines: Isolines
    labels: list[str]
    depth: np.ndarray
    width: np.ndarray

    @property
    def type(self) -> BeatType:
        """The pairing. The baseline's minimum is left out, so its partner counts as surviving."""
        return _pairing(tuple(self.labels), tuple(self.isolines.partner.tolist()))


@lru_cache(maxsize=2**14)
def _pairing(labels: tuple[str, ...], partners: tuple[int, ...]) -> BeatType:
    loops, survivors = set(), set()
    for label, partner in zip(labels, partners, strict=True):
        waves = {label, labels[partner] if partner >= 0 else _BASELINE} - {_BASELINE}
        if len(waves) == 2:
            loops.add(frozenset(waves))
        else:
            survivors |= waves
    return BeatType(frozenset(loops), frozenset(survivors))


@lru_cache
def scale_window(max_scale: float = 0.15, count: int = 48) -> np.ndarray:
    """Geometric scales from 3 ms to ``max_scale`` seconds."""
    return np.geomspace(0.003, max_scale, count)


@kernel()
def _wave(time: float, peak: bool, earlier: float, later: float, bounds: Bounds) -> int:
    """An extremum's place in ``_NAMES``, from the times of the crests on either side of it."""
    onset, offset, end = bounds
    if peak:
        return _P if time < onset else _R if time <= offset else _T if time <= end else _U
    if onset <= earlier <= offset and time <= offset + _QRS_REACH:
        return _S
    if onset <= later <= offset and time >= onset - _QRS_REACH:
        return _Q
    if onset <= time <= offset:
        return _QS
    first = earlier == -np.inf and later < np.inf
    if (first and time < onset) or (later == np.inf and time > end - 0.02):
        return _BASE
    if time > end:
        return _TROUGH_U
    return _TROUGH_P if time < onset else _J if time <= offset + _QRS_REACH else _TROUGH_T


@kernel()
def _name(times: np.ndarray, peaks: np.ndarray, bounds: Bounds) -> np.ndarray:
    """Each extremum's wave, plus the number of names times the count of such waves before it."""
    waves = np.empty(len(times), np.int64)
    for i in range(len(times)):
        earlier, later = -np.inf, np.inf
        for j in range(len(times)):
            if peaks[j] and earlier < times[j] < times[i]:
                earlier = times[j]
            if peaks[j] and times[i] < times[j] < later:
                later = times[j]
        waves[i] = _wave(times[i], peaks[i], earlier, later, bounds)
    codes = np.empty(len(times), np.int64)
    for i in range(len(times)):
        codes[i] = waves[i]
        for j in range(len(times)):
            before = times[j] < times[i] or (times[j] == times[i] and j < i)
            if before and waves[j] == waves[i] != _BASE:
                codes[i] += _BASE + 1
    return codes


@cache
def _label(code: int) -> str:
    """Capitals are for peaks and for Q and S, small letters for troughs. A second R is R2."""
    earlier, wave = divmod(code, len(_NAMES))
    return f"{_NAMES[wave]}{earlier + 1}" if earlier else _NAMES[wave]


@kernel(error_model="numpy")
def _pruned_lines(
    beat: np.ndarray, tracked: tuple[np.ndarray, ...], fs: float, min_depth: float
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """Move the deep enough of the ``tracked`` lines to the front, and bring them to seconds.

    Returns their number, and their starting times, depths and widths.
    """
    paths, rising, partner, closing, margin = tracked
    count, period = len(paths), len(beat) / fs
    times, levels = np.empty(count), np.empty(count)
    for line in range(count):
        times[line] = paths[line, 0] / fs
        levels[line] = beat[int(np.rint(times[line] * fs)) % len(beat)]
    depth, width, renumbered = np.empty(count), np.empty(count), np.empty(count, np.int64)
    kept, kept_times = 0, np.empty(count)
    for line in range(count):
        other = partner[line]
        deep = abs(levels[line] - levels[other]) if other >= 0 else np.nan
        if deep < min_depth:
            continue
        apart = abs(times[line] - times[other])
        depth[kept], width[kept] = deep, min(apart, period - apart) if other >= 0 else np.nan
        for level in range(paths.shape[1]):
            paths[kept, level] = paths[line, level] / fs
        rising[kept], partner[kept], kept_times[kept] = rising[line], other, times[line]
        closing[kept], margin[kept], renumbered[line] = closing[line] / fs, margin[line], kept
        kept += 1
    for line in range(kept):
        partner[line] = renumbered[partner[line]] if partner[line] >= 0 else -1
    return kept, kept_times[:kept], depth[:kept], width[:kept]


def cardiograms(
    beats: np.ndarray, fs: float, bounds: Bounds, max_scale: float = 0.15, min_depth: float = 0.02
) -> list[Cardiogram]:
    """The :func:`cardiogram` of each row of ``beats``, (leads, samples)."""
    scales, each_lead = scale_window(max_scale), []
    onset, offset, end = map(float, bounds)
    beats = np.ascontiguousarray(beats, np.float64)
    for beat, surface in zip(beats, cwt(beats, fs, scales), strict=True):
        tracked = track(surface, scales * fs)
        kept, times, depth, width = _pruned_lines(beat, tracked, float(fs), float(min_depth))
        lines = Isolines(*[field[:kept] for field in tracked])
        # W is minus the slope, so it rises through zero at a peak.
        labels = [*map(_label, _name(times, lines.rising, (onset, offset, end)).tolist())]
        each_lead.append(Cardiogram(surface, scales, fs, lines, labels, depth, width))
    return each_lead


def cardiogram(
    beat: np.ndarray, fs: float, bounds: Bounds, max_scale: float = 0.15, min_depth: float = 0.02
) -> Cardiogram:
    """The wavelet cardiogram of one period.

    Parameters
    ----------
    beat : (samples,)
        Millivolts, starting before the P wave.
    fs : float
        Hertz.
    bounds : (float, float, float)
        QRS onset, QRS offset and T offset in seconds from the first sample. They name the waves.
    max_scale : float
        The bottom of the window, in seconds. It is part of the type's definition.
    min_depth : float
        Loops whose two extrema differ by fewer millivolts are pruned as noise.

    Returns
    -------
    Cardiogram
        The transform, its isolines and its type.
    """
    return cardiograms(np.asarray(beat)[None], fs, bounds, max_scale, min_depth)[0]
