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


@njit(cache=True, fastmath=True)
def _farthest(points: np.ndarray, line: np.ndarray, worst: float) -> float:
    """The largest squared distance from a point to the polyline, if above ``worst``."""
    sides = len(line) - 1
    # Striding through the points raises the bound early, and most points then need one side.
    for start in range(8):
        for i in range(start, len(points), 8):
            nearest = 1e300
            home = min(i, sides - 1)
            for k in range(sides):
                j = home + (k + 1) // 2 if k % 2 == 0 else home - (k + 1) // 2
                j = j + sides if j < 0 else j - sides if j >= sides else j
                x, y = points[i, 0] - line[j, 0], points[i, 1] - line[j, 1]
                u, v = line[j + 1, 0] - line[j, 0], line[j + 1, 1] - line[j, 1]
                share = min(1.0, max(0.0, (x * u + y * v) / (u * u + v * v + 1e-30)))
                nearest = min(nearest, (x - share * u) ** 2 + (y - share * v) ** 2)
                if nearest <= worst:
                    break
            worst = max(worst, nearest)
    return worst


@njit(cache=True)
def _distances(trajectories: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    table = np.zeros((len(trajectories), len(trajectories)))
    for i in candidates:
        for j in range(len(trajectories)):
            if i != j and table[i, j] == 0:
                worst = _farthest(trajectories[i], trajectories[j], 0.0)
                worst = _farthest(trajectories[j], trajectories[i], worst)
                table[i, j] = table[j, i] = np.sqrt(worst)
    return table


def hausdorff(first: np.ndarray, second: np.ndarray) -> float:
    """The Hausdorff distance of two (samples, 2) curves, from each one's points to the other."""
    first, second = (np.ascontiguousarray(curve, dtype=np.float64) for curve in (first, second))
    return float(np.sqrt(_farthest(second, first, _farthest(first, second, 0.0))))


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
    table = _distances(plane, candidates)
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
