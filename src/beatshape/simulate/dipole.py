"""From a heart vector to twelve leads."""

import numpy as np

from beatshape.records.leads import LIMB_LEADS, derive_limb_lead
from beatshape.simulate.gaussian import Noise

# Leads I, II and V1 to V6 from x (left), y (down) and z (back): Dower, Machado and Osborne 1980.
_DOWER = np.array(
    [
        [0.632, -0.235, 0.059],
        [0.235, 1.066, -0.132],
        [-0.515, 0.157, -0.917],
        [0.044, 0.164, -1.387],
        [0.882, 0.098, -1.277],
        [1.213, 0.127, -0.601],
        [1.125, 0.127, -0.086],
        [0.831, 0.076, 0.230],
    ]
)


def twelve_leads(
    dipole: np.ndarray, fs: float, noise: Noise, rng: np.random.Generator
) -> np.ndarray:
    """Project (3, samples) to (12, samples).

    Noise goes on the eight independent leads, so the limb identities hold exactly.
    """
    measured = _DOWER @ dipole + [noise.sample(dipole.shape[1], fs, rng) for _ in _DOWER]
    limbs = [derive_limb_lead(lead, measured[0], measured[1]) for lead in LIMB_LEADS]
    return np.vstack([*limbs, measured[2:]])
