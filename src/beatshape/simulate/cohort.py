"""Simulated patients: the Gaussian generator drives a heart dipole that an infarct deforms."""

import numpy as np
from scipy.spatial.transform import Rotation

from beatshape.errors import BeatshapeError
from beatshape.records import Record
from beatshape.simulate.dipole import twelve_leads
from beatshape.simulate.gaussian import Cycle, Distortion, Noise, render, wave_trains

# The dipole at the crest of P, Q, R, S, ST and T, in millivolts: x left, y down, z back.
_NORMAL = np.array(
    [
        [0.07, 0.10, -0.01],
        [-0.08, -0.03, -0.14],
        [1.05, 0.65, 0.30],
        [-0.16, -0.12, 0.42],
        [0.00, 0.00, -0.02],
        [0.26, 0.16, -0.16],
    ]
)
_SPREAD = np.array([0.02, 0.05, 0.18, 0.10, 0.01, 0.06])[:, None]
_WALLS = {"anterior": (0.2, 0.0, -1.0), "inferior": (0.0, 1.0, 0.1), "lateral": (0.9, -0.4, 0.2)}
SITES = tuple(_WALLS)
DEFAULT_NOISE = Noise(drift=0.1, mains=0.01, random=0.012)
_VARIATION = Distortion(amplitude=0.05, centre=0.002, rise=0.04, fall=0.04, period=0.04)


def site_of(patient: int) -> str | None:
    """In a cohort every second patient has an infarct, at each site in turn."""
    return SITES[patient // 2 % len(SITES)] if patient % 2 else None


def simulate_record(
    patient: int = 0,
    visit: int = 0,
    *,
    site: str | None = None,
    severity: float | None = None,
    heart_rate: float | None = None,
    duration: float = 10.0,
    fs: float = 500.0,
    noise: Noise = DEFAULT_NOISE,
    seed: int = 0,
) -> Record:
    """Simulate one 12-lead record.

    In an infarct the first and main QRS vectors turn away from the wall, which gives Q waves. ST
    shifts towards it, and T turns away.

    Parameters
    ----------
    patient, visit
        Whole numbers. The visits of one patient and seed share a heart.
    site
        The infarct's wall, or None for a healthy heart.
    severity
        The infarct's size, from 0 to 1; by default it is drawn.
    heart_rate
        Beats a minute; by default it is drawn.
    duration, fs
        The length in seconds, and the sampling rate in hertz.
    noise
        What disturbs the signal.
    seed
        The seed of the random numbers.

    Returns
    -------
    Record
        It is marked as simulated.
    """
    if site is not None and site not in _WALLS:
        raise BeatshapeError(f"unknown site {site!r}; choose from {', '.join(SITES)}")
    heart = np.random.default_rng([seed, patient])
    day = np.random.default_rng([seed, patient, visit + 1])
    vectors = (_NORMAL + _SPREAD * heart.standard_normal((6, 3))) * heart.lognormal(0, 0.15)
    turn = heart.normal(0, 0.18, 3) + day.normal(0, 0.04, 3)
    drawn_rate = heart.uniform(55, 85) + day.normal(0, 4)
    qrs, t_rise = heart.uniform(0.10, 0.125), heart.uniform(0.04, 0.05)
    age, sex = heart.normal(58 if site else 48, 12), heart.choice(["male", "female"])
    drawn_severity, acute = heart.uniform(0.05, 1), heart.random()
    injury = np.zeros(3)
    if site:
        wall = np.array(_WALLS[site]) * (drawn_severity if severity is None else severity)
        vectors[[1, 2, 5]] -= np.outer([0.55, 0.6, 0.5 * (1 - acute) + 0.15], wall)
        injury = 0.2 * acute * wall

    cycle = Cycle.build((1.0,) * 6, heart_rate or drawn_rate, qrs, (t_rise, 0.03))
    trains, r_times = wave_trains(cycle, duration, fs, _VARIATION, day)
    dipole = vectors.T @ trains
    # Eq. 3 keeps the ST wave too brief for an injury current, which lasts from J into T.
    _, _, r, _, st, t = cycle.waves
    for time in r_times:
        first = round(time * fs)
        after = np.arange(first, min(first + round(cycle.period * fs), trains.shape[1])) / fs
        shape = np.array([[1.0, time + st.centre - r.centre, 0.015, t.centre - st.centre]])
        fading = render(shape, after)[0] * np.clip(
            (t.span[1] - r.centre + time - after) / 0.1, 0, 1
        )
        dipole[:, first : first + len(after)] += np.outer(injury, fading)
    return Record(
        twelve_leads(Rotation.from_rotvec(turn).as_matrix() @ dipole, fs, noise, day),
        fs,
        id=f"simulated{patient:03d}_{visit}",
        patient=f"simulated{patient:03d}",
        age=round(float(np.clip(age, 18, 89))),
        sex=str(sex),
        site=site,
        simulated=True,
    )
