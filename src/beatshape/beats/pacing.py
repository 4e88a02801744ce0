"""Signs of a pacemaker: its spikes where the rate shows them, and else the beats' shape."""

from collections.abc import Sequence

import numpy as np

from beatshape.beats.beats import Beats
from beatshape.beats.networks import limit, log_odds
from beatshape.beats.plausibility import shapes, swap_inputs, usable_leads
from beatshape.beats.sampling import cut, median
from beatshape.beats.steps import Trace

_MEANING = "a paced beat's shape says little about infarction or other disease"
_SPIKE_TO_QRS = (-0.04, 0.3)  # seconds; an atrial spike comes a PR interval before
_FEWEST_PACED_BEATS = 3
_STEP_SECONDS = 0.01
_WIDE_BAND_RATE_HZ, _SPIKE_BAND_HZ, _LEAST_HIGH_BAND_MV = 400, 90.0, 0.0015
_FAINT_SPIKE = 4  # times the usual size of that band


def sharpness(beats: Beats) -> np.ndarray:
    """(beats, points) around QRS onset. At 100 Hz a spike is left as a ripple in all the leads."""
    step = max(1, round(_STEP_SECONDS * beats.fs))
    onsets = beats.peaks + np.rint(beats.landmarks[:, 2] * beats.fs).astype(int)
    around = cut(beats.signal, onsets, 30 * step, 18 * step)[..., ::step]
    size = np.linalg.norm(np.ptp(beats.average, axis=1)) + 1e-6
    return np.linalg.norm(np.diff(around, 4), axis=1) / size


def pacing_inputs(beats: Beats) -> np.ndarray:
    """How sharp the beats are at each point, their shape, their widths and their regularity."""
    sharp, waves = np.sort(sharpness(beats), axis=0), beats.waves
    profiles = np.log(sharp[[len(sharp) // 2, -2]] + 0.003) + 3.5
    intervals = np.diff(beats.peaks) / beats.fs
    widths = np.sort(beats.landmarks[:, 3] - beats.landmarks[:, 2])
    lengths = [beats.rr, waves.qrs_offset - waves.qrs_onset, widths[-2]]
    others = [
        *(4 * np.log(np.maximum(lengths, 1e-3) / [0.8, 0.1, 0.1])),
        np.log(median(np.abs(intervals - beats.rr)) + 0.001) + 4.5,
        np.log(intervals.max() - median(intervals) + 0.002) + 4,
        2 * np.isnan(waves.p_onset),
        3 * usable_leads(beats) ** -0.5,
        beats.kept.mean(),
    ]
    outline = swap_inputs(shapes(beats))[::2] / 2
    return np.concatenate([profiles.ravel(), others, outline], dtype=np.float32)


def follows_a_spike(beats: Beats) -> np.ndarray:
    """The mask of the beats that a pacemaker's spike may have set off."""
    delays = (beats.peaks / beats.fs + beats.landmarks[:, 2])[:, None] - beats.spikes
    return ((delays > _SPIKE_TO_QRS[0]) & (delays < _SPIKE_TO_QRS[1])).any(1)


def is_about_pacing(warning: str) -> bool:
    """Whether a warning is one of :func:`pacing`'s."""
    return warning.endswith(_MEANING)


def _would_show_spikes_but_has_none(beats: Beats, trace: Trace) -> bool:
    """Whether the record keeps its high frequencies, and its beats have no faint spike in them.

    A low-pass filter can wipe out a spike, but it also leaves next to nothing above 90 Hz.
    """
    if trace.recorded_rate < _WIDE_BAND_RATE_HZ or len(beats.spikes):
        return False
    high = np.linalg.norm(trace.spectrum.band(_SPIKE_BAND_HZ, None, beats.fs)[trace.good], axis=0)
    floor = median(high)
    if floor < _LEAST_HIGH_BAND_MV * np.sqrt(trace.good.sum()):
        return False
    onsets = beats.peaks + np.rint(beats.landmarks[:, 2] * beats.fs).astype(int)
    before, after = (round(seconds * beats.fs) for seconds in (_SPIKE_TO_QRS[1], 0.01))
    usual = np.median(cut(high[None], onsets, before, after), axis=0)
    return bool(usual.max() < _FAINT_SPIKE * floor)


def pacing(beats: Beats, trace: Trace, by_shape: bool = True) -> list[str]:
    """The warning for a record with spikes; or if ``by_shape``, for one whose beats look paced."""
    if follows_a_spike(beats).sum() >= _FEWEST_PACED_BEATS:
        return [f"the record is paced: {_MEANING}"]
    if not by_shape:
        return []
    looks_paced = log_odds("pacing", pacing_inputs(beats))[0] > limit("pacing", usable_leads(beats))
    if looks_paced and not _would_show_spikes_but_has_none(beats, trace):
        return [f"the record seems paced: {_MEANING}"]
    return []


def is_paced(warnings: Sequence[str]) -> bool:
    """Whether a record's ``warnings`` have one of :func:`pacing`."""
    return any(warning.endswith(_MEANING) for warning in warnings)
