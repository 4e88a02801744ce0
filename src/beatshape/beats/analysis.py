"""The steps from a record to its :class:`Beats`, in order."""

from collections.abc import Sequence

import numpy as np

from beatshape.beats import quality, selection
from beatshape.beats.beats import AFTER, BEFORE, Beats, Waves, cut
from beatshape.beats.delineation import delineate, qrs_bounds
from beatshape.beats.detection import QRS_BAND_HZ, detect, envelope
from beatshape.beats.filtering import DRIFT_HZ, Spectrum, remove_baseline
from beatshape.errors import BeatshapeError
from beatshape.records import Record
from beatshape.records.leads import LIMB_LEADS, canonical_leads, derive_limb_lead

VERSION = 1
"""Raised whenever the same record would give other beats, so that caches notice."""

MIN_SECONDS = 2.5
_MIN_BEATS = 2
_LANDMARK_LOWPASS_HZ = 40.0
_KNOT_BEFORE_QRS = 0.012


def _choose_leads(record: Record, leads: tuple[str, ...]) -> np.ndarray:
    rows = dict(zip(record.leads, record.signal, strict=True))
    if "I" in rows and "II" in rows:
        derived = set(LIMB_LEADS).intersection(leads).difference(rows)
        rows |= {lead: derive_limb_lead(lead, rows["I"], rows["II"]) for lead in derived}
    if missing := [lead for lead in leads if lead not in rows]:
        raise BeatshapeError(f"missing lead{'s' * (len(missing) > 1)} {', '.join(missing)}")
    return np.array([rows[lead] for lead in leads])


