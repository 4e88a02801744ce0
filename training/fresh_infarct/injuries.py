"""Draws simulated fresh infarcts onto real records. They serve as training data, and only as that.

PTB-XL's fresh infarcts are few, and nearly all have Q waves already. The patterns here follow the
usual accounts of each artery (Zimetbaum and Josephson 2003; Wagner et al. 2009). Their numbers are
our own rounding of those accounts, and were fitted to no data.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

import beatshape as bs
from beatshape.records import LIMB_LEADS
from beatshape.records.leads import derive_limb_lead

# Each artery's share of the infarcts, and its ST shift in I, II and V1 to V6 per unit of injury.
# A negative shift is a reciprocal depression.
ANTERIOR = {
    "proximal LAD": (0.20, [0.25, -0.25, 0.5, 1.0, 0.95, 0.6, 0.2, -0.05]),
    "middle LAD": (0.22, [0.08, 0.12, 0.25, 0.75, 1.0, 0.85, 0.45, 0.15]),
}
INFERIOR = {
    "proximal RCA": (0.16, [-0.25, 0.5, 0.12, -0.25, -0.1, 0.0, 0.0, 0.03]),
    "distal RCA": (0.18, [-0.18, 0.55, -0.2, -0.6, -0.4, -0.1, 0.12, 0.25]),
    "circumflex, inferolateral": (0.11, [0.05, 0.5, -0.35, -0.65, -0.35, 0.0, 0.3, 0.42]),
}
OTHERS = {
    "diagonal branch": (0.06, [0.4, -0.15, 0.0, 0.5, 0.15, 0.05, 0.1, 0.1]),
    "circumflex, posterior": (0.07, [0.04, 0.12, -0.35, -0.8, -0.7, -0.35, 0.03, 0.2]),
}
# Each phase's share; and per unit of ST shift, T's rise, T's late inversion and the depth of Q.
FIRST_INFARCT = {
    "hyperacute": (0.25, [2.2, 0.0, 0.2]),
    "acute": (0.45, [0.8, 0.0, 0.8]),
    "evolving": (0.30, [0.0, 1.3, 2.2]),
}
OVER_Q_WAVES = {
    "hyperacute": (0.3, [1.5, 0.0, 0.0]),
    "acute": (0.5, [0.5, 0.0, 0.0]),
    "evolving": (0.2, [0.0, 1.0, 0.0]),
}
USUAL_SWING_MV, DEEPEST_Q_MV = 1.3, 0.9


class Kind(NamedTuple):
    """The arteries and the phases to draw from, and the least and greatest injury in mV."""

    arteries: dict
    phases: dict
    sizes: tuple[float, float]


ON_ANY_HEART = Kind(ANTERIOR | INFERIOR | OTHERS, FIRST_INFARCT, (0.1, 0.55))
ON_AN_OLD_INFARCT = {
    "subclass AMI": Kind(ANTERIOR, OVER_Q_WAVES, (0.08, 0.3)),
    "subclass IMI": Kind(INFERIOR, OVER_Q_WAVES, (0.08, 0.3)),
}
"""By the finding that the record has. These teach what sets a fresh infarct apart from an old."""


def drawn(table, rng):
    shares, rows = zip(*table.values(), strict=True)
    return np.array(rows[rng.choice(len(rows), p=np.divide(shares, sum(shares)))])


def bell(times, middle, width):
    return np.exp(-0.5 * ((times - middle) / width) ** 2)


def time_course(times, waves, phase, size, rng):
    """The injury current at ``times`` from the R peak, with 1 for the height of its plateau."""
    tall_t, inverted_t, q_depth = phase * rng.lognormal(0, 0.35, 3)
    j_point, length = waves.qrs_offset, waves.t_offset - waves.qrs_offset
    t_peak = np.clip(waves.t_peak, j_point + 0.45 * length, j_point + 0.75 * length)
    descent = waves.t_offset - t_peak
    # The current sets in during the end of QRS, and fades with T.
    onset = expit((times - j_point + rng.uniform(0.015, 0.035)) / 0.007)
    fading = expit((t_peak + 0.35 * descent - times) / (0.2 * descent))
    upslope = 1 + rng.uniform(0, 0.6) * ((times - j_point) / length).clip(0, 1)
    t_wave = bell(times, t_peak - 0.01, np.where(times < t_peak, 0.28 * length, 0.4 * descent))
    course = onset * (fading * upslope + tall_t * t_wave)
    course -= inverted_t * bell(times, t_peak + 0.25 * descent, 0.4 * descent)
    q_wave = bell(times, waves.qrs_onset + rng.uniform(0.022, 0.035), rng.uniform(0.009, 0.013))
    return course / (1 + 0.15 * tall_t) - min(q_depth, DEEPEST_Q_MV / size) * q_wave


def with_infarct(source, kind, seed):
    """A twelve-lead record with an injury current on each beat; None if it has no beats."""
    record, rng = source.read(), np.random.default_rng(seed)
    try:
        beats = bs.analyse(record)
    except bs.BeatshapeError:
        return None
    pattern = drawn(kind.arteries, rng) * rng.lognormal(0, 0.25, 8) + rng.normal(0, 0.05, 8)
    limbs = [derive_limb_lead(lead, pattern[0], pattern[1]) for lead in LIMB_LEADS]
    size = np.exp(rng.uniform(*np.log(kind.sizes)))
    size *= np.sqrt(np.ptp(beats.average, axis=1).mean() / USUAL_SWING_MV)
    times = np.arange(record.signal.shape[1]) / record.fs - beats.peaks[:, None] / beats.fs
    course = time_course(times, beats.waves, drawn(kind.phases, rng), size, rng).sum(0)
    added = size * np.outer([*limbs, *pattern[2:]], course)
    return replace(record, signal=record.signal + added, id=f"{record.id} {seed}", simulated=True)
