"""The topological type of a beat (Romanetz, Atopkov and Guria 2012)."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from beatshape.methods.isolines import Isolines, track_isolines
from beatshape.methods.wavelet import cwt

__all__ = ["NAMED_TYPES", "BeatType", "Cardiogram", "cardiogram", "reconnection_distance"]

Bounds = tuple[float, float, float]
"""QRS onset, QRS offset and T offset, in seconds from the start of the period."""

_WAVE_ORDER = ("p", "P", "Q", "QS", "R", "S", "j", "t", "T", "u", "U")
_BASELINE = "base"
# A trough this near the QRS complex plays the part of Q or S.
_QRS_REACH = 0.08


def _wave_rank(label: str) -> tuple[int, str]:
    return _WAVE_ORDER.index(label.rstrip("0123456789")), label


@dataclass(frozen=True)
class BeatType:
    """Which waves are paired in loops and which survive. ``str`` gives ``P-Q S-T | R``."""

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


@lru_cache(maxsize=2**14)
def reconnection_distance(first: BeatType, second: BeatType) -> int:
    """How many reconnections of a pair of isolines turn one type into the other.

    The loops that differ form chains and rings over the waves. A chain of e loops needs ⌈e/2⌉
    reconnections and a ring e/2 − 1. A loop that appears or vanishes counts as one, as do two
    survivors that only one of the types has.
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

    ``surface`` is (scales, samples). ``labels``, ``depth`` (millivolts between a loop's two
    extrema) and ``width`` (seconds between them) have one entry per isoline.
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
        loops, survivors = set(), set()
        for label, partner in zip(self.labels, self.isolines.partner.tolist(), strict=True):
            waves = {label, self.labels[partner] if partner >= 0 else _BASELINE} - {_BASELINE}
            if len(waves) == 2:
                loops.add(frozenset(waves))
            else:
                survivors |= waves
        return BeatType(frozenset(loops), frozenset(survivors))


@lru_cache
def scale_window(max_scale: float = 0.15, count: int = 48) -> np.ndarray:
    """Geometric scales from 3 ms to ``max_scale`` seconds."""
    return np.geomspace(0.003, max_scale, count)


def _label(times: list[float], peaks: list[bool], bounds: Bounds) -> list[str]:
    """Name extrema by where they lie: capitals for peaks and for Q and S, small for troughs."""
    onset, offset, end = bounds
    crests = [time for time, peak in zip(times, peaks, strict=True) if peak]
    r_waves = [time for time in crests if onset <= time <= offset]
    first_crest, last_crest = min(crests, default=0.0), max(crests, default=0.0)
    seen: Counter[str] = Counter()
    names = {}
    for index in sorted(range(len(times)), key=times.__getitem__):
        time = times[index]
        earlier = max((crest for crest in crests if crest < time), default=None)
        later = min((crest for crest in crests if crest > time), default=None)
        if peaks[index]:
            name = "P" if time < onset else "R" if time <= offset else "T" if time <= end else "U"
        elif earlier in r_waves and time <= offset + _QRS_REACH:
            name = "S"
        elif later in r_waves and time >= onset - _QRS_REACH:
            name = "Q"
        elif onset <= time <= offset:
            name = "QS"
        elif time < min(first_crest, onset) or time > max(last_crest, end - 0.02):
            name = _BASELINE
        else:
            name = "p" if time < onset else "j" if time <= offset + _QRS_REACH else "t"
            name = "u" if time > end else name
        seen[name] += 1
        names[index] = name if seen[name] == 1 or name == _BASELINE else f"{name}{seen[name]}"
    return [names[index] for index in range(len(times))]


def cardiogram_of_surface(
    beat: np.ndarray,
    surface: np.ndarray,
    fs: float,
    scales: np.ndarray,
    bounds: Bounds,
    min_depth: float,
) -> Cardiogram:
    """:func:`cardiogram` for a transform that is already at hand."""
    lines = track_isolines(surface, fs, scales)
    times = lines.paths[:, 0]
    levels = beat[np.rint(times * fs).astype(int) % len(beat)]
    looped = lines.partner >= 0
    depth = np.where(looped, np.abs(levels - levels[lines.partner]), np.nan)
    width = np.where(looped, np.abs(times - times[lines.partner]), np.nan)
    keep = ~(depth < min_depth)
    lines = lines.select(keep)
    # W is minus the slope, so it rises through zero at a peak.
    labels = _label(times[keep].tolist(), lines.rising.tolist(), bounds)
    width = np.minimum(width, len(beat) / fs - width)
    return Cardiogram(surface, scales, fs, lines, labels, depth[keep], width[keep])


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
    """
    scales = scale_window(max_scale)
    return cardiogram_of_surface(beat, cwt(beat, fs, scales), fs, scales, bounds, min_depth)
