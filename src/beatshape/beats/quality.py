"""Finding the leads and the stretches of a record that cannot be used."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from beatshape.records.leads import LIMB_LEADS, derive_limb_lead

FLAT_MV = 0.015
_FLAT_SECONDS = 1.0
_FLAT_EDGE_SECONDS = 0.1
_MAX_SWING_MV = 30.0
_MIN_AGREEMENT = 0.4
_MIN_SPIKE_RATE_HZ = 400


def _runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and one-past-last index of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _is_clipped(lead: np.ndarray, fs: float) -> bool:
    """Whether the lead keeps hitting a ceiling or a floor at speed, or lies on one for long."""
    for rail in (np.nanmax(lead), np.nanmin(lead)):
        on_rail = lead == rail
        if np.count_nonzero(on_rail) < max(6, 0.03 * fs):
            continue
        starts, stops = _runs(on_rail)
        held = (stops - starts >= 2) & (starts > 0)
        if held.sum() < 3 and (stops - starts).max() < 0.5 * fs:
            continue
        steps = np.abs(np.diff(lead))
        entries = steps[starts[held] - 1]
        # A smooth crest is flat too after rounding, but is entered by the smallest step there is.
        smallest = max(1.5 * steps[steps > 0].min(initial=np.inf), 1e-3)
        if held.any() and np.median(entries) > smallest:
            return True
    return False


def _bridge(signal: np.ndarray, mask: np.ndarray) -> None:
    if mask.any() and not mask.all():
        lost, held = np.flatnonzero(mask), np.flatnonzero(~mask)
        for row in signal:
            row[lost] = np.interp(lost, held, row[held])


def _spikes(signal: np.ndarray, fs: float) -> np.ndarray:
    """The mask of pacemaker spikes: in several leads at once, a bend too sharp for a heart."""
    if fs < _MIN_SPIKE_RATE_HZ:
        return np.zeros(signal.shape[1], bool)
    step = round(0.002 * fs)
    bend = np.abs(np.diff(signal[:, ::step], 2))
    limit = np.maximum(0.35 * np.ptp(signal, axis=1), 12 * bend.mean(1))
    # Noise in a few small leads must not cost the others a piece of their QRS complex.
    shared = (bend > limit[:, None]).sum(0) >= max(2, len(signal) / 3)
    sharp = np.pad(shared, 1).repeat(step)[: signal.shape[1]]
    return maximum_filter1d(sharp, 2 * round(0.012 * fs) + 1)


def screen(
    signal: np.ndarray, fs: float, leads: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, dict[str, str]]:
    """Bridge the gaps and spikes of (leads, samples) and zero its bad leads.

    Returns the mended signal, the mask of the samples in gaps, and each bad lead's fault.
    """
    missing = np.isnan(signal)
    still = ~(signal[:, 1:] != signal[:, :-1]) | missing[:, 1:] | missing[:, :-1]
    dead = np.zeros(signal.shape[1], bool)
    for start, stop in zip(*_runs(still.all(0)), strict=True):
        at_edge = start == 0 or stop == still.shape[1]
        if stop - start >= fs * (_FLAT_EDGE_SECONDS if at_edge else _FLAT_SECONDS):
            dead[start : stop + 1] = True
    dead |= missing.all(0)
    live = signal[:, ~dead] if dead.any() else signal

    bad = {}
    for lead, samples, unchanged in zip(leads, live, still[:, ~dead[1:]], strict=True):
        if not samples.size or np.isnan(samples).mean() > 0.5:
            bad[lead] = "empty"
        elif np.nanmax(samples) - np.nanmin(samples) < FLAT_MV:
            bad[lead] = "flat"
        elif unchanged.mean() > 0.3 and np.subtract(*_runs(unchanged)).min() < -0.3 * len(samples):
            bad[lead] = "flat"  # came off part of the way through
        elif _is_clipped(samples, fs):
            bad[lead] = "clipped"
    good = np.array([lead not in bad for lead in leads])
    gaps = dead | missing[good].any(0)
    mended = np.where(good[:, None], signal, 0.0)
    _bridge(mended, gaps)
    _bridge(mended, _spikes(mended, fs))
    return mended, gaps, bad


def detached_leads(cycles: np.ndarray, leads: Sequence[str]) -> dict[str, str]:
    """The leads of (beats, leads, samples) in which nothing repeats with the heart."""
    halves = [cycles[first::2].mean(0) for first in (0, 1)]
    first, second = (np.diff(half) for half in halves)
    spread = np.sqrt((first**2).sum(1) * (second**2).sum(1))
    agreement = (first * second).sum(1) / (spread + 1e-20)
    swing = np.ptp(halves[0] + halves[1], axis=1) / 2
    faulty = (agreement < _MIN_AGREEMENT) | (swing < FLAT_MV) | (swing > _MAX_SWING_MV)
    return {lead: "detached" for lead, fault in zip(leads, faulty, strict=True) if fault}


def limbs_disagree(average: np.ndarray, leads: Sequence[str]) -> list[str]:
    """The limb leads of (leads, samples) that are not what I and II make them."""
    rows = dict(zip(leads, average, strict=True))
    if "I" not in rows or "II" not in rows:
        return []
    size = max(np.ptp(rows["I"]), np.ptp(rows["II"]))
    return [
        lead
        for lead in LIMB_LEADS[2:]
        if lead in rows
        and np.ptp(rows[lead] - derive_limb_lead(lead, rows["I"], rows["II"])) > 0.05 + 0.15 * size
    ]
