"""The phase portrait (z, dz/dt) and its features W, D and β_T (Bekler and Fainzilberg)."""

from dataclasses import dataclass

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.methods import polylines
from beatshape.methods.extremes import extremes

__all__ = ["Portrait", "hausdorff", "orientation", "portrait", "t_symmetry"]

# The search for the reference is quadratic, so only this many cycles stand as candidates.
_MAX_CANDIDATES = 32
_ATYPICAL_FACTOR = 2.5


@dataclass(frozen=True)
class Portrait:
    """One lead's cycles in the phase plane, with both axes scaled to [0, 1].

    Parameters
    ----------
    trajectories : (cycles, samples, 2)
        The signal against its derivative.
    reference
        The number of the reference cycle.
    distances : (cycles,)
        The Hausdorff distances from it.
    typical : (cycles,)
        Whether each cycle is averaged.
    """

    trajectories: np.ndarray
    reference: int
    distances: np.ndarray
    typical: np.ndarray

    @property
    def average(self) -> np.ndarray:
        """The averaged trajectory, (samples, 2)."""
        weights = self.typical / np.count_nonzero(self.typical)
        return (weights @ self.trajectories.reshape(len(weights), -1)).reshape(-1, 2)

    @property
    def dispersion(self) -> float:
        """D: the mean distance of the other cycles from the reference."""
        others = len(self.distances) - 1
        return float(self.distances.sum() / others) if others else np.nan


def hausdorff(first: np.ndarray, second: np.ndarray) -> float:
    """The Hausdorff distance of two curves, from each one's points to the other curve.

    Parameters
    ----------
    first, second : (samples, 2)
        The curves.

    Returns
    -------
    float
        The distance, in the curves' units.
    """
    one, other = (
        polylines.of(np.ascontiguousarray(curve, np.float64)[None])[0] for curve in (first, second)
    )
    return polylines.distance(one, other)


@kernel(error_model="numpy")
def _fill_plane(cycles: np.ndarray, out: np.ndarray) -> None:
    """(z, dz/dt) of (cycles, samples), each scaled to [0, 1] over all the cycles."""
    count, samples = cycles.shape
    speeds = np.empty(count * samples)
    for c in range(count):
        z, speed = cycles[c], speeds[c * samples : (c + 1) * samples]
        speed[0], speed[-1] = z[1] - z[0], z[-1] - z[-2]
        for i in range(samples - 2):
            speed[i + 1] = (z[i + 2] - z[i]) / 2
    for axis in range(2):
        values = speeds if axis else cycles.reshape(-1)
        low, high = extremes(values)
        scale = 1 / (high - low) if high > low else 1.0
        for i in range(len(values)):
            out[i, axis] = (values[i] - low) * scale


def portrait(cycles: np.ndarray) -> Portrait:
    """The phase portrait of one lead.

    The reference cycle has the least summed distance to the others. A cycle further from it than
    2.5 times the median distance is atypical.

    Parameters
    ----------
    cycles : (cycles, samples)
        The aligned beats.

    Returns
    -------
    Portrait
        The trajectories, the reference, and the distances from it.
    """
    plane, count = np.empty((*cycles.shape, 2)), len(cycles)
    _fill_plane(np.ascontiguousarray(cycles, np.float64), plane.reshape(-1, 2))
    reference, distances = polylines.medoid(polylines.of(plane), -(-count // _MAX_CANDIDATES))
    typical = distances <= _ATYPICAL_FACTOR * sorted(distances.tolist())[count // 2]
    return Portrait(plane, reference, distances, typical)


def principal_axis(trajectory: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre, (..., 2), and the axis's angle in degrees of a curve weighted by arc length."""
    x, y = np.ascontiguousarray(np.moveaxis(trajectory, -1, 0))
    dx, dy = x[..., 1:] - x[..., :-1], y[..., 1:] - y[..., :-1]
    weights = np.sqrt(dx * dx + dy * dy) + 1e-30
    middles = np.array([x[..., 1:] - dx / 2, y[..., 1:] - dy / 2])
    centre = np.vecdot(weights, middles) / weights.sum(-1)
    x, y = middles - centre[..., None]
    double = np.arctan2(2 * np.vecdot(weights, x * y), np.vecdot(weights, x * x - y * y))
    return np.moveaxis(centre, 0, -1), np.degrees(double) / 2


def orientation(trajectory: np.ndarray) -> np.ndarray:
    """W: the angle of a trajectory's principal axis plus 90°, so 90° when |Q| = |S|.

    Parameters
    ----------
    trajectory : (..., samples, 2)
        One or more cycles in the phase plane.

    Returns
    -------
    (...)
        Degrees.
    """
    return principal_axis(trajectory)[1] + 90


def t_symmetry(wave: np.ndarray) -> np.ndarray:
    """β_T: the peak speed on the first limb of T over that on the second.

    Parameters
    ----------
    wave : (..., samples)
        From the ST segment to the end of T, with the isoelectric level at 0. T may be inverted.

    Returns
    -------
    (...)
        The ratio; NaN where one of the limbs is absent.
    """
    rows = np.ascontiguousarray(wave, np.float64).reshape(-1, wave.shape[-1])
    ratios = np.full(len(rows), np.nan)
    _limb_speeds(rows, ratios)
    return ratios.reshape(wave.shape[:-1])


@kernel(error_model="numpy")
def _limb_speeds(waves: np.ndarray, out: np.ndarray) -> None:
    last = waves.shape[1] - 1
    for row in range(len(waves)):
        wave, apex, height = waves[row], 0, 0.0
        for i in range(1, last):  # the apex is furthest from the chord
            above = wave[i] - (wave[0] + (wave[last] - wave[0]) / last * i)
            if abs(above) > abs(height):
                apex, height = i, above
        rise = fall = 0.0
        for i in range(last):
            speed = (wave[i + 1] - wave[i]) * np.sign(height)
            rise, fall = (max(rise, speed), fall) if i < apex else (rise, max(fall, -speed))
        if rise > 0 and fall > 0:
            out[row] = rise / fall
