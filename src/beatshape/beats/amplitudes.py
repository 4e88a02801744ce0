"""Each wave's height in every lead of the averaged beat, and its frontal axis."""

import numpy as np

from beatshape.beats.beats import Beats

RATIO_OFFSET_MV = 0.2  # added to a denominator, so that a ratio to a tiny wave stays finite
_WAVE_MV = 0.02  # the least deflection that counts as a wave


def samples_of(beats: Beats, wave: str) -> np.ndarray:
    """(leads, samples) of the wave ``p``, ``qrs`` or ``t``; one NaN a lead if there is none."""
    waves = beats.waves
    first, last = {
        "p": (waves.p_onset, waves.p_offset),
        "qrs": (waves.qrs_onset, waves.qrs_offset),
        "t": ((waves.qrs_offset + waves.t_peak) / 2, waves.t_offset),
    }[wave]
    if np.isnan(first):
        return np.full((len(beats.leads), 1), np.nan)
    return beats.at(np.arange(first, last + 0.5 / beats.fs, 1 / beats.fs))


def _peak(wave: np.ndarray) -> np.ndarray:
    return np.where(wave.max(1) > -wave.min(1), wave.max(1), wave.min(1))


def amplitudes(beats: Beats) -> dict[str, np.ndarray]:
    """(leads,) of each: heights in millivolts, and how long Q and R last in seconds.

    Q is negative before any R, and S after it. A QS complex counts as Q.
    """
    qrs, t_wave = samples_of(beats, "qrs"), samples_of(beats, "t")
    above = qrs > _WAVE_MV
    from_r_on = np.logical_or.accumulate(above, axis=1)
    before_r = np.where(from_r_on, 0, qrs)
    q, r = before_r.min(1, initial=0), qrs.max(1, initial=0)
    st_j, st_60 = beats.at(beats.waves.qrs_offset + np.array([0, 0.06])).T
    return {
        "q": q,
        "r": r,
        "s": np.where(from_r_on, qrs, 0).min(1, initial=0),
        "q_duration": (before_r < 0).sum(1) * (q < -_WAVE_MV) / beats.fs,
        "r_duration": above.sum(1) / beats.fs,
        "q_share": q / (q - r - 1e-6),
        "p": _peak(samples_of(beats, "p")),
        "st_j": st_j,
        "st_60": st_60,
        "t": _peak(t_wave),
        "t_max": t_wave.max(1),
        "t_min": t_wave.min(1),
    }


def has_axes(beats: Beats) -> bool:
    """Whether leads I and II are there and usable."""
    return beats.leads[:2] == ("I", "II") and not {"I", "II"} & beats.bad_leads.keys()


def axis(beats: Beats, wave: str) -> float:
    """The frontal angle in degrees of a wave's area, from leads I (0°) and II (60°)."""
    if not has_axes(beats):
        return np.nan
    first, second = samples_of(beats, wave)[:2].sum(1)
    return float(np.degrees(np.arctan2((2 * second - first) / np.sqrt(3), first)))
