"""Beats that come early or have another shape, and their pattern."""

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.atrial import Atrial
from beatshape.beats.sampling import cut, median
from beatshape.extraction.columns import Quantity
from beatshape.extraction.record_family import Stretch

_BEFORE, _AFTER = 0.08, 0.24  # seconds around the R peak: QRS, ST and the start of T

QUANTITIES = [
    Quantity("premature_beats", "number of early beats of the usual shape"),
    Quantity("ectopic_beats", "number of beats of another shape"),
    Quantity("early_ectopic_beats", "number of early beats of another shape"),
    Quantity("odd_share", "share of early or ectopic beats"),
    Quantity("every_second", "share of beats that are odd, as is the second after them"),
    Quantity("every_third", "share of beats that are odd, as is the third after them"),
    Quantity("in_a_row", "share of beats that are odd, as is the next"),
    Quantity("usual_misfit", "logarithm of the median beat's misfit to the averaged one"),
    Quantity("worst_misfit", "logarithm of the oddest beat's misfit"),
    Quantity("next_misfit", "logarithm of the second oddest beat's misfit"),
    Quantity("oddest_leads", "logarithm of the oddest beat's misfit in its median lead"),
    Quantity("oddest_qrs", "the oddest beat's QRS duration", "s"),
    Quantity("oddest_size", "logarithm of the oddest beat's size over the usual one"),
    Quantity("oddest_coupling", "the interval before the oddest beat over the median"),
    Quantity("oddest_pause", "the interval after the oddest beat over the median"),
    Quantity("earliest_misfit", "logarithm of the earliest beat's misfit"),
    Quantity("earliest_coupling", "the interval before the earliest beat over the median"),
    Quantity("earliest_pause", "the interval after the earliest beat over the median"),
]


def intervals_before(beats: Beats) -> np.ndarray:
    """Each beat's interval from the one before, over the median; NaN for the first."""
    return np.append(np.nan, np.diff(beats.peaks) / beats.fs / beats.rr)


def _pattern(is_odd: np.ndarray) -> list[float]:
    """How often an odd beat's next odd one is the second, the third or the first after it."""
    gaps = np.diff(np.flatnonzero(is_odd))
    return [np.count_nonzero(gaps == gap) / len(is_odd) for gap in (2, 3, 1)]


def measure(beats: Beats, atrial: Atrial) -> np.ndarray:
    """:data:`QUANTITIES`. A misfit is the norm of a beat's difference over the average's norm."""
    step, before, after = (round(seconds * beats.fs) for seconds in (0.008, _BEFORE, _AFTER))
    each = cut(beats.signal, beats.peaks, before, after)[..., ::step]
    usual = beats.at(np.arange(-before, after, step) / beats.fs)
    each, usual = each - each.mean(-1, keepdims=True), usual - usual.mean(-1, keepdims=True)
    errors, energy = ((each - usual) ** 2).sum(-1), (usual**2).sum(-1) + 1e-9
    misfit = np.log(errors.sum(1) / energy.sum() + 1e-4) / 2
    coupling = intervals_before(beats)
    pause, ranked = np.append(coupling[1:], np.nan), np.argsort(misfit)
    oddest, earliest = ranked[-1], 1 + coupling[1:].argmin()
    is_ectopic, is_odd = beats.kinds == "ectopic", (beats.kinds != "normal") | (coupling < 0.88)
    return np.array(
        [
            np.count_nonzero(beats.kinds == "premature"),
            np.count_nonzero(is_ectopic),
            np.count_nonzero(is_ectopic & (coupling < 0.9)),
            is_odd.mean(),
            *_pattern(is_odd),
            median(misfit),
            misfit[oddest],
            misfit[ranked[-2]],
            np.log(median(errors[oddest] / energy) + 1e-4) / 2,
            beats.landmarks[oddest, 3] - beats.landmarks[oddest, 2],
            np.log((each[oddest] ** 2).sum() / energy.sum() + 1e-4) / 2,
            coupling[oddest],
            pause[oddest],
            misfit[earliest],
            coupling[earliest],
            pause[earliest],
        ]
    )


def stretches(beats: Beats) -> list[Stretch]:
    """The beats that are not normal, with their kinds."""
    marks = beats.peaks[:, None] / beats.fs + beats.landmarks
    pairs = zip(marks.tolist(), beats.kinds.tolist(), strict=True)
    return [Stretch(times[2], times[5], kind) for times, kind in pairs if kind != "normal"]
