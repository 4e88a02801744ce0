"""Every beat of a recording of any length, found window by window."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from beatshape.beats.analysis import analyse
from beatshape.errors import BeatshapeError
from beatshape.records import Record, RecordSource

COLUMNS = ["r_peak", "p_onset", "qrs_onset", "qrs_offset", "t_offset"]

_WINDOW_SECONDS = 30.0
_OVERLAP_SECONDS = 3.0


def _overlapping(source: RecordSource) -> Iterator[tuple[float, Record, float]]:
    """Each window with some of both neighbours, its start, and where its own part ends."""
    done, tail = 0, None
    for window, following in pairwise(chain(source.windows(0.0, _WINDOW_SECONDS), [None])):
        assert window is not None
        margin = round(_OVERLAP_SECONDS * window.fs)
        tail = window.signal[:, :0] if tail is None else tail
        head = window.signal[:, :0] if following is None else following.signal[:, :margin]
        joined = replace(window, signal=np.hstack([tail, window.signal, head]))
        start = (done - tail.shape[1]) / window.fs
        done += window.signal.shape[1]
        yield start, joined, done / window.fs
        tail = window.signal[:, -margin:]


def list_beats(source: RecordSource) -> tuple[pd.DataFrame, list[str]]:
    """A row per beat with its landmarks in seconds, and the warnings met on the way.

    A stretch without usable beats is skipped with a warning; a record with none is refused.
    """
    parts: list[np.ndarray] = []
    notes: list[str] = []
    latest = -np.inf
    refusal = BeatshapeError("the record has no samples")
    for start, window, end in _overlapping(source):
        try:
            beats = analyse(window, start=start)
        except BeatshapeError as error:
            refusal = error if parts or not notes else refusal
            notes.append(f"skipped {start:.0f} to {end:.0f} s: {error}")
            continue
        peaks = start + beats.peaks / beats.fs
        # Two windows may place one beat a little differently, so the boundary is soft.
        own = (peaks > latest + 0.15) & (peaks < end + 0.2)
        times = np.column_stack([peaks, peaks[:, None] + beats.landmarks[:, [0, 2, 3, 5]]])
        parts.append(times[own])
        latest = peaks[own].max(initial=latest)
        notes += beats.warnings
    if not parts:
        raise refusal
    return pd.DataFrame(np.vstack(parts), columns=COLUMNS), list(dict.fromkeys(notes))
