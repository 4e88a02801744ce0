"""The steps from a record to its :class:`Beats`, in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatshape.beats import plausibility, quality, steps
from beatshape.beats.atrial_waves import without_atrial_waves
from beatshape.beats.beats import RESOLUTION_MV, Beats
from beatshape.beats.highpass import stated_filter, suspected_filter
from beatshape.beats.landmarks import with_global_landmarks
from beatshape.beats.pacing import pacing
from beatshape.errors import BeatshapeError
from beatshape.records import Record
from beatshape.records.leads import SCALED_APART, canonical_leads
from beatshape.records.units import typical_swing

VERSION = 3
"""Raised whenever the same record would give other beats.

2 is ``legacy_measurements=True``, and 1 is that with ``atrial_waves=True``.
"""

_USUAL_SWING_MV = (0.2, 8.0)


def marked(
    record: Record, leads: tuple[str, ...], rate: float
) -> tuple[steps.Trace, steps.Train, steps.Marks]:
    """The steps up to the landmarks."""
    trace = steps.screen_and_filter(record, leads, rate)
    trace, train = steps.detect_and_align(trace)
    trace = steps.drop_detached_leads(trace, train)
    trace = steps.level(trace, train)
    train = steps.select(trace, train)
    return trace, train, steps.mark_waves(trace, train)


def _blame_the_unit(record: Record, leads: tuple[str, ...], rate: float) -> None:
    """Refuse a record too large or too small for a heart, if it has beats at another scale."""
    swing = typical_swing(record.signal)
    if not swing or _USUAL_SWING_MV[0] <= swing <= _USUAL_SWING_MV[1]:
        return
    try:
        marked(replace(record, signal=record.signal / swing), leads, rate)
    except BeatshapeError:
        return
    raise BeatshapeError(
        f"the unit or the gain is wrong: the beats' amplitude is {swing:.3g} mV, but a real ECG's "
        "is about 1 mV; check the file's unit, or --unit"
    )


def _warnings(record: Record, trace: steps.Trace, beats: Beats) -> tuple[str, ...]:
    """All that is to be said of a record. A cause is named in place of what follows from it."""
    good = [lead for lead in beats.leads if lead not in beats.bad_leads]
    # A gap or a rail can give every lead the same peak.
    intact = trace.lost is None and not beats.bad_leads
    equal = intact and quality.equal_in_size(record.signal)
    if equal or quality.scaled_apart(beats.average[trace.good], good):
        others = (note for note in beats.warnings if not note.startswith(steps.MISLABELLED))
        known = *pacing(beats, trace, by_shape=False), *stated_filter(record.highpass)
        return (f"{SCALED_APART}, so amplitudes and axes are wrong", *known, *others)
    filtered = stated_filter(record.highpass) or suspected_filter(beats)
    paced = pacing(beats, trace)
    return (*plausibility.doubts(beats, bool(paced)), *paced, *filtered, *beats.warnings)


def analyse(
    record: Record,
    leads: Sequence[str] | None = None,
    *,
    rate: float = 500.0,
    lowpass: float | None = 40.0,
    start: float = 0.0,
    atrial_waves: bool = False,
    legacy_measurements: bool = False,
) -> Beats:
    """Filter a record, then find, align, average and delineate its beats.

    What seems spoiled about it is named in the beats' ``warnings``.

    Parameters
    ----------
    record
        The :class:`Record`, all of which is analysed.
    leads
        The leads to use; by default the record's. Limb leads are derived from I and II if absent.
    rate, lowpass
        Hertz. Every record is brought to this rate and band, so that features do not depend on the
        recorder. ``lowpass=None`` keeps the whole band; landmarks are found at 40 Hz anyway.
    start
        Where ``record`` begins in a longer recording, in seconds.
    atrial_waves
        Whether to leave flutter waves in the average, and to mark a P even in fibrillation.
    legacy_measurements
        Whether to measure as before version 1.3, when QRS and QT came out too short. Models that
        were trained then need it.

    Returns
    -------
    Beats
        The cleaned signal, each beat, the averaged beat and its landmarks.
    """
    names = tuple(record.leads) if leads is None else canonical_leads(leads)
    try:
        trace, train, marks = marked(record, names, rate)
    except BeatshapeError:
        _blame_the_unit(record, names, rate)
        raise
    beats = judged = steps.average(trace, train, marks, lowpass, start)
    if lowpass != steps.LANDMARK_LOWPASS_HZ:
        judged = steps.average(trace, train, marks, steps.LANDMARK_LOWPASS_HZ, start)
    notes = _warnings(record, trace, judged)
    if not atrial_waves:
        beats = without_atrial_waves(beats, trace, train, lowpass)
    if not legacy_measurements:
        if lowpass == steps.LANDMARK_LOWPASS_HZ:
            at_40_hz = beats
        elif atrial_waves:
            at_40_hz = judged
        else:
            at_40_hz = without_atrial_waves(judged, trace, train, steps.LANDMARK_LOWPASS_HZ)
        beats = with_global_landmarks(beats, at_40_hz, always_p=atrial_waves)
        # Adding zero turns −0 into 0.
        rounded = np.round(beats.average / RESOLUTION_MV) * RESOLUTION_MV + 0.0
        beats = replace(beats, average=rounded)
    return replace(beats, warnings=notes) if notes else beats
