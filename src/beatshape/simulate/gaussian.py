"""Bekler and Fainzilberg's generator: six asymmetric Gaussians a cycle, distorted and noisy."""

from dataclasses import astuple, dataclass
from itertools import pairwise

import numpy as np

from beatshape.errors import BeatshapeError

WAVES = ("P", "Q", "R", "S", "ST", "T")
_JOINED = {("Q", "R"), ("R", "S"), ("S", "ST")}


@dataclass(frozen=True)
class Wave:
    """One wave of the Gaussian model (eq. 1 and 2).

    Parameters
    ----------
    amplitude
        A, in millivolts.
    centre
        μ, the time of its peak in seconds.
    rise, fall
        b⁽¹⁾ and b⁽²⁾, the widths of its two sides in seconds.
    """

    amplitude: float
    centre: float
    rise: float
    fall: float

    @property
    def span(self) -> tuple[float, float]:
        """Its start and end, three widths from the centre."""
        return self.centre - 3 * self.rise, self.centre + 3 * self.fall


@dataclass(frozen=True)
class Cycle:
    """One cardiac cycle of the Gaussian model (eq. 3).

    Parameters
    ----------
    waves
        The six waves P, Q, R, S, ST and T, in that order.
    heart_rate
        Beats a minute.
    """

    waves: tuple[Wave, ...]
    heart_rate: float = 60.0

    def __post_init__(self) -> None:
        if len(self.waves) != len(WAVES) or not self.heart_rate > 0:
            raise BeatshapeError(f"a cycle needs a positive heart rate and the waves {WAVES}")
        if min(min(wave.rise, wave.fall) for wave in self.waves) <= 0:
            raise BeatshapeError("every wave's widths must be positive")
        spans = {name: wave.span for name, wave in zip(WAVES, self.waves, strict=True)}
        for first, second in pairwise(WAVES):
            gap = spans[second][0] - spans[first][1]
            if gap < -1e-9 or (gap > 1e-9 and (first, second) in _JOINED):
                rule = "where" if (first, second) in _JOINED else "after"
                raise BeatshapeError(f"{second} must start {rule} {first} ends")
        if spans["P"][0] < -1e-9 or spans["T"][1] > self.period + 1e-9:
            raise BeatshapeError(f"the waves do not fit a cycle at {self.heart_rate:g} a minute")

    @property
    def period(self) -> float:
        """T₀ in seconds (eq. 4)."""
        return 60 / self.heart_rate

    @classmethod
    def build(
        cls,
        amplitudes: tuple[float, ...] = (0.12, -0.1, 1.0, -0.2, 0.0, 0.3),
        heart_rate: float = 60.0,
        qrs: float = 0.12,
        t_widths: tuple[float, float] = (0.045, 0.03),
    ) -> "Cycle":
        """Lay the waves end to end so that eq. 3 holds.

        ``qrs`` is the seconds that Q, R and S span together. Above 75 a minute the other waves
        shrink to fit.
        """
        squeeze = min(1.0, (60 / heart_rate - qrs) / (0.8 - qrs))
        # Q and S are steep on the side of R, as they are where real waves overlap.
        slow, steep = qrs / 15, qrs / 60
        widths = [(0.018, 0.018), (slow, steep), (qrs / 12,) * 2, (steep, slow), (0.006, 0.008)]
        waves, clock = [], 0.02 * squeeze
        for name, height, (rise, fall) in zip(WAVES, amplitudes, [*widths, t_widths], strict=True):
            if name not in ("Q", "R", "S"):
                rise, fall = rise * squeeze, fall * squeeze
            waves.append(Wave(height, clock + 3 * rise, rise, fall))
            clock = waves[-1].span[1] + (0.04 * squeeze if name == "P" else 0)
        return cls(tuple(waves), heart_rate)

    def sample(self, fs: float) -> np.ndarray:
        """z(t) over one period, (samples,)."""
        times = np.arange(round(self.period * fs)) / fs
        return render(np.array([astuple(wave) for wave in self.waves]), times).sum(0)


