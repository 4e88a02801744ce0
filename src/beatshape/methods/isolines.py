"""Following the zero isolines of a periodic wavelet transform from fine to coarse scale."""

from dataclasses import dataclass

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.methods.extremes import extremes

__all__ = ["Isolines", "track_isolines"]

# Below this share of a scale's largest value, a sign is single-precision rounding error.
_DEAD_BAND = 2e-5


@dataclass(frozen=True)
class Isolines:
    """Zero isolines, in the order of their starting times.

    Parameters
    ----------
    paths : (lines, scales)
        Each line's time in seconds within the period; NaN once it has closed.
    rising : (lines,)
        Whether the transform crosses zero upwards there.
    partner : (lines,)
        The line with which it closes a loop, or -1 if it survives.
    closing : (lines,)
        The scale at which it closes, in seconds; the largest scale if it survives.
    margin : (lines,)
        At closing, the time to the nearest third line over the scale. It falls towards 0 as a
        reconnection comes near. Infinite for survivors.
    """

    paths: np.ndarray
    rising: np.ndarray
    partner: np.ndarray
    closing: np.ndarray
    margin: np.ndarray

    def select(self, keep: np.ndarray) -> "Isolines":
        """The lines in the mask ``keep``, which must not split a loop."""
        partner = self.partner[keep]
        partner = np.where(partner < 0, -1, np.cumsum(keep)[partner] - 1)
        return Isolines(
            self.paths[keep], self.rising[keep], partner, self.closing[keep], self.margin[keep]
        )


@kernel(error_model="numpy")
def _crossings(row: np.ndarray, where: np.ndarray, rising: np.ndarray) -> int:
    n = len(row)
    low, high = extremes(row)
    band = max(-low, high) * _DEAD_BAND
    last = n - 1
    while last >= 0 and not abs(row[last]) > band:
        last -= 1
    if last < 0:
        return 0
    before, last, count = row[last], last - n, 0
    sign = 1.0 if before > 0 else -1.0
    for i in range(n):
        value = row[i]
        if value * sign > band:
            before, last = value, i
        elif value * sign < -band:
            place = last + (i - last) * before / (before - value)
            where[count] = place + n if place < 0 else place
            rising[count] = value > 0
            before, last, count, sign = value, i, count + 1, -sign
    return count


@kernel()
def _apart(first: float, second: float, period: int) -> float:
    gap = abs(first - second)
    return min(gap, period - gap)


@kernel()
def _behind(first: float, second: float, period: int) -> float:
    return second - first if first <= second else second - first + period


@kernel(error_model="numpy")
def track(surface: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, ...]:
    """The fields of :class:`Isolines`, with times and ``scales`` in samples."""
    levels, n = surface.shape
    where, upward = np.empty(n), np.empty(n, np.bool_)
    count = _crossings(surface[0], where, upward)
    paths, rising = np.empty((count, levels)), np.empty(count, np.bool_)
    partner, live = np.empty(count, np.int64), np.empty(count, np.int64)
    closing, margin = np.empty(count), np.empty(count)
    moved, old, places = np.empty(count), np.empty(count), np.empty(count)
    for line in range(count):
        rising[line], partner[line], live[line] = upward[line], -1, line
        closing[line], margin[line] = scales[-1], np.inf
        for level in range(levels):
            paths[line, level] = np.nan if level else where[line]
    for level in range(1, levels):
        if count == 0:
            break
        for i in range(count):
            old[live[i]] = places[i] = paths[live[i], level - 1]
            moved[live[i]] = -1.0
        # A coarse crossing lies between two finer ones, of which one has its direction.
        left = 0
        for k in range(_crossings(surface[level], where, upward)):
            right = left + 1 if left + 1 < count else 0
            while _behind(places[right], where[k], n) < _behind(places[left], where[k], n):
                left, right = right, right + 1 if right + 1 < count else 0
            line = live[left] if rising[live[left]] == upward[k] else live[right]
            shift = _apart(where[k], old[line], n)
            if moved[line] < 0 or shift < _apart(moved[line], old[line], n):
                moved[line] = where[k]
        # Lines left without a continuation have met their neighbours, the closest pair first.
        while count > 0:
            best, gap = -1, np.inf
            for i in range(count):
                first, second = live[i], live[i + 1 if i + 1 < count else 0]
                if moved[first] < 0 and moved[second] < 0:
                    apart = _apart(old[first], old[second], n)
                    if apart < gap:
                        best, gap = i, apart
            if best < 0:
                break
            first, second = live[best], live[(best + 1) % count]
            partner[first], partner[second] = second, first
            # Near a fold the heat equation gives (gap / 2)² = a_closing² − a².
            top = min(np.sqrt(scales[level - 1] ** 2 + gap**2 / 4), scales[level])
            closing[first] = closing[second] = top
            if count > 2:
                before = _apart(old[live[(best - 1) % count]], old[first], n)
                after = _apart(old[live[(best + 2) % count]], old[second], n)
                margin[first] = margin[second] = min(before, after) / top
            kept = 0
            for i in range(count):
                if live[i] != first and live[i] != second:
                    live[kept] = live[i]
                    kept += 1
            count = kept
        for i in range(count):
            paths[live[i], level] = moved[live[i]] if moved[live[i]] >= 0 else old[live[i]]
    return paths, rising, partner, closing, margin


def track_isolines(surface: np.ndarray, fs: float, scales: np.ndarray) -> Isolines:
    """Follow the zero isolines of a wavelet transform from the smallest scale to the largest.

    Parameters
    ----------
    surface : (scales, samples)
        The transform of one period.
    fs
        The sampling rate in hertz.
    scales : (scales,)
        In seconds, ascending.

    Returns
    -------
    Isolines
        Each line's path, and the line with which it closes a loop.
    """
    paths, rising, partner, closing, margin = track(surface, scales * fs)
    return Isolines(paths / fs, rising, partner, closing / fs, margin)
