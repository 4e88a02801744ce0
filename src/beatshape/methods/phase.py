"""The phase portrait (z, dz/dt) and its features W, D and β_T (Bekler and Fainzilberg)."""

from dataclasses import dataclass

import numpy as np
from numba import njit

__all__ = ["Portrait", "hausdorff", "orientation", "portrait", "t_symmetry"]

# The search for the reference is quadratic, so only this many cycles stand as candidates.
_MAX_CANDIDATES = 32
_ATYPICAL_FACTOR = 2.5


@dataclass(frozen=True)
class Portrait:
    """One lead's cycles in the phase plane, with both axes scaled to [0, 1].

    ``trajectories`` is (cycles, samples, 2). ``distances`` are Hausdorff distances from the cycle
    numbered ``reference``, and ``typical`` marks the cycles that are averaged.
    """

    trajectories: np.ndarray
    reference: int
    distances: np.ndarray
    typical: np.ndarray

    @property
    def average(self) -> np.ndarray:
        """The averaged trajectory, (samples, 2)."""
        return self.trajectories[self.typical].mean(0)

    @property
    def dispersion(self) -> float:
        """D: the mean distance of the other cycles from the reference."""
        others = len(self.distances) - 1
        return float(self.distances.sum() / others) if others else np.nan


def _polyline(curves: np.ndarray) -> np.ndarray:
    """(..., samples, 2) as rows x, y, dx, dy and 1/|d|², for vector instructions to run along."""
    rows = np.zeros((*curves.shape[:-2], 5, curves.shape[-2]), np.float32)
    rows[..., :2, :] = np.swapaxes(curves, -1, -2)
    rows[..., 2:4, :-1] = rows[..., :2, 1:] - rows[..., :2, :-1]
    rows[..., 4, :] = 1 / (rows[..., 2, :] ** 2 + rows[..., 3, :] ** 2 + 1e-20)
    return rows


@njit(cache=True, fastmath=True, inline="always")
def _to_side(x: np.float32, y: np.float32, line: np.ndarray, j: int) -> np.float32:
    x, y = x - line[0, j], y - line[1, j]
    share = (x * line[2, j] + y * line[3, j]) * line[4, j]
    share = min(np.float32(1), max(np.float32(0), share))
    x, y = x - share * line[2, j], y - share * line[3, j]
    return x * x + y * y


@njit(cache=True, fastmath=True)
def _farthest(points: np.ndarray, line: np.ndarray, worst: float, scratch: np.ndarray) -> float:
    """The largest squared distance from a point to the polyline, if above ``worst``."""
    count, sides = points.shape[1], line.shape[1]
    bounds, gaps = scratch[0, :count], scratch[1, :sides]
    # Cycles are aligned, so the side at the same time bounds the distance and spares most scans.
    bounds[min(count, sides) :] = 1e30
    for i in range(min(count, sides)):
        bounds[i] = _to_side(points[0, i], points[1, i], line, i)
    start = int(bounds.argmax())
    for k in range(count):
        i = start + k if start + k < count else start + k - count
        if bounds[i] > worst:
            x, y = points[0, i], points[1, i]
            if 0 < i <= sides and _to_side(x, y, line, i - 1) <= worst:
                continue
            for j in range(sides):
                gaps[j] = _to_side(x, y, line, j)
            # Non-negative floats order as their bits do, and an integer minimum vectorises.
            bits = gaps.view(np.int32)
            least = bits[0]
            for j in range(sides):
                least = min(least, bits[j])
            bits[0] = least
            worst = max(worst, gaps[0])
    return worst


@njit(cache=True)
def _distances(lines: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    table = np.zeros((len(lines), len(lines)))
    scratch = np.empty((2, lines.shape[2]), np.float32)
    for i in candidates:
        for j in range(len(lines)):
            if i != j and table[i, j] == 0:
                worst = _farthest(lines[i], lines[j], 0.0, scratch)
                table[i, j] = table[j, i] = np.sqrt(_farthest(lines[j], lines[i], worst, scratch))
    return table


def hausdorff(first: np.ndarray, second: np.ndarray) -> float:
    """The Hausdorff distance of two (samples, 2) curves, from each one's points to the other."""
    scratch = np.empty((2, max(len(first), len(second))), np.float32)
    one, other = _polyline(first), _polyline(second)
    return float(np.sqrt(_farthest(other, one, _farthest(one, other, 0.0, scratch), scratch)))


def portrait(cycles: np.ndarray) -> Portrait:
    """The portrait of one lead's aligned ``cycles``, (cycles, samples).

    The reference has the least summed distance to the others. A cycle further from it than 2.5
    times the median distance is atypical.
    """
    plane = np.empty((*cycles.shape, 2))
    for axis, values in enumerate((cycles, np.gradient(cycles, axis=-1))):
        low, high = values.min(), values.max()
        plane[..., axis] = (values - low) / ((high - low) or 1)
    count = len(cycles)
    candidates = np.arange(0, count, -(-count // _MAX_CANDIDATES))
    table = _distances(_polyline(plane), candidates)
    reference = int(candidates[table[candidates].sum(1).argmin()])
    distances = table[reference]
    typical = distances <= _ATYPICAL_FACTOR * np.sort(distances)[count // 2]
    return Portrait(plane, reference, distances, typical)


def principal_axis(trajectory: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre, (..., 2), and the axis's angle in degrees of a curve weighted by arc length."""
    steps = np.diff(trajectory, axis=-2)
    weights = np.hypot(steps[..., 0], steps[..., 1])[..., None] + 1e-30
    middles = trajectory[..., 1:, :] - steps / 2
    centre = (weights * middles).sum(-2) / weights.sum(-2)
    offsets = middles - centre[..., None, :]
    moments = np.swapaxes(weights * offsets, -1, -2) @ offsets
    double = np.arctan2(2 * moments[..., 0, 1], moments[..., 0, 0] - moments[..., 1, 1])
    return centre, np.degrees(double) / 2


def orientation(trajectory: np.ndarray) -> np.ndarray:
    """W in degrees for (..., samples, 2): the principal axis plus 90°, so 90° when |Q| = |S|."""
    return principal_axis(trajectory)[1] + 90


def t_symmetry(wave: np.ndarray) -> np.ndarray:
    """β_T: the peak speed on the first limb of T over that on the second.

    ``wave`` is (..., samples) from the ST segment to the end of T, with the isoelectric level at
    0. T may be inverted. The result is NaN where one of the limbs is absent.
    """
    chord = np.linspace(wave[..., 0], wave[..., -1], wave.shape[-1], axis=-1)
    apex = np.abs(wave - chord).argmax(-1)[..., None]
    speed = np.diff(wave) * np.sign(np.take_along_axis(wave - chord, apex, -1))
    first = np.arange(speed.shape[-1]) < apex
    rise, fall = np.where(first, speed, 0).max(-1), np.where(first, 0, -speed).max(-1)
    return np.where((rise > 0) & (fall > 0), rise / np.maximum(fall, 1e-30), np.nan)