@dataclass(frozen=True)
class Distortion:
    """How much each beat may differ from the reference cycle (eq. 7).

    Parameters
    ----------
    amplitude, centre, rise, fall
        The greatest relative change of that parameter, from 0 to under 1. Each is one number, or
        one for each wave.
    period
        The same for the cycle's length.
    """

    amplitude: float | tuple[float, ...] = 0.0
    centre: float | tuple[float, ...] = 0.0
    rise: float | tuple[float, ...] = 0.0
    fall: float | tuple[float, ...] = 0.0
    period: float = 0.0

    def __post_init__(self) -> None:
        bounds = np.hstack(astuple(self))
        if not np.all((bounds >= 0) & (bounds < 1)):
            raise BeatshapeError("distortion bounds must lie in [0, 1)")


@dataclass(frozen=True)
class Noise:
    """The external disturbance h(t) of eq. 6.

    Parameters
    ----------
    drift, mains, random, impulse
        The size in millivolts of baseline wander, mains hum, white noise and spikes.
    drift_frequency, mains_frequency
        Their frequencies in hertz.
    impulse_rate
        The mean number of spikes a second.
    """

    drift: float = 0.0
    mains: float = 0.0
    random: float = 0.0
    impulse: float = 0.0
    drift_frequency: float = 0.25
    mains_frequency: float = 50.0
    impulse_rate: float = 0.5

    def sample(self, samples: int, fs: float, rng: np.random.Generator) -> np.ndarray:
        """One realisation, (samples,)."""
        angle = 2 * np.pi * np.arange(samples) / fs
        drift = self.drift * np.sin(self.drift_frequency * angle + rng.uniform(0, 2 * np.pi))
        mains = self.mains * np.sin(self.mains_frequency * angle + rng.uniform(0, 2 * np.pi))
        hits = rng.random(samples) < self.impulse_rate / fs
        impulses = self.impulse * hits * rng.choice([-1, 1], samples)
        return drift + mains + self.random * rng.standard_normal(samples) + impulses


def render(parameters: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Eq. 1 and 2 for rows of (A, μ, b⁽¹⁾, b⁽²⁾): (waves, times)."""
    amplitude, centre, rise, fall = parameters.T[..., None]
    return amplitude * np.exp(
        -(((times - centre) / np.where(times <= centre, rise, fall)) ** 2) / 2
    )


def wave_trains(
    cycle: Cycle, duration: float, fs: float, distortion: Distortion, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each wave's distorted train, (6, samples), and the times of the R waves in seconds."""
    trains = np.zeros((len(WAVES), round(duration * fs)))
    reference = np.array([astuple(wave) for wave in cycle.waves])
    bounds = np.stack([np.broadcast_to(b, len(WAVES)) for b in astuple(distortion)[:4]], axis=1)
    start, r_times = 0.0, []
    while start < duration:
        parameters = reference * (1 + bounds * rng.uniform(-1, 1, bounds.shape))
        parameters[:, 1] += start
        # The margins let a shifted wave reach into the neighbouring cycles.
        first = max(0, round((start - cycle.period / 2) * fs))
        last = min(trains.shape[1], round((start + 1.5 * cycle.period) * fs))
        trains[:, first:last] += render(parameters, np.arange(first, last) / fs)
        r_times.append(parameters[WAVES.index("R"), 1])
        start += cycle.period * (1 + distortion.period * rng.uniform(-1, 1))
    return trains, np.array([time for time in r_times if time < duration])


def generate(
    cycle: Cycle,
    duration: float = 10.0,
    fs: float = 500.0,
    distortion: Distortion | None = None,
    noise: Noise | None = None,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate one lead Z(t) by the Gaussian model (eq. 6).

    Parameters
    ----------
    cycle
        The reference cycle.
    duration, fs
        The length in seconds, and the sampling rate in hertz.
    distortion, noise
        How the beats vary, and what disturbs them; by default nothing.
    seed
        The seed of the random numbers.

    Returns
    -------
    signal : (samples,)
        Millivolts.
    peaks : (beats,)
        The times of the R peaks, in seconds.
    """
    rng = np.random.default_rng(seed)
    trains, r_times = wave_trains(cycle, duration, fs, distortion or Distortion(), rng)
    return trains.sum(0) + (noise or Noise()).sample(trains.shape[1], fs, rng), r_times
