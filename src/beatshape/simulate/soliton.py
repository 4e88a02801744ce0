"""Aldonin, Soldatov and Cherepanov's model: one pulse per branch of the conduction system."""

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import Record
from beatshape.simulate.dipole import twelve_leads
from beatshape.simulate.gaussian import Noise

# Their Table 1: time (ms), angle (degrees), width (ms), amplitude.
PULSES = np.array(
    [
        [65, 0, 10, 0.2],  # right atrium
        [90, 40, 10, 0.2],  # left atrium
        [175, 0, 8, -0.2],  # right atrium, repolarisation
        [177, 40, 8, -0.2],  # left atrium, repolarisation
        [180, 0, 7, 1.35],  # bundle of His
        [185, 80, 5, 0.1],  # left posterior fascicle
        [201, 170, 11, 0.15],  # left bundle branch
        [190, -170, 5, 0.15],  # right bundle branch
        [300, 80, 25, 0.4],  # left posterior fascicle, repolarisation
        [370, -170, 20, -0.25],  # left bundle branch, repolarisation
        [350, 170, 25, -0.25],  # right bundle branch, repolarisation
    ]
)
SHAPES = ("gaussian", "soliton")


def soliton(x: np.ndarray | float, t: np.ndarray | float, u: np.ndarray | float) -> np.ndarray:
    """u·sech²((x − ct)/Δ) with c = u/3 and Δ = √(12/u), for u > 0 (eq. 1)."""
    decay = np.exp(-2 * np.abs((x - u / 3 * t) / np.sqrt(12 / u)))
    return u * 4 * decay / (1 + decay) ** 2


def soliton_beat(times: np.ndarray, shape: str = "gaussian") -> np.ndarray:
    """One beat of the soliton model (eq. 3).

    The paper gives eq. 1 no unit of time. Each soliton passes x = 0 at its tabled time, on a
    clock that gives it the tabled Gaussian's width at half height.

    Parameters
    ----------
    times
        Seconds from the start of the beat.
    shape
        The pulses' shape: ``gaussian`` or ``soliton``.

    Returns
    -------
    (2, times)
        The x and y projections.
    """
    if shape not in SHAPES:
        raise BeatshapeError(f"unknown pulse shape {shape!r}; choose from {', '.join(SHAPES)}")
    centre, angle, width, height = PULSES.T[..., None]
    widths_away = (times * 1000 - centre) / width
    if shape == "gaussian":
        pulses = height * np.exp(-(widths_away**2) / 2)
    else:
        size = np.abs(height)
        half_height = np.arccosh(np.sqrt(2)) * np.sqrt(12 / size) / (size / 3)
        clock = widths_away / np.sqrt(2 * np.log(2)) * half_height
        pulses = np.sign(height) * soliton(0.0, clock, size)
    return np.array([(pulses * turn(np.radians(angle))).sum(0) for turn in (np.cos, np.sin)])


def soliton_record(
    shape: str = "gaussian",
    *,
    heart_rate: float = 70.0,
    duration: float = 10.0,
    fs: float = 500.0,
    noise: Noise | None = None,
    seed: int = 0,
) -> Record:
    """Simulate a 12-lead record by the soliton model, with its dipole in the frontal plane.

    Parameters
    ----------
    shape
        The pulses' shape: ``gaussian`` or ``soliton``.
    heart_rate
        Beats a minute, at most 130.
    duration, fs
        The length in seconds, and the sampling rate in hertz.
    noise
        What disturbs the signal; by default nothing.
    seed
        The seed of the random numbers.

    Returns
    -------
    Record
        It is marked as simulated.
    """
    if not 0 < heart_rate <= 130:
        raise BeatshapeError("the soliton model's pulses need a heart rate of 130 or less")
    times = np.arange(round(duration * fs)) / fs
    dipole = np.vstack([soliton_beat(times % (60 / heart_rate), shape), np.zeros(len(times))])
    signal = twelve_leads(dipole, fs, noise or Noise(), np.random.default_rng(seed))
    return Record(signal, fs, id=f"simulated_{shape}_{seed}", simulated=True)