def _clear(gaps: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Whether each stretch of samples lies inside the record and outside its gaps."""
    before = np.r_[0, np.cumsum(gaps)]
    start, stop = (np.clip(edge, 0, len(gaps)).astype(int) for edge in (first, last))
    return (first >= 0) & (last <= len(gaps)) & (before[start] == before[stop])


def _require_beats(count: int) -> None:
    if count < _MIN_BEATS:
        raise BeatshapeError(f"too few whole beats: found {count}, and {_MIN_BEATS} are needed")


def _narrow(mask: np.ndarray, condition: np.ndarray) -> np.ndarray:
    """``mask & condition``, unless that would leave too few beats."""
    both = mask & condition
    return both if both.sum() >= max(_MIN_BEATS, mask.sum() / 3) else mask


def _find_peaks(spectrum: Spectrum, gaps: np.ndarray, rate: float) -> tuple[np.ndarray, float]:
    """The QRS complexes' samples, and the median interval in seconds."""
    band = spectrum.band(*QRS_BAND_HZ, rate)
    joint, stand_out = envelope(band, rate, ~gaps)
    if not stand_out:
        raise BeatshapeError("no heartbeats stand out from the noise")
    peaks = detect(joint, band, rate)
    peaks = peaks[_clear(gaps, peaks - 0.06 * rate, peaks + 0.06 * rate)]
    _require_beats(len(peaks))
    intervals = np.diff(peaks)[_clear(gaps, peaks[:-1], peaks[1:])]
    _require_beats(len(intervals) + 1)
    return peaks, min(float(np.median(intervals)) / rate, 2.5)


def _landmarks(
    signal: np.ndarray, rate: float, peaks: np.ndarray, odd: np.ndarray, waves: Waves, rr: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's R peak and landmarks: the average's, or its own if its shape is ``odd``."""
    before, after = round(BEFORE * rate), round(AFTER * rate)
    peaks, landmarks = peaks.copy(), np.tile(waves, (len(peaks), 1))
    for index in np.flatnonzero(odd):
        beat = cut(signal, peaks[[index]], before, after)[0]
        peak, landmarks[index] = delineate(beat, rate, before, rr)
        peaks[index] += peak - before
    # An early beat cuts into the T wave before it and has no P wave of its own.
    room = np.diff(peaks) / rate
    latest = np.maximum(room + landmarks[1:, 2] - 2 / rate, landmarks[:-1, 3] + 2 / rate)
    landmarks[:-1, 5] = np.minimum(landmarks[:-1, 5], latest)
    landmarks[:, 4] = np.minimum(landmarks[:, 4], landmarks[:, 5] - 1 / rate)
    landmarks[1:][room + landmarks[1:, 0] <= landmarks[:-1, 5], :2] = np.nan
    return peaks, landmarks


def _warnings(average: np.ndarray, leads: tuple[str, ...], bad: dict[str, str]) -> tuple[str, ...]:
    notes = [f"lead {lead} is {bad[lead]}" for lead in leads if lead in bad]
    good = [index for index, lead in enumerate(leads) if lead not in bad]
    if wrong := quality.limbs_disagree(average[good], [leads[index] for index in good]):
        notes.append(f"leads may be mislabelled: I and II do not give {', '.join(wrong)}")
    return tuple(notes)


def analyse(
    record: Record,
    leads: Sequence[str] | None = None,
    *,
    rate: float = 500.0,
    lowpass: float | None = 40.0,
    start: float = 0.0,
) -> Beats:
    """Filter a record, then find, align, average and delineate its beats.

    Parameters
    ----------
    leads
        The leads to use; by default the record's. Limb leads are derived from I and II if absent.
    rate, lowpass
        Hertz. Every record is brought to this rate and band, so that features do not depend on
        the recorder. ``lowpass=None`` keeps the whole band; landmarks are found at 40 Hz anyway.
    start
        Where ``record`` begins in a longer recording, in seconds.
    """
    names = tuple(record.leads) if leads is None else canonical_leads(leads)
    raw = _choose_leads(record, names)
    if record.duration < MIN_SECONDS:
        raise BeatshapeError(f"too short: {record.duration:.2f} s; the minimum is {MIN_SECONDS} s")
    raw, raw_gaps, bad = quality.screen(raw, record.fs, names)
    if len(bad) == len(names):
        faults = " or ".join(sorted({fault.replace("empty", "flat") for fault in bad.values()}))
        raise BeatshapeError(f"no beats: every lead is {faults}")
    if (usable := np.count_nonzero(~raw_gaps) / record.fs) < MIN_SECONDS:
        raise BeatshapeError(
            f"only {usable:.2f} s lie outside gaps; the minimum is {MIN_SECONDS} s"
        )

    spectrum = Spectrum(raw, record.fs)
    signal = spectrum.band(DRIFT_HZ, _LANDMARK_LOWPASS_HZ, rate)
    gaps = np.zeros(signal.shape[1], bool)
    if raw_gaps.any():
        # A few lost samples are bridged well enough; only longer gaps cost a beat.
        edges = np.arange(len(gaps)) * record.fs / rate
        lost = np.interp(edges + 0.02 * record.fs, np.arange(len(raw_gaps)), raw_gaps.cumsum())
        lost -= np.interp(edges - 0.02 * record.fs, np.arange(len(raw_gaps)), raw_gaps.cumsum())
        gaps = lost > 0.0045 * record.fs
    peaks, rr = _find_peaks(spectrum, gaps, rate)

    peaks, dominant = selection.align(signal, peaks, rate)
    _require_beats(dominant.sum())
    core = cut(signal, peaks[dominant], round(0.2 * rate), round(0.3 * rate))
    bad = quality.detached_leads(core, names) | bad
    detached = sum(fault == "detached" for fault in bad.values())
    if 2 * detached > len(names) or len(bad) == len(names):
        raise BeatshapeError("no heartbeats: nothing repeats in most leads, as in noise")
    good = np.array([lead not in bad for lead in names])[:, None]
    signal *= good

    before, after = round(BEFORE * rate), round(AFTER * rate)
    onset, _ = qrs_bounds(selection.robust_mean(core) * good, rate, round(0.2 * rate))
    knot = onset - round((0.2 + _KNOT_BEFORE_QRS) * rate)
    timely = _narrow(dominant, selection.on_time(peaks))
    knots, knot_width = peaks[_narrow(timely, peaks + knot >= 0)] + knot, round(0.006 * rate)
    signal = remove_baseline(signal, knots, knot_width)

    reach = min(rr, 1.0) * rate
    kept = _narrow(timely, _clear(gaps, peaks - 0.25 * reach, peaks + 0.5 * reach))
    cycles = cut(signal, peaks, before, after)
    span = slice(before - round(0.25 * reach), before + round(0.5 * reach), 4)
    kept[kept] = selection.quiet(cycles[kept][..., span])
    peak, waves = delineate(selection.robust_mean(cycles[kept]), rate, before, rr)
    peaks = np.where(dominant, peaks + peak - before, peaks).clip(0, len(gaps) - 1)

    peaks, landmarks = _landmarks(signal, rate, peaks, ~dominant, waves, rr)
    first = np.fmin(landmarks[:, 0], landmarks[:, 2] - 0.02)
    whole = _clear(gaps, peaks + first * rate, peaks + landmarks[:, 5] * rate)
    _require_beats((kept & whole).sum())
    if lowpass != _LANDMARK_LOWPASS_HZ:
        signal = remove_baseline(spectrum.band(DRIFT_HZ, lowpass, rate) * good, knots, knot_width)
    cycles = cut(signal, peaks[kept & whole], before, after)
    return Beats(
        leads=names,
        fs=rate,
        start=start,
        rr=rr,
        waves=waves,
        average=selection.robust_mean(cycles).astype(np.float64),
        signal=signal,
        peaks=peaks[whole],
        landmarks=landmarks[whole],
        kept=kept[whole],
        bad_leads=bad,
        # Only the plain mean is linear, and so keeps the identities between leads.
        warnings=_warnings(cycles.mean(0), names, bad),
    )
