"""Each step of :func:`~beatshape.beats.analyse`, and what one hands to the next."""

from typing import NamedTuple

import numpy as np

from beatshape.beats import false_beats, pages, quality, selection
from beatshape.beats.beats import AFTER, BEFORE, KINDS, Beats, Waves
from beatshape.beats.delineation import delineate, qrs_bounds
from beatshape.beats.detection import QRS_BAND_HZ, detect, envelope
from beatshape.beats.filtering import DRIFT_HZ, Spectrum, remove_baseline
from beatshape.beats.sampling import cut, median
from beatshape.errors import BeatshapeError
from beatshape.records import Record
from beatshape.records.leads import STANDARD_LEADS, UNNAMED_LEAD, with_limb_leads

MIN_SECONDS = 2.5
LANDMARK_LOWPASS_HZ = 40.0
MISLABELLED = "leads may be mislabelled"
_MIN_BEATS = 2
_NOISE_WORTH_A_WORD = 1.0  # seconds
_CORE = (0.2, 0.3)  # seconds before and after a peak that hold its QRS complex and ST segment
_KNOT_BEFORE_QRS = 0.012
_KNOT_HALF_WIDTH = 0.006


class Trace(NamedTuple):
    """The filtered ``signal``, (leads, samples) at ``rate``, and what is unusable in it.

    ``lost`` counts the samples in gaps before each sample, and is None if there are none.
    ``spikes`` are a pacemaker's, in seconds. ``removed`` are flutter waves that were subtracted.
    """

    leads: tuple[str, ...]
    rate: float
    spectrum: Spectrum
    signal: np.ndarray
    lost: np.ndarray | None
    bad: dict[str, str]
    notes: tuple[str, ...]
    spikes: np.ndarray
    recorded_rate: float
    knots: np.ndarray | None = None
    removed: np.ndarray | float = 0.0

    def around(self, peaks: np.ndarray, before: float = BEFORE, after: float = AFTER) -> np.ndarray:
        """(peaks, leads, samples), from ``before`` to ``after`` seconds."""
        return cut(self.signal, peaks, round(before * self.rate), round(after * self.rate))

    def clear(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Whether each stretch of samples lies inside the record and outside its gaps."""
        samples = self.signal.shape[1]
        inside = (first >= 0) & (last <= samples)
        if self.lost is None:
            return inside
        start, stop = (np.clip(edge, 0, samples).astype(int) for edge in (first, last))
        return inside & (self.lost[start] == self.lost[stop])

    @property
    def good(self) -> np.ndarray:
        """The mask of the usable leads."""
        return np.array([lead not in self.bad for lead in self.leads])


class Train(NamedTuple):
    """The beats' ``peaks`` as samples, and their median interval ``rr`` in seconds.

    ``dominant`` marks those of the usual shape, and ``kept`` those that may be averaged.
    ``unbroken`` marks those with neither a gap nor noise since the beat before.
    """

    peaks: np.ndarray
    rr: float
    dominant: np.ndarray
    kept: np.ndarray
    unbroken: np.ndarray


class Marks(NamedTuple):
    """The averaged beat's ``waves``; and each beat's R peak and ``landmarks``."""

    waves: Waves
    peaks: np.ndarray
    landmarks: np.ndarray


def _require_beats(count: int | np.integer) -> None:
    if count < _MIN_BEATS:
        raise BeatshapeError(f"too few whole beats: found {count}, and {_MIN_BEATS} are needed")


def _narrow(mask: np.ndarray, condition: np.ndarray) -> np.ndarray:
    """``mask & condition``, unless that would leave too few beats."""
    both = mask & condition
    return both if np.count_nonzero(both) >= max(_MIN_BEATS, np.count_nonzero(mask) / 3) else mask


def choose_leads(record: Record, leads: tuple[str, ...]) -> np.ndarray:
    """A copy of those leads' samples; absent limb leads are derived from I and II."""
    signal, names = with_limb_leads(record.signal, record.leads)
    rows = dict(zip(names, signal, strict=True))
    if UNNAMED_LEAD in rows and UNNAMED_LEAD not in leads:
        raise BeatshapeError("its one lead has no name; give it, as in --channels II")
    if not (rows.keys() & STANDARD_LEADS or set(leads) <= rows.keys()):
        raise BeatshapeError(
            f"its leads {', '.join(rows)} do not have standard names; if they are standard leads, "
            "name them in their order, as in --channels II,V5"
        )
    if missing := [lead for lead in leads if lead not in rows]:
        raise BeatshapeError(f"missing lead{'s' if len(missing) > 1 else ''} {', '.join(missing)}")
    return np.array([rows[lead] for lead in leads])


def _count_lost(gaps: np.ndarray, fs: float, samples: int, rate: float) -> np.ndarray:
    """:attr:`Trace.lost`. A few lost samples are bridged well enough; only more cost a beat."""
    edges, places, totals = np.arange(samples) * fs / rate, np.arange(len(gaps)), gaps.cumsum()
    nearby = np.interp(edges + 0.02 * fs, places, totals)
    nearby -= np.interp(edges - 0.02 * fs, places, totals)
    return np.r_[0, np.cumsum(nearby > 0.0045 * fs)]


def screen_and_filter(record: Record, leads: tuple[str, ...], rate: float) -> Trace:
    """Flag flat and clipped leads, bridge gaps and spikes, then filter and resample."""
    record, notes = pages.completed(record)
    raw = choose_leads(record, leads)
    if record.duration < MIN_SECONDS:
        raise BeatshapeError(f"too short: {record.duration:.2f} s; the minimum is {MIN_SECONDS} s")
    raw, gaps, bad = quality.screen(raw, record.fs, leads)
    if len(bad) == len(leads):
        faults = " or ".join(sorted({fault.replace("empty", "flat") for fault in bad.values()}))
        raise BeatshapeError(f"no beats: every lead is {faults}")
    if (usable := np.count_nonzero(~gaps) / record.fs) < MIN_SECONDS:
        raise BeatshapeError(
            f"only {usable:.2f} s lie outside gaps; the minimum is {MIN_SECONDS} s"
        )
    spikes = quality.bridge_spikes(raw, record.fs)
    spectrum = Spectrum(raw, record.fs)
    signal = spectrum.band(DRIFT_HZ, LANDMARK_LOWPASS_HZ, rate)
    lost = _count_lost(gaps, record.fs, signal.shape[1], rate) if gaps.any() else None
    return Trace(
        leads, rate, spectrum, signal, lost, bad, (*record.remarks, *notes), spikes, record.fs
    )


def _detected(trace: Trace, band: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The envelope, and its peaks that lie in the ``usable`` samples and clear of gaps."""
    rate = trace.rate
    joint, stand_out = envelope(band, rate, usable)
    if not stand_out:
        raise BeatshapeError("no heartbeats stand out from the noise")
    peaks = detect(joint, band, rate)
    return joint, peaks[trace.clear(peaks - 0.06 * rate, peaks + 0.06 * rate) & usable[peaks]]


def _aligned(trace: Trace, joint: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, ...]:
    """The peaks moved to match, the mask of the dominant ones, and that of those in noise."""
    _require_beats(len(peaks))
    moved, dominant = selection.align(trace.signal, peaks, trace.rate)
    return moved, dominant, false_beats.in_noise(joint, trace.signal, peaks, dominant, trace.rate)


def detect_and_align(trace: Trace) -> tuple[Trace, Train]:
    """Find the QRS complexes, without false ones, and move them to match the dominant shape."""
    rate, band = trace.rate, trace.spectrum.band(*QRS_BAND_HZ, trace.rate)
    usable = np.ones(band.shape[1], bool) if trace.lost is None else np.diff(trace.lost) == 0
    joint, candidates = _detected(trace, band, usable)
    pulses = false_beats.pulse_edges(trace.signal[trace.good], candidates, rate)
    notes = ["a calibration pulse is left out"] if pulses.any() else []
    candidates = candidates[~pulses]
    peaks, dominant, noise = _aligned(trace, joint, candidates)
    noisy = np.zeros(len(usable), bool)
    if noise.any():
        # Noise also sets the level against which beats are found, so look again without it.
        reach = round(0.15 * rate)
        ends = np.where(np.r_[noise[1:], False], np.roll(candidates, -1), candidates)
        for one, other in np.column_stack([candidates, ends])[noise]:
            noisy[max(0, one - reach) : other + reach] = True
        if np.count_nonzero(usable & ~noisy) < MIN_SECONDS * rate:
            raise BeatshapeError("no heartbeats stand out from the noise")
        joint, candidates = _detected(trace, band, usable & ~noisy)
        candidates = candidates[
            ~false_beats.pulse_edges(trace.signal[trace.good], candidates, rate)
        ]
        peaks, dominant, noise = _aligned(trace, joint, candidates)
        near = cut(noisy[None], candidates, round(0.5 * rate), round(0.5 * rate)).any((1, 2))
        real = ~noise & (dominant | ~near)
        candidates, peaks, dominant = candidates[real], peaks[real], dominant[real]
        if noisy.sum() >= _NOISE_WORTH_A_WORD * rate:
            notes.append("a stretch of noise is left out")
    is_whole = trace.clear(candidates[:-1], candidates[1:])
    intervals = np.diff(candidates)[is_whole]
    _require_beats(len(intervals) + 1)
    _require_beats(np.count_nonzero(dominant))
    timely = _narrow(dominant, selection.on_time(peaks))
    unbroken = np.r_[False, is_whole & (np.diff(noisy.cumsum()[candidates]) == 0)]
    train = Train(peaks, min(median(intervals) / rate, 2.5), dominant, timely, unbroken)
    return trace._replace(notes=(*trace.notes, *notes)), train


def drop_detached_leads(trace: Trace, train: Train) -> Trace:
    """Zero the leads in which nothing repeats with the heart."""
    cores = trace.around(train.peaks[train.dominant], *_CORE)
    bad = quality.detached_leads(cores, trace.leads) | trace.bad
    detached = sum(fault == "detached" for fault in bad.values())
    if 2 * detached > len(trace.leads) or len(bad) == len(trace.leads):
        raise BeatshapeError("no heartbeats: nothing repeats in most leads, as in noise")
    trace = trace._replace(bad=bad)
    return trace._replace(signal=trace.signal * trace.good[:, None]) if bad else trace


def _levelled(trace: Trace, signal: np.ndarray, knots: np.ndarray) -> Trace:
    signal = remove_baseline(signal, knots, round(_KNOT_HALF_WIDTH * trace.rate))
    return trace._replace(signal=signal, knots=knots)


def level(trace: Trace, train: Train) -> Trace:
    """Make 0 the isoelectric level, by a spline through the PR segments."""
    core = selection.robust_mean(trace.around(train.peaks[train.dominant], *_CORE))
    onset, _ = qrs_bounds(core, trace.rate, round(_CORE[0] * trace.rate))
    knots = train.peaks + onset - round((_CORE[0] + _KNOT_BEFORE_QRS) * trace.rate)
    return _levelled(trace, trace.signal, knots[_narrow(train.kept, knots >= 0)])


def select(trace: Trace, train: Train) -> Train:
    """Leave the beats that touch a gap, and the noisy ones, out of the average."""
    peaks, reach = train.peaks, min(train.rr, 1.0) * trace.rate
    kept = _narrow(train.kept, trace.clear(peaks - 0.25 * reach, peaks + 0.5 * reach)).copy()
    cycles = cut(trace.signal, peaks[kept], round(0.25 * reach), round(0.5 * reach))
    kept[kept] = selection.quiet(np.ascontiguousarray(cycles[..., ::4]))
    return train._replace(kept=kept)


def beat_kinds(train: Train) -> np.ndarray:
    """Each beat's kind, of :data:`~beatshape.beats.beats.KINDS`."""
    normal, premature, ectopic = KINDS
    return np.where(
        train.dominant, np.where(selection.on_time(train.peaks), normal, premature), ectopic
    )


def mark_waves(trace: Trace, train: Train) -> Marks:
    """Delineate the average. Beats of its shape take its landmarks, and others get their own."""
    rate, centre = trace.rate, round(BEFORE * trace.rate)
    typical = selection.robust_mean(trace.around(train.peaks[train.kept]))
    peak, waves = delineate(typical, rate, centre, train.rr)
    peaks = (train.peaks + (peak - centre) * train.dominant).clip(0, trace.signal.shape[1] - 1)
    landmarks = np.array([waves]).repeat(len(peaks), axis=0)
    for index in np.flatnonzero(~train.dominant):
        peak, landmarks[index] = delineate(trace.around(peaks[[index]])[0], rate, centre, train.rr)
        peaks[index] += peak - centre
    # An early beat cuts into the T wave before it and has no P wave of its own.
    room = (peaks[1:] - peaks[:-1]) / rate
    latest = np.maximum(room + landmarks[1:, 2] - 2 / rate, landmarks[:-1, 3] + 2 / rate)
    landmarks[:-1, 5] = np.minimum(landmarks[:-1, 5], latest)
    landmarks[:, 4] = np.minimum(landmarks[:, 4], landmarks[:, 5] - 1 / rate)
    landmarks[1:][room + landmarks[1:, 0] <= landmarks[:-1, 5], :2] = np.nan
    return Marks(waves, peaks, landmarks)


def _warnings(trace: Trace, cycles: np.ndarray) -> tuple[str, ...]:
    notes = quality.too_few_leads(len(trace.leads), len(trace.bad))
    notes += [f"lead {lead} is {trace.bad[lead]}" for lead in trace.leads if lead in trace.bad]
    good = [lead for lead in trace.leads if lead not in trace.bad]
    # Only the plain mean is linear, and so keeps the identities between leads.
    if wrong := quality.limbs_disagree(cycles.mean(0)[trace.good], good):
        notes.append(f"{MISLABELLED}: I and II do not give {', '.join(wrong)}")
    return (*trace.notes, *notes)


def average(trace: Trace, train: Train, marks: Marks, lowpass: float | None, start: float) -> Beats:
    """Average the kept beats that lie wholly in the record, in the band that was asked for."""
    peaks, landmarks, rate = marks.peaks, marks.landmarks, trace.rate
    first = np.fmin(landmarks[:, 0], landmarks[:, 2] - 0.02)
    whole = trace.clear(peaks + first * rate, peaks + landmarks[:, 5] * rate)
    _require_beats(np.count_nonzero(train.kept & whole))
    if lowpass != LANDMARK_LOWPASS_HZ and trace.knots is not None:
        band = trace.spectrum.band(DRIFT_HZ, lowpass, rate) * trace.good[:, None]
        trace = _levelled(trace, band - trace.removed, trace.knots)
    cycles, kinds = trace.around(peaks[train.kept & whole]), beat_kinds(train)[whole]
    landmarks = landmarks[whole]
    landmarks[kinds != "normal", :2] = np.nan  # the usual beat's P wave is not theirs
    return Beats(
        leads=trace.leads,
        fs=rate,
        start=start,
        rr=train.rr,
        waves=marks.waves,
        average=selection.robust_mean(cycles).astype(np.float64),
        signal=trace.signal,
        peaks=peaks[whole],
        landmarks=landmarks,
        kept=train.kept[whole],
        bad_leads=trace.bad,
        warnings=_warnings(trace, cycles),
        kinds=kinds,
        spikes=trace.spikes,
        intervals=np.where(train.unbroken, np.diff(peaks, prepend=0) / rate, np.nan)[whole],
        legacy=True,
    )
