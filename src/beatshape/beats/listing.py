"""Every beat of a recording of any length, found window by window."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from beatshape.beats.analysis import analyse
from beatshape.beats.beats import Beats, Waves
from beatshape.beats.landmarks import of_each_beat
from beatshape.errors import BeatshapeError
from beatshape.records import Record, RecordSource

COLUMNS = ["r_peak", "p_onset", "qrs_onset", "qrs_offset", "t_offset"]
KIND_COLUMNS = ["kind", "averaged"]
INTERVAL_COLUMNS = ["rr", "pr", "qrs", "qt", "p_offset", "t_peak"]

_WINDOW_SECONDS = (30.0, 4.0)
_OVERLAP_SECONDS = 3.0


def _overlapping(
    source: RecordSource, first: float, seconds: float
) -> Iterator[tuple[float, Record, float]]:
    """Each window with some of both neighbours, its start, and where its own part ends."""
    done, tail = 0, None
    for window, following in pairwise(chain(source.windows(0.0, seconds), [None])):
        assert window is not None
        margin = round(_OVERLAP_SECONDS * window.fs)
        tail = window.signal[:, :0] if tail is None else tail
        head = window.signal[:, :0] if following is None else following.signal[:, :margin]
        joined = replace(window, signal=np.hstack([tail, window.signal, head]))
        start = first + (done - tail.shape[1]) / window.fs
        done += window.signal.shape[1]
        yield start, joined, first + done / window.fs
        tail = window.signal[:, -margin:]


def _analysed(
    source: RecordSource, first: float = 0.0, sizes: tuple[float, ...] = _WINDOW_SECONDS
) -> Iterator[tuple[float, Beats | BeatshapeError, float]]:
    """Each window's beats, or why it has none. One that is mostly noise is tried in parts."""
    for start, window, end in _overlapping(source, first, sizes[0]):
        try:
            yield start, analyse(window, start=start), end
        except BeatshapeError as error:
            long = sizes[1:] and window.duration > 3 * sizes[1]
            parts = list(_analysed(window, start, sizes[1:])) if long else []
            if not any(isinstance(outcome, Beats) for _, outcome, _ in parts):
                parts = [(start, error, end)]
            yield from ((begin, outcome, min(last, end)) for begin, outcome, last in parts)


def _rows(beats: Beats) -> pd.DataFrame:
    """Every column for one window's beats."""
    peaks = beats.start + beats.peaks / beats.fs
    marks = pd.DataFrame(peaks[:, None] + of_each_beat(beats), columns=Waves._fields)
    seconds = {
        "rr": beats.intervals,
        "pr": marks["qrs_onset"] - marks["p_onset"],
        "qrs": marks["qrs_offset"] - marks["qrs_onset"],
        "qt": marks["t_offset"] - marks["qrs_onset"],
    }
    intervals = {name: np.rint(1000 * values) for name, values in seconds.items()}
    return marks.assign(r_peak=peaks, kind=beats.kinds, averaged=beats.kept, **intervals)


def list_beats(
    source: RecordSource, kinds: bool = False, intervals: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """List every beat of a whole recording with its own landmarks.

    A stretch without usable beats is skipped with a warning. A record with none is refused.

    Parameters
    ----------
    source
        The record.
    kinds
        Whether to add the columns ``kind`` and ``averaged``.
    intervals
        Whether to add ``rr``, ``pr``, ``qrs`` and ``qt`` in milliseconds, and the landmarks
        ``p_offset`` and ``t_peak``.

    Returns
    -------
    table : DataFrame
        A row for each beat, with its landmarks in seconds.
    warnings : list of str
        What was noticed on the way.
    """
    parts: list[pd.DataFrame] = []
    notes: list[str] = []
    skipped: list[tuple[float, float, BeatshapeError]] = []
    latest, done = -np.inf, 0.0
    for _, beats, end in _analysed(source):
        begun, done = done, max(done, end)
        if isinstance(beats, BeatshapeError):
            if skipped and skipped[-1][1] == begun:
                skipped[-1] = skipped[-1][0], done, skipped[-1][2]
            elif done > begun:
                skipped.append((begun, done, beats))
            continue
        table = _rows(beats)
        peaks = table["r_peak"].to_numpy()
        # Two windows may place one beat a little differently, so the boundary is soft.
        in_window = (peaks > latest + 0.15) & (peaks < end + 0.2)
        parts.append(table[in_window])
        latest = peaks[in_window].max(initial=latest)
        notes += beats.warnings
    if not parts:
        raise skipped[0][2] if skipped else BeatshapeError("the record has no samples")
    notes[:0] = (f"skipped {first:.0f} to {last:.0f} s: {why}" for first, last, why in skipped)
    columns = COLUMNS + (KIND_COLUMNS if kinds else []) + (INTERVAL_COLUMNS if intervals else [])
    return pd.concat(parts, ignore_index=True)[columns], list(dict.fromkeys(notes))
