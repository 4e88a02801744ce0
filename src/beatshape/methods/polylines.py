"""Hausdorff distances between curves that are aligned in time, compiled.

A polyline is five rows, x, y, dx, dy and 1/|d|², for vector instructions to run along.
"""

import math

import numpy as np

from beatshape._utils.kernels import kernel
from beatshape.methods.extremes import extremes, larger, smaller

_DIRECTIONS = 8


@kernel(fastmath=True, error_model="numpy")
def _fill(curves: np.ndarray, out: np.ndarray) -> None:
    count, samples, _ = curves.shape
    for c in range(count):
        x, y, dx, dy, inverse = out[c, 0], out[c, 1], out[c, 2], out[c, 3], out[c, 4]
        for i in range(samples):
            x[i], y[i] = curves[c, i, 0], curves[c, i, 1]
        for i in range(samples - 1):
            across, up = x[i + 1] - x[i], y[i + 1] - y[i]
            dx[i], dy[i] = across, up
            inverse[i] = np.float32(1) / (across * across + up * up + np.float32(1e-20))


def of(curves: np.ndarray) -> np.ndarray:
    """(curves, 5, samples) from (curves, samples, 2)."""
    lines = np.zeros((len(curves), 5, curves.shape[1]), np.float32)
    _fill(curves, lines)
    return lines


@kernel(fastmath=True, inline="always")
def _to_side(x: np.float32, y: np.float32, line: np.ndarray, j: int) -> np.float32:
    x, y = x - line[0, j], y - line[1, j]
    share = (x * line[2, j] + y * line[3, j]) * line[4, j]
    share = smaller(larger(share, np.float32(0)), np.float32(1))
    x, y = x - share * line[2, j], y - share * line[3, j]
    return x * x + y * y


@kernel(fastmath=True)
def _to_line(x: np.float32, y: np.float32, line: np.ndarray) -> np.float32:
    least = np.float32(1e30)
    for j in range(line.shape[1]):
        least = smaller(least, _to_side(x, y, line, j))
    return least


@kernel(fastmath=True)
def _farthest(points: np.ndarray, line: np.ndarray, worst: float, bounds: np.ndarray) -> float:
    """The largest squared distance from a point to the polyline, if above ``worst``."""
    count, shared = points.shape[1], min(points.shape[1], line.shape[1])
    # The sides at the same time bound the distance, which spares most points a whole scan.
    bounds[0] = _to_side(points[0, 0], points[1, 0], line, 0)
    for i in range(shared - 1):
        x, y = points[0, i + 1], points[1, i + 1]
        bounds[i + 1] = smaller(_to_side(x, y, line, i), _to_side(x, y, line, i + 1))
    for i in range(shared, count):
        bounds[i] = 1e30
    top = float(extremes(bounds[:count])[1])
    # The likeliest points go first, so that they rule out the others.
    for floor in (top * 0.5, 0.0):
        if top > worst:
            for i in range(count):
                if bounds[i] > worst and bounds[i] >= floor:
                    worst = max(worst, float(_to_line(points[0, i], points[1, i], line)))
                    bounds[i] = 0
            top = floor
    return worst


def distance(one: np.ndarray, other: np.ndarray) -> float:
    """The Hausdorff distance of two polylines."""
    bounds = np.empty(max(one.shape[1], other.shape[1]), np.float32)
    return math.sqrt(_farthest(other, one, _farthest(one, other, 0.0, bounds), bounds))


@kernel(fastmath=True)
def _lower_bounds(lines: np.ndarray, out: np.ndarray) -> None:
    """Two curves are at least as far apart as their extents differ in any direction."""
    lows, highs = np.empty(len(lines), np.float32), np.empty(len(lines), np.float32)
    for k in range(_DIRECTIONS):
        angle = math.pi * k / _DIRECTIONS
        cos, sin = np.float32(math.cos(angle)), np.float32(math.sin(angle))
        for c in range(len(lines)):
            low, high = np.float32(1e30), np.float32(-1e30)
            for i in range(lines.shape[2]):
                along = cos * lines[c, 0, i] + sin * lines[c, 1, i]
                low, high = smaller(low, along), larger(high, along)
            lows[c], highs[c] = low, high
            for other in range(c):
                gap = larger(abs(low - lows[other]), abs(high - highs[other]))
                out[c, other] = out[other, c] = max(out[c, other], gap - 1e-6)  # less any rounding


@kernel()
def _settle(lines: np.ndarray, step: int, table: np.ndarray, sums: np.ndarray) -> int:
    """The candidate with the lowest sum has a bound made exact, until one has none left."""
    count, bounds = len(lines), np.empty(lines.shape[2], np.float32)
    settled = np.empty(count, np.int64)
    settled[:] = 0
    while True:
        best = 0
        for i in range(0, count, step):
            best = i if sums[i] < sums[best] else best
        other = settled[best]
        if other == count:
            return best
        settled[best] += 1
        if other != best and settled[other] <= best:
            square = _farthest(lines[best], lines[other], table[best, other] ** 2, bounds)
            exact = math.sqrt(_farthest(lines[other], lines[best], square, bounds))
            sums[best] += exact - table[best, other]
            sums[other] += exact - table[best, other]
            table[best, other] = table[other, best] = exact


def medoid(lines: np.ndarray, step: int) -> tuple[int, np.ndarray]:
    """Of every ``step``-th polyline, the one nearest to all in sum, and its distances to them."""
    table = np.zeros((len(lines), len(lines)))
    _lower_bounds(lines, table)
    best = _settle(lines, step, table, table.sum(1))
    return best, table[best]
