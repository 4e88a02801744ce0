"""Measuring records a batch at a time, in which a bad record stops nothing."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any, Protocol

import numpy as np
from joblib import effective_n_jobs

from beatshape._utils.compute import Compute
from beatshape.beats import Beats
from beatshape.errors import BeatshapeError
from beatshape.extraction.cache.store import Entry
from beatshape.extraction.lazy import (
    BEATS,
    SUMMARY,
    LazyBeats,
    ManyBeats,
    entries,
    key_or_none,
    read_summaries,
)

BATCH = 256
"""The most records in one task and in one file of the store, and so the most that a kill loses."""

_SMALLEST_BATCH = 16
_QUICK_KEY_SECONDS = 0.001


class Measurer(Protocol):
    """What a batch needs of a feature family."""

    def measure_windows(self, first: Beats, later: Sequence[Beats]) -> np.ndarray: ...


Families = Mapping[str, Measurer]
"""By their kind of result."""


def _lacking(handles: ManyBeats, kinds: Sequence[str]) -> list[list[str]]:
    """The kinds of result that each handle neither holds nor has in the store."""
    shelves: dict[Any, list[Any]] = {}
    lacking = []
    for beats in handles:
        absent = [kind for kind in kinds if kind not in beats.held]
        if absent and beats.folder is not None:
            place = beats.folder, beats.settings
            if place not in shelves:
                shelves[place] = [beats.shelf(kind).refresh() for kind in kinds]  # type: ignore[union-attr]
            key, pairs = key_or_none(beats), zip(kinds, shelves[place], strict=True)
            absent = [kind for kind, shelf in pairs if key not in shelf and kind in absent]
        lacking.append(absent)
    return lacking


def _put_away(handles: ManyBeats) -> None:
    """Move what the handles hold into their store, a file for each kind."""
    holders: dict[Any, list[tuple[LazyBeats, str]]] = {}
    for beats in handles:
        for kind in beats.held if beats.folder is not None else ():
            holders.setdefault(beats.shelf(kind), []).append((beats, kind))
    for shelf, pairs in holders.items():
        shelf.refresh()  # another run may have been quicker
        new = {beats.key: beats.held[kind] for beats, kind in pairs if beats.key not in shelf}
        if not new or shelf.write(new):
            for beats, kind in pairs:
                del beats.held[kind]


def _beats_to_measure(handle: LazyBeats, averaged: Entry | None, bulk: bool) -> Beats:
    if averaged is not None and handle.known_summary:
        return handle.unpacked(averaged, remember=not bulk)
    return handle.analyse() if bulk else handle.whole()


def _timed(family: Measurer, handle: LazyBeats, first: Beats, later: Sequence[Beats]) -> Entry:
    """A family's measurements of one record, with the seconds that the family itself took."""
    began, summary = time.process_time(), handle.held.get(SUMMARY)
    values = family.measure_windows(first, later)
    taken = np.array([time.process_time() - began])
    # Stored beats analyse their record again if a family reads the signal. That time is
    # already counted in the summary.
    if handle.held.get(SUMMARY) is not summary:
        taken -= handle.held[SUMMARY].marks
    return Entry(values, taken)


def measure_here(handles: ManyBeats, families: Families, bulk: bool = False) -> list[str | None]:
    """Compute what is lacking, in this process: for each record None, or why it has no beats.

    In ``bulk`` no signal is remembered, and a bad record raises no error.
    """
    reasons: list[str | None] = [None] * len(handles)

    @contextmanager
    def noting_failure(row: int) -> Iterator[None]:
        try:
            yield
        except BeatshapeError as error:
            if not bulk:
                raise
            reasons[row] = str(error)

    lacking = _lacking(handles, [*families, *([SUMMARY] if bulk else ())])
    due = [index for index, kinds in enumerate(lacking) if kinds]
    for first in range(0, len(due), BATCH):
        rows = due[first : first + BATCH]
        batch = [handles[row] for row in rows]
        read_summaries(batch)
        # One step for several records is quicker than all steps for one: its code and its
        # tables stay in the processor's cache.
        for few in (rows[n : n + _SMALLEST_BATCH] for n in range(0, len(rows), _SMALLEST_BATCH)):
            averaged, found = dict(entries([handles[row] for row in few], BEATS)), {}
            for place, row in enumerate(few):
                with noting_failure(row):
                    beats = _beats_to_measure(handles[row], averaged.get(place), bulk)
                    found[row] = beats, handles[row].later_windows(beats) if families else []
            for kind, (row, windows) in product(families, found.items()):
                if kind in lacking[row] and not reasons[row]:
                    with noting_failure(row):
                        handles[row].held[kind] = _timed(families[kind], handles[row], *windows)
        _put_away(batch)
    return reasons


