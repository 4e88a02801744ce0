"""Whether one P wave stands before each beat, at a steady distance."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatshape.beats import Beats
from beatshape.beats.atrial import Atrial
from beatshape.beats.sampling import chord, cut, median
from beatshape.extraction.columns import Quantity
from beatshape.extraction.record_family import Stretch
from beatshape.features.rhythm.ectopy import intervals_before

_LONGEST_PR, _WIDTH, _REACH = 0.4, 0.16, 0.064  # seconds
_LEADS = ("I", "II", "V1")
_NOISE_MV = 0.004

QUANTITIES = [
    Quantity("p_size", "the P wave's size across the leads", "mV", "P"),
    Quantity("p_duration", "P duration", "s", "P"),
    Quantity("p_place", "time from the P wave's middle to QRS", "s", "P"),
    Quantity("p_clarity", "logarithm of the P wave's size over its scatter", "", "P"),
    Quantity("p_best_clarity", "the same in the clearest lead", "", "P"),
    Quantity("p_likeness", "median correlation of a beat's P with the others'", "", "P"),
    Quantity("p_low_likeness", "lower quartile of that correlation", "", "P"),
    Quantity("p_least_likeness", "lowest of that correlation", "", "P"),
    Quantity("p_earliest_likeness", "that correlation for the earliest beat", "", "P"),
    Quantity("p_present", "share of beats with the usual P wave", "", "P"),
    Quantity("pr_spread", "median deviation of the PR interval", "s", "P"),
    Quantity("pr_range", "range of the PR interval", "s", "P"),
    Quantity("p_stray", "the best match of a P wave that no beat follows", "", "P"),
    Quantity("p_stray_share", "share of the P waves' energy that no beat follows", "", "P"),
    *(
        Quantity(
            f"p_{end}_{lead.lower()}",
            f"the P wave's {words} point in {lead}",
            "mV",
            "P",
            leads=[lead],
        )
        for lead in _LEADS
        for end, words in (("top", "highest"), ("bottom", "lowest"))
    ),
]


def _level(waves: np.ndarray) -> np.ndarray:
    """(..., samples) less their least-squares lines."""
    ramp = np.linspace(-1, 1, waves.shape[-1])
    return waves - waves.mean(-1, keepdims=True) - (waves @ ramp / (ramp @ ramp))[..., None] * ramp


def _lead_time(atrial: Atrial, ahead: np.ndarray, rr: float) -> int:
    """How many samples before QRS the stretch begins in which the beats share most."""
    width = round(_WIDTH * atrial.fs)
    furthest = max(width, round(min(_LONGEST_PR, rr - 0.25) * atrial.fs))
    shared = cut(atrial.signal, ahead, furthest, 0).mean(0)
    windows = _level(sliding_window_view(shared, width, axis=1))
    return furthest - int((windows**2).sum((0, 2)).argmax())


def _matches(signal: np.ndarray, wave: np.ndarray) -> np.ndarray:
    """How much of ``wave`` begins at each sample of ``signal``; 1 is all of it."""
    products = wave.T @ signal
    width, count = wave.shape[1], signal.shape[1] - wave.shape[1] + 1
    return sum(products[lag, lag : lag + count] for lag in range(width)) / ((wave**2).sum() + 1e-12)


def _timing(
    atrial: Atrial, wave: np.ndarray, starts: np.ndarray, is_usual: np.ndarray
) -> list[float]:
    """PR's spread and range, and the two measures of stray P waves."""
    match, reach = _matches(atrial.signal, wave), round(_REACH * atrial.fs)
    shifts = cut(match[None], starts[is_usual], reach, reach + 1)[:, 0].argmax(1) / atrial.fs
    stray, energy = match.clip(0), (match.clip(0) ** 2).sum() + 1e-12
    for start in starts.tolist():
        stray[max(0, start - reach) : max(0, start + reach)] = 0
    spread = np.abs(shifts - median(shifts)).mean()
    return [spread, np.ptp(shifts), min(stray.max(), 5), (stray**2).sum() / energy]


def measure(beats: Beats, atrial: Atrial) -> np.ndarray:
    """:data:`QUANTITIES`. Each lead counts by the inverse of its P waves' scatter."""
    is_usual, width = beats.kinds != "ectopic", round(_WIDTH * atrial.fs)
    lead_time = _lead_time(atrial, atrial.onsets[is_usual], beats.rr)
    starts = atrial.onsets - lead_time
    each = _level(cut(atrial.signal, starts, 0, width))
    count, wave = np.count_nonzero(is_usual), each[is_usual].mean(0)
    sizes = np.sqrt((wave**2).mean(1))
    scatters = np.sort(np.sqrt(((each[is_usual] - wave) ** 2).mean(2)), axis=0)
    scatter = scatters[count // 2] + _NOISE_MV
    each, weighted = each / scatter[:, None], wave / scatter[:, None]
    # A beat is set against the others' mean, or noise would match itself.
    others = count * weighted - each * is_usual[:, None, None]
    norms = np.sqrt((each**2).sum((1, 2)) * (others**2).sum((1, 2))) + 1e-12
    likeness = (each * others).sum((1, 2)) / norms
    ranked, clarity = np.sort(likeness[is_usual]), sizes / scatter
    timing = _timing(
        atrial._replace(signal=atrial.signal / scatter[:, None]), weighted, starts, is_usual
    )
    from_ends = dict(zip(atrial.leads, wave - chord(wave), strict=True))
    absent = np.full(1, np.nan)
    return np.array(
        [
            np.sqrt((sizes**2).mean()),
            beats.waves.p_offset - beats.waves.p_onset,
            lead_time / atrial.fs - _WIDTH / 2,
            np.log(np.sqrt((clarity**2).mean()) + 0.01),
            np.log(clarity.max() + 0.01),
            median(ranked),
            ranked[count // 4],
            ranked[0],
            likeness[1 + intervals_before(beats)[1:].argmin()],
            (likeness > 0.6).mean(),
            *timing,
            *(end(from_ends.get(lead, absent)) for lead in _LEADS for end in (np.max, np.min)),
        ]
    )


def stretches(beats: Beats) -> list[Stretch]:
    """Where each beat's P wave belongs."""
    onsets = (beats.peaks / beats.fs + beats.landmarks[:, 2]).tolist()
    return [Stretch(max(0, onset - 0.22), onset - 0.02, "P?") for onset in onsets]
