"""Spiral beams of a beat's contour, and the distance μ (Volostnikov et al. 2018)."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.special import gammaln

from beatshape._utils.kernels import kernel
from beatshape.methods.extremes import larger

__all__ = ["DETAIL", "beam", "coefficients", "contour", "intensity_spectrum", "mu"]

DETAIL = {"medium": (50, 300), "high": (150, 600)}
"""The paper's two levels of detail: the quantisation N_q and the number of coefficients."""

_ARC_STEP = 0.25  # in units of w, where the beam's line is about 1 wide
_RADIAL_STEP = 0.6
_SPREAD = 7.0  # a point's weight lies within this many |w| of n = |w|²
_MAX_MODES = 20_000
_PAIRS_AT_ONCE = 1024  # their rotations stay in the processor's cache


def contour(beat: np.ndarray, lift: float | None = 0.1) -> np.ndarray:
    """Wind one period into a closed contour: ζ(t) = V(t)·exp(2πi·t/T) (eq. 1 and fig. 2).

    Parameters
    ----------
    beat : (..., samples)
        One period V.
    lift
        V is first lifted to V − min V + lift·(max V − min V). ``None`` takes it as it is.

    Returns
    -------
    (..., samples)
        The contour, as complex numbers.
    """
    if lift is not None:
        beat = beat - beat.min(-1, keepdims=True) + lift * np.ptp(beat, axis=-1, keepdims=True)
    return beat * np.exp(2j * np.pi * np.arange(beat.shape[-1]) / beat.shape[-1])


def quantise(zeta: np.ndarray, quantisation: int) -> np.ndarray:
    """The contour scaled to enclose the area π·N_q (eq. 3); zeros if it encloses nothing."""
    area = np.abs((zeta.conj() * np.roll(zeta, -1, axis=-1)).imag.sum(-1, keepdims=True)) / 2
    return zeta * np.sqrt(np.pi * quantisation / np.where(area > 0, area, np.inf))


