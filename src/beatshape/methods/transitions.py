"""Families of beats, and where their topological type changes (Romanetz et al. 2012)."""

from collections.abc import Callable, Sequence

import numpy as np

from beatshape.methods.topology import BeatType, cardiogram

__all__ = [
    "find_transition",
    "morph",
    "reference_beat",
    "reference_type",
    "scale_wave",
    "type_diagram",
]

# Millivolts, centre and standard deviation in seconds, for P, Q, R, S and T.
_REFERENCE_WAVES = (
    (0.13, 0.160, 0.020),
    (-0.1, 0.275, 0.007),
    (1.0, 0.300, 0.010),
    (-0.2, 0.328, 0.008),
    (0.2, 0.540, 0.040),
)
REFERENCE_RATE = 1000.0
REFERENCE_BOUNDS = (0.255, 0.352, 0.660)
_P_WAVE, _T_WAVE = (0.0, 0.24), (0.37, 0.8)


def scale_wave(beat: np.ndarray, fs: float, span: tuple[float, float], factor: float) -> np.ndarray:
    """Multiply one stretch of a beat (eq. 2 and 3).

    Parameters
    ----------
    beat : (..., samples)
        The beat.
    fs
        The sampling rate in hertz.
    span
        The stretch's start and end, in seconds.
    factor
        What to multiply it by.

    Returns
    -------
    (..., samples)
        The changed beat.
    """
    times = np.arange(beat.shape[-1]) / fs
    return np.where((span[0] <= times) & (times < span[1]), factor * beat, beat)


def reference_beat(alpha: float = 1.0, beta: float = 1.0) -> np.ndarray:
    """A beat of Gaussians whose T and P waves can be scaled (eq. 4).

    Parameters
    ----------
    alpha, beta
        The factors α of the T wave and β of the P wave.

    Returns
    -------
    (800,)
        800 ms at 1000 Hz, in millivolts.
    """
    times = np.arange(800) / REFERENCE_RATE
    beat = np.sum([a * np.exp(-(((times - c) / s) ** 2) / 2) for a, c, s in _REFERENCE_WAVES], 0)
    beat = scale_wave(beat, REFERENCE_RATE, _T_WAVE, alpha)
    return scale_wave(beat, REFERENCE_RATE, _P_WAVE, beta)


def reference_type(alpha: float = 1.0, beta: float = 1.0) -> BeatType:
    """The topological type of :func:`reference_beat`.

    Parameters
    ----------
    alpha, beta
        The factors α of the T wave and β of the P wave.

    Returns
    -------
    BeatType
        The type.
    """
    return cardiogram(reference_beat(alpha, beta), REFERENCE_RATE, REFERENCE_BOUNDS).type


def morph(first: np.ndarray, second: np.ndarray, gamma: float) -> np.ndarray:
    """A beat between two others (the footnote to fig. 6).

    Parameters
    ----------
    first, second
        Two beats of any lengths.
    gamma
        The share γ of the way from the first to the second.

    Returns
    -------
    (samples,)
        The beat.
    """
    length = round(len(first) + gamma * (len(second) - len(first)))
    phase = np.arange(length) / length
    start, end = (
        np.interp(phase, np.arange(len(beat)) / len(beat), beat, period=1)
        for beat in (first, second)
    )
    return start + gamma * (end - start)


def find_transition(
    type_at: Callable[[float], BeatType], low: float, high: float, tolerance: float = 1e-3
) -> float:
    """Find by bisection where a family of beats changes its type.

    Parameters
    ----------
    type_at
        A function from the family's parameter to a type.
    low, high
        Two values of the parameter, between which the type changes.
    tolerance
        How exactly to find the change.

    Returns
    -------
    float
        The parameter at which the type at ``low`` ends.
    """
    start = type_at(low)
    if type_at(high) == start:
        raise ValueError(f"the type is {start} at both {low} and {high}; widen the range")
    while abs(high - low) > tolerance:
        middle = (low + high) / 2
        low, high = (middle, high) if type_at(middle) == start else (low, middle)
    return (low + high) / 2


def type_diagram(
    alphas: Sequence[float] | np.ndarray,
    betas: Sequence[float] | np.ndarray,
    type_at: Callable[[float, float], BeatType] = reference_type,
) -> np.ndarray:
    """The type of a beat for each size of its T and P waves (fig. 12).

    Parameters
    ----------
    alphas, betas
        The factors of T and of P.
    type_at
        A function from the two factors to a type.

    Returns
    -------
    (betas, alphas)
        The types' numbers, with 0 for an unnamed type.
    """
    return np.array([[type_at(alpha, beta).number for alpha in alphas] for beta in betas])
