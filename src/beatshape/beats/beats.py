"""What every feature family starts from: a record's beats, their average and its landmarks."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from beatshape.beats.sampling import cut, interpolate

BEFORE, AFTER = 0.45, 0.75
"""Seconds of the averaged beat before and after the R peak."""

RESOLUTION_MV = 2.0**-22
"""What the averaged beat is rounded to: a quarter of a nanovolt. Finer digits are the filters'
rounding errors, and would take a third of the room in the store."""

KINDS = ("normal", "premature", "ectopic")
"""A beat of the record's usual shape; one of that shape that comes early; one of another shape."""

_PERIOD_STEP = 16  # samples; few distinct lengths let wavelet kernels be reused


class Waves(NamedTuple):
    """A beat's landmarks in seconds from its R peak. P's are NaN where there is no P wave."""

    p_onset: float
    p_offset: float
    qrs_onset: float
    qrs_offset: float
    t_peak: float
    t_offset: float


@lru_cache
def _wave_grid(p: int, qrs: int, st_t: int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's seconds from QRS onset, and the share of the rest of the beat that it adds."""
    fixed = [np.linspace(-0.2, 0, p, endpoint=False), np.linspace(0, 0.12, qrs, endpoint=False)]
    shares = np.r_[np.zeros(p + qrs), np.linspace(0, 1, st_t)]
    return np.concatenate([*fixed, np.full(st_t, 0.12)]), shares


@lru_cache
def _taper(samples: int) -> np.ndarray:
    return np.linspace(0.5, 0, samples)


@dataclass(frozen=True, eq=False)
class Beats:
    """One record's beats, in millivolts at ``fs`` hertz, with the isoelectric level at 0.

    Parameters
    ----------
    leads, fs, start
        The leads' names, the sampling rate in hertz, and the window's start in seconds.
    rr : float
        The median interval between beats, in seconds.
    waves
        The landmarks of the averaged beat, in seconds from its R peak.
    average : (leads, samples)
        The averaged beat at ``times``, with the landmarks ``waves``.
    signal : (leads, samples)
        The cleaned window, which starts ``start`` seconds into the record.
    peaks, landmarks, kept : (beats,), (beats, 6), (beats,)
        Each whole beat's R peak as a sample of ``signal``, its :class:`Waves`, and whether it is
        averaged, being neither ectopic nor noisy.
    bad_leads : dict
        Why each flat, clipped or detached lead is unusable. Its samples are zeros.
    warnings : tuple of str
        What a reader of the results should know about this record.
    kinds : (beats,)
        Each whole beat's kind, of :data:`KINDS`. Only a normal one has P's landmarks.
    spikes : (spikes,)
        The seconds in ``signal`` at which a pacemaker's spikes were found and bridged.
    intervals : (beats,)
        The seconds since the beat before; NaN if there is none, or a gap or noise may hide one.
    unmeasured : dict
        Why the wave ``"P"`` or ``"T"`` cannot be measured. T's landmarks are then only a guess.
    legacy : bool
        Whether they were measured as before version 1.3; see :func:`~beatshape.analyse`.
    """

    leads: tuple[str, ...]
    fs: float
    start: float
    rr: float
    waves: Waves
    average: np.ndarray = field(repr=False)
    signal: np.ndarray = field(repr=False)
    peaks: np.ndarray = field(repr=False)
    landmarks: np.ndarray = field(repr=False)
    kept: np.ndarray = field(repr=False)
    bad_leads: dict[str, str]
    warnings: tuple[str, ...]
    kinds: np.ndarray = field(default_factory=lambda: np.empty(0, str), repr=False)
    spikes: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    intervals: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    unmeasured: dict[str, str] = field(default_factory=dict, repr=False)
    legacy: bool = field(default=False, repr=False)

    @property
    def mean_rr(self) -> float:
        """The mean of the known ``intervals``, in seconds."""
        known = self.intervals[np.isfinite(self.intervals)]
        return float(known.mean()) if len(known) else self.rr

    @property
    def times(self) -> np.ndarray:
        """The averaged beat's sample times, in seconds from the R peak."""
        return (np.arange(self.average.shape[1]) - round(BEFORE * self.fs)) / self.fs

    def at(self, times: np.ndarray) -> np.ndarray:
        """The averaged beat at any ``times`` from the R peak, (leads, times)."""
        return interpolate(self.average, np.asarray(times) * self.fs + round(BEFORE * self.fs))

    @cached_property
    def _period_layout(self) -> tuple[int, int]:
        """The samples before the R peak, and in all, of one period."""
        length = _PERIOD_STEP * max(1, round(self.rr * self.fs / _PERIOD_STEP))
        waves = self.waves
        first = waves.qrs_onset - 0.2 if np.isnan(waves.p_onset) else waves.p_onset
        # The cut falls in the middle of the quiet stretch between T and the next P.
        quiet = length / self.fs + first - waves.t_offset
        return round(max(quiet / 2 - first, 0.02 - waves.qrs_onset) * self.fs), length

    @property
    def period_start(self) -> float:
        """The time of the first sample of :attr:`period`, in seconds from the R peak."""
        return -self._period_layout[0] / self.fs

    @property
    def period_bounds(self) -> tuple[float, float, float]:
        """QRS onset, QRS offset and T offset in seconds from the start of :attr:`period`."""
        waves, start = self.waves, self.period_start
        return waves.qrs_onset - start, waves.qrs_offset - start, waves.t_offset - start

    @cached_property
    def period(self) -> np.ndarray:
        """One heart period of the averaged beat whose two ends meet, (leads, samples)."""
        before, length = self._period_layout
        return self._closed(self.at((np.arange(length) - before) / self.fs))

    @cached_property
    def cycles(self) -> np.ndarray:
        """The kept beats, each cut like :attr:`period`: (beats, leads, samples)."""
        return self.cycles_at(self.peaks[self.kept])

    def cycles_at(self, peaks: np.ndarray) -> np.ndarray:
        """The same for any of the ``peaks``."""
        before, length = self._period_layout
        return self._closed(cut(self.signal, peaks, before, length - before))

    def _closed(self, periods: np.ndarray) -> np.ndarray:
        # A step between the ends would be a wave of its own in a periodic transform.
        taper = _taper(round(0.04 * self.fs))
        step = periods[..., -1:] - periods[..., :1]
        periods[..., : len(taper)] += step * taper
        periods[..., -len(taper) :] -= step * taper[::-1]
        return periods

    def wave_times(self, p: int, qrs: int, st_t: int) -> np.ndarray:
        """Times from the R peak that mean the same in every record, (p + qrs + st_t,).

        The P points cover the 200 ms before QRS onset and the QRS points the 120 ms after it.
        The rest divide the stretch from there to the end of T, so they follow the heart rate.
        """
        onset = self.waves.qrs_onset
        end = max(self.waves.t_offset, onset + 0.18)
        fixed, stretched = _wave_grid(p, qrs, st_t)
        return onset + fixed + stretched * (end - onset - 0.12)

    def on_period(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """``values``, (..., samples) like :attr:`period`, at ``times`` from the R peak."""
        return interpolate(values, ((times - self.period_start) * self.fs) % values.shape[-1])