def measured(handles: ManyBeats, kind: str, family: Measurer) -> Iterator[tuple[int, np.ndarray]]:
    """Each handle's index and its measurements by one family, in any order."""
    missing = set(range(len(handles)))
    for attempt in range(2):
        rows = sorted(missing)
        if attempt:
            measure_here([handles[row] for row in rows], {kind: family})
        for place, entry in entries([handles[row] for row in rows], kind):
            missing.remove(rows[place])
            yield rows[place], entry.values
    for row in sorted(missing):  # the store is being deleted under us
        beats = handles[row].load()
        yield row, family.measure_windows(beats, handles[row].later_windows(beats))


def seconds_per_record(handles: ManyBeats, families: Families) -> float:
    """The median time that reading, finding the beats and these families took, when they did."""
    sample = handles[:BATCH]
    taken = [
        [s for _, e in entries(sample, kind) for s in e.marks] for kind in (SUMMARY, *families)
    ]
    return sum(float(np.median(seconds)) if seconds else np.nan for seconds in taken)


def is_complete(handles: ManyBeats, families: Families) -> np.ndarray:
    """The mask of the handles that need no work, as far as this process can tell quickly."""
    complete = np.zeros(len(handles), bool)
    shelf = handles[0].shelf(SUMMARY) if len(handles) else None
    if shelf is not None and not len(shelf.refresh()):
        return complete
    for first in range(0, len(handles), BATCH) if shelf is not None else ():
        began, probe = time.process_time(), handles[first : first + _SMALLEST_BATCH]
        for beats in probe:
            key_or_none(beats)
        # Where a key takes parsing the record, the workers find it sooner.
        if time.process_time() - began > _QUICK_KEY_SECONDS * len(probe):
            handles = handles[:first]
            break
    complete[: len(handles)] = [not kinds for kinds in _lacking(handles, [*families, SUMMARY])]
    return complete


def in_batches(
    task: Callable[..., Any], handles: ManyBeats, compute: Compute, *shared: Any
) -> Iterator[tuple[slice, Any]]:
    """The rows of each batch, and ``task(its handles, *shared)``."""
    # A few batches for each worker, so that none waits long for the last.
    size = -(-len(handles) // (4 * effective_n_jobs(compute.jobs)))
    size = min(BATCH, max(_SMALLEST_BATCH, size))
    parts = [slice(first, first + size) for first in range(0, len(handles), size)]
    label = f"features of {len(handles)} records" if len(handles) > 4 * _SMALLEST_BATCH else ""
    results = compute.map(task, [handles[part] for part in parts], *shared, label=label)
    return zip(parts, results, strict=True)


def _measure_batch(batch: ManyBeats, families: Families) -> list[tuple[Any, ...]]:
    reasons = measure_here(batch, families, bulk=True)
    read_summaries(batch)
    return [
        (why, b.known_key, b.known_summary, b.held) for why, b in zip(reasons, batch, strict=True)
    ]


def measure_all(
    handles: ManyBeats, families: Families, compute: Compute | None = None
) -> list[str | None]:
    """:func:`measure_here` in bulk, with the work spread over ``compute``."""
    reasons: list[str | None] = [None] * len(handles)
    due = np.flatnonzero(~is_complete(handles, families))
    work = [handles[row] for row in due.tolist()]
    for part, results in in_batches(_measure_batch, work, compute or Compute(), families):
        for row, (why, *state) in zip(due[part], results, strict=True):
            reasons[row] = why
            handles[row].known_key, handles[row].known_summary, handles[row].held = state
    read_summaries([beats for beats, why in zip(handles, reasons, strict=True) if not why])
    return reasons
