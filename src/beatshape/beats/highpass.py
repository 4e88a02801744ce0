"""Signs of a high-pass filter that distorts ST and T, as a monitor's does.

Run one way, a first-order filter of cut-off f subtracts 2πf times its output's running integral.
So each wave is followed by a tail against its own area, in every lead alike.
"""

from collections.abc import Sequence

import numpy as np

from beatshape.beats.beats import AFTER, Beats
from beatshape.beats.networks import limit, log_odds
from beatshape.beats.plausibility import usable_leads

HIGHEST_HARMLESS_HZ = 0.35
"""A stated cut-off up to this gets no warning by itself. The signal is still judged."""

_EFFECT = "which can make ST and T look abnormal"
_SUSPECTED = f"a high-pass filter such as a monitor's may have been used, {_EFFECT}"
_BEFORE, _QRS, _ST_T, _AFTER = 10, 6, 14, 10


def _times(beats: Beats) -> np.ndarray:
    """Points before QRS, in it, up to the end of T, and from there towards the next QRS."""
    onset, offset, end = beats.waves.qrs_onset, beats.waves.qrs_offset, beats.waves.t_offset
    last = max(end, min(AFTER - 0.01, onset + beats.rr - 0.02))
    return np.r_[
        np.linspace(onset - 0.28, onset, _BEFORE),
        np.linspace(onset, offset, _QRS + 2)[1:-1],
        offset + (end - offset) * np.linspace(0, 1, _ST_T) ** 1.3,
        end + (last - end) * np.linspace(0, 1, _AFTER + 1)[1:] ** 1.3,
    ]


def filter_inputs(beats: Beats) -> np.ndarray:
    """The beat as seen along the directions of its own waves, whichever leads it has."""
    waves, values = beats.waves, beats.at(_times(beats))
    spans = [waves[2:4], (waves.qrs_offset, waves.t_offset), (-0.3, min(beats.rr, 1.0) - 0.3)]
    qrs, st_t, whole = beats.at(np.array([np.linspace(*span, 40) for span in spans])).mean(-1).T
    junction, peak = beats.at(np.array([waves.qrs_offset + 0.02, waves.t_peak])).T
    sizes = np.linalg.norm([qrs, st_t, whole, junction, peak], axis=1) + 1e-6
    qrs, st_t, whole, junction, peak = np.array([qrs, st_t, whole, junction, peak]) / sizes[:, None]
    only_t, only_qrs = peak - (peak @ qrs) * qrs, qrs - (peak @ qrs) * peak
    seen = np.array([qrs, st_t, whole, junction, only_t, only_qrs]) @ values
    scale = sizes[0] + sizes[4]
    profiles = np.arcsinh(np.vstack([seen, np.linalg.norm(values, axis=0)]) / (0.04 * scale)) / 2
    lengths = [beats.rr, waves.qrs_offset - waves.qrs_onset, waves.t_offset - waves.qrs_offset]
    logarithms = 2 * np.log(np.maximum(lengths, 1e-3) / [0.8, 0.1, 0.3])
    others = [3 * usable_leads(beats) ** -0.5, np.isnan(waves.p_onset)]
    shares = np.log(sizes / scale + 0.01) + 1.5
    return np.concatenate([profiles.ravel(), logarithms, shares, others], dtype=np.float32)


def stated_filter(hertz: float | None) -> list[str]:
    """The warning for a cut-off that the file states."""
    if hertz and hertz > HIGHEST_HARMLESS_HZ:
        return [f"the file states a high-pass filter of {hertz:g} Hz, {_EFFECT}"]
    return []


def suspected_filter(beats: Beats) -> list[str]:
    """The warning for a filter that shows in the beats."""
    if log_odds("filter", filter_inputs(beats))[0] > limit("filter", usable_leads(beats)):
        return [_SUSPECTED]
    return []


def filtering_in_words(stated: float | None, warnings: Sequence[str]) -> str:
    """What records like this one have in common, to follow "these records"."""
    if stated:
        return f"state a high-pass filter of {stated:g} Hz"
    return "seem high-pass filtered" if _SUSPECTED in warnings else "show no high-pass filter"