@kernel(fastmath=True)
def _midpoints(w: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """w̄ and the phase Φ at equal steps along the closed polygon ``w``, and that step."""
    corners = len(w)
    sizes, length = np.empty(corners), 0.0
    for i in range(corners):
        side = w[i + 1 if i + 1 < corners else 0] - w[i]
        sizes[i] = math.sqrt(side.real**2 + side.imag**2)
        length += sizes[i]
    count = int(length / _ARC_STEP) + 1
    points, phases, step = np.empty(count, np.complex128), np.empty(count), length / count
    along, phase, done = step / 2, 0.0, 0
    for i in range(corners):
        side = w[i + 1 if i + 1 < corners else 0] - w[i]
        swept = (w[i].conjugate() * side).imag
        while along < sizes[i] and done < count:
            points[done] = (w[i] + side * (along / sizes[i])).conjugate()
            phases[done] = phase + swept * along / sizes[i]
            along, done = along + step, done + 1
        along -= sizes[i]
        phase += swept
    return points[:done], phases[:done], step


@kernel()
def _by_ring(points: np.ndarray, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """The order of the points by their strongest mode, |w|², and that mode in this order."""
    rings, before = np.empty(len(points), np.int64), np.empty(modes + 1, np.int64)
    before[:] = 0
    for i in range(len(points)):
        rings[i] = min(int(points[i].real ** 2 + points[i].imag ** 2), modes - 1)
        before[rings[i] + 1] += 1
    for ring in range(modes):
        before[ring + 1] += before[ring]
    order, peaks = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    for i in range(len(points)):
        order[before[rings[i]]], peaks[before[rings[i]]] = i, rings[i]
        before[rings[i]] += 1
    return order, peaks


@kernel(fastmath=True, error_model="numpy")
def _integrate(
    midpoints: tuple[np.ndarray, np.ndarray, float],
    rings: tuple[np.ndarray, np.ndarray],
    log_factorials: np.ndarray,
    out: np.ndarray,
) -> None:
    """Eq. 5 for each mode of ``out``, by the midpoint rule in arc length.

    Each mode's terms follow from the last one's. Sorted by radius, the points that matter to a
    mode lie side by side, so vector instructions take them together.
    """
    (points, phases, step), (order, peaks) = midpoints, rings
    count = len(points)
    xs, ys = np.empty(count, np.float32), np.empty(count, np.float32)
    reals, imaginaries = np.empty(count, np.float32), np.empty(count, np.float32)
    first = last = 0
    for n in range(len(out)):
        while last < count and peaks[last] - _SPREAD * math.sqrt(peaks[last] + 1) - 12 <= n:
            point = points[order[last]]
            square = max(point.real**2 + point.imag**2, 1e-24)
            size = step * math.exp((n * math.log(square) - log_factorials[n] - square) / 2)
            angle = phases[order[last]] + (n * math.atan2(point.imag, point.real) if n else 0.0)
            xs[last], ys[last] = point.real, point.imag
            reals[last], imaginaries[last] = size * math.cos(angle), size * math.sin(angle)
            last += 1
        while first < last and peaks[first] + _SPREAD * math.sqrt(peaks[first] + 1) + 12 < n:
            first += 1
        real = imaginary = np.float32(0)
        shrink = np.float32(1 / math.sqrt(n + 1))
        for i in range(np.uint64(first), np.uint64(last)):
            a, b = reals[i], imaginaries[i]
            real, imaginary = real + a, imaginary + b
            reals[i] = (a * xs[i] - b * ys[i]) * shrink
            imaginaries[i] = (a * ys[i] + b * xs[i]) * shrink
        out[n] = complex(real, imaginary)


@lru_cache(maxsize=1)
def _log_factorials() -> np.ndarray:
    return gammaln(np.arange(1, _MAX_MODES + 1))


def coefficients(
    zeta: np.ndarray, quantisation: int = 50, count: int = 300
) -> tuple[np.ndarray, np.ndarray]:
    """Laguerre–Gauss coefficients c_n ∝ ∮ (w̄ⁿ/√n!)·exp(−|w|²/2 + iΦ)·|dw| (eq. 5).

    Parameters
    ----------
    zeta : (..., samples)
        Closed contours that run anticlockwise.
    quantisation, count : int
        N_q, and how many coefficients to keep.

    Returns
    -------
    coefficients : (..., count), of unit norm; zeros for a contour that encloses nothing
    energy_kept : (...), the share of the beam's energy that they hold
    """
    contours = quantise(zeta, quantisation).reshape(-1, zeta.shape[-1])
    radii = np.abs(contours).max(1)
    reach = np.clip(np.nan_to_num(radii**2 + _SPREAD * radii).astype(int) + 12, count, _MAX_MODES)
    full = np.zeros((len(contours), max(count, reach.max(initial=0))), np.complex128)
    for row, w, radius, modes in zip(full, contours, radii, reach.tolist(), strict=True):
        if radius > 0:
            midpoints = _midpoints(np.asarray(w, np.complex128))
            _integrate(midpoints, _by_ring(midpoints[0], modes), _log_factorials(), row[:modes])
    energy = full.real**2 + full.imag**2
    held = energy[:, :count].sum(1)
    kept = (full[:, :count] / np.sqrt(np.where(held > 0, held, 1))[:, None]).astype(np.complex64)
    share = held / np.where(radii > 0, energy.sum(1), np.nan)
    return kept.reshape(*zeta.shape[:-1], count), share.reshape(zeta.shape[:-1])


def _mode_amplitudes(radii: np.ndarray, count: int) -> np.ndarray:
    n = np.arange(count)
    logarithm = n * np.log(np.maximum(radii, 1e-12))[..., None] - gammaln(n + 1) / 2
    return np.exp(logarithm - radii[..., None] ** 2 / 2)


def beam(modes: np.ndarray, z: np.ndarray) -> np.ndarray:
    """S(z) = Σ c_n·(zⁿ/√n!)·exp(−|z|²/2) (eq. 4).

    Parameters
    ----------
    modes
        The coefficients c_n.
    z
        Complex points, in the units of the quantised contour w.

    Returns
    -------
    ndarray
        The complex field at those points.
    """
    radius, turn = np.maximum(np.abs(z), 1e-12), np.exp(1j * np.angle(z))
    log_radius = np.log(radius)
    field = np.zeros(z.shape, complex)
    for n in range(len(modes) - 1, -1, -1):  # Horner's rule in the angle, logarithms in the radius
        size = np.exp(n * log_radius - math.lgamma(n + 1) / 2 - radius**2 / 2)
        field = field * turn + modes[n] * size
    return field


@lru_cache(maxsize=8)
def _polar_grid(count: int) -> tuple[np.ndarray, int]:
    """Mode amplitudes on each ring, weighted for the area integral, and the number of angles."""
    radii = np.arange(_RADIAL_STEP / 2, np.sqrt(count) + 1.5, _RADIAL_STEP)
    angles = 32 * math.ceil(np.sqrt(count) * 9 / 32)
    amplitudes = _mode_amplitudes(radii, count) * radii[:, None] ** 0.25
    amplitudes[amplitudes < 1e-7] = 0  # denormal numbers would slow every product
    return amplitudes.astype(np.float32), angles


def intensity_spectrum(modes: np.ndarray) -> np.ndarray:
    """The intensity |S|² on a polar grid, transformed over angle and scaled to unit norm.

    Parameters
    ----------
    modes : (..., count)
        The beams' coefficients.

    Returns
    -------
    (..., harmonics, rings)
        The spectra; zeros for a beam whose modes are all zero.
    """
    count = modes.shape[-1]
    amplitudes, angles = _polar_grid(count)
    rings = np.zeros((*modes.shape[:-1], len(amplitudes), angles), np.complex64)
    for first in range(0, count, angles):  # modes n and n + angles agree on the grid
        part = modes[..., None, first : first + angles] * amplitudes[:, first : first + angles]
        rings[..., : part.shape[-1]] += part
    field = fft.ifft(rings, norm="forward", overwrite_x=True)
    harmonics = fft.rfft(field.real**2 + field.imag**2)[..., : angles // 2]
    power = harmonics.real**2 + harmonics.imag**2
    norm = np.sqrt(2 * power.sum((-2, -1)) - power[..., 0].sum(-1))
    harmonics = harmonics * (1 / np.where(norm > 0, norm, np.inf))[..., None, None]
    return np.swapaxes(harmonics, -1, -2)


@lru_cache(maxsize=8)
def _rotations(harmonics: int) -> np.ndarray:
    """The weights, (2, angles, harmonics), of the real and imaginary parts over half a turn."""
    angles = np.pi / (2 * harmonics) * np.arange(2 * harmonics + 1)[:, None] * np.arange(harmonics)
    both_signs = np.r_[1, np.full(harmonics - 1, 2)]
    return (np.array([np.cos(angles), np.sin(angles)]) * both_signs).astype(np.float32)


@kernel(error_model="numpy")
def _best_overlaps(even: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Each pair's largest Π(±θ) = even ∓ odd, both (angles over half a turn, pairs); NaN if 0."""
    half, pairs = len(even) - 1, even.shape[1]
    tops, places = np.full(pairs, -np.inf, np.float32), np.zeros(pairs, np.int32)
    for angle in range(half + 1):
        for pair in range(pairs):
            value = even[angle, pair] + abs(odd[angle, pair])
            places[pair] = angle if value > tops[pair] else places[pair]
            tops[pair] = larger(value, tops[pair])
    for pair in range(pairs):
        place, top = places[pair], tops[pair]
        sign = 1 if odd[place, pair] > 0 else -1
        lower, upper = abs(place - 1), half - abs(half - place - 1)
        before = even[lower, pair] + (sign if place else -sign) * odd[lower, pair]
        after = even[upper, pair] + (sign if place < half else -sign) * odd[upper, pair]
        # The vertex of the parabola through the best three rotations.
        rise = (after - before) ** 2 / (8 * max(2 * top - before - after, 1e-6))
        tops[pair] = top + rise if top > 0 else np.nan
    return tops


def mu(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """μ = 1 − max_θ Π(θ), the distance between two beams (eq. 7 and 8).

    Parameters
    ----------
    first, second : (m, harmonics, rings), (n, harmonics, rings)
        Two stacks of :func:`intensity_spectrum`.

    Returns
    -------
    (m, n)
        μ for all pairs; NaN where a beam is empty.
    """
    left, right = (
        np.ascontiguousarray(stack.swapaxes(0, 1), np.complex64) for stack in (first, second)
    )
    # As pairs of real numbers, a product with the conjugate is two plain ones.
    plain, turned = (part.view(np.float32).swapaxes(1, 2).copy() for part in (right, 1j * right))
    cos, sin = _rotations(len(left))
    distances = np.empty((len(first), len(second)), np.float32)
    step = max(1, _PAIRS_AT_ONCE // max(1, len(second)))
    for start in range(0, len(first), step):
        rows = left[:, start : start + step].view(np.float32)
        even, odd = (
            w @ (rows @ r).reshape(len(left), -1) for w, r in ((cos, plain), (sin, turned))
        )
        distances[start : start + step] = _best_overlaps(even, odd).reshape(rows.shape[1], -1)
    return np.clip(1 - distances, 0, 1)
