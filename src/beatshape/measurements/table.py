"""A row of measurements for each record, or for each of its windows."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import pandas as pd

from beatshape._utils.compute import Compute
from beatshape._utils.status import Status
from beatshape.beats import analyse
from beatshape.beats.amplitudes import amplitudes as amplitudes_of
from beatshape.beats.grade import grade_of
from beatshape.beats.windows import first_usable, unread_note
from beatshape.errors import BeatshapeError, announce
from beatshape.measurements.intervals import FURTHER, USUAL, intervals, reasons
from beatshape.records import STANDARD_LEADS, Record, RecordSource, limits
from beatshape.records.files import machine_measurements
from beatshape.records.finding import as_records
from beatshape.records.machine import MEASUREMENTS
from beatshape.records.sliding import sliding_windows

_AMPLITUDES = ("p", "q", "r", "s", "st_j", "st_60", "t")
_DIAGNOSTIC_BAND_HZ = 150.0  # a narrower band lowers R and S
_IN_A_TASK, _WINDOWS_AT_ONCE = 32, 256

Row = dict[str, Any]


def _amplitudes(window: Record) -> Row:
    beats = analyse(window, lowpass=_DIAGNOSTIC_BAND_HZ)
    heights = amplitudes_of(beats)
    return {
        f"{name}_{lead}": round(float(heights[name][row]), 3) + 0.0
        for row, lead in enumerate(beats.leads)
        if lead not in beats.bad_leads
        for name in _AMPLITUDES
    }


def _row(source: RecordSource, start: float, duration: float, with_amplitudes: bool) -> Row:
    row: Row = {"record": source.id}
    row |= {f"machine_{name}": value for name, value in machine_measurements(source).items()}
    try:
        analysed = first_usable(source, start, duration, analyse)
        if with_amplitudes:
            row |= _amplitudes(analysed.window)
    except BeatshapeError as error:
        return row | {"status": str(Status(True, str(error))), "quality": "poor"}
    notes = ["simulated record"] if analysed.window.simulated else []
    row["quality"], why = grade_of(analysed)
    notes += filter(None, [*analysed.warnings, why, *reasons(analysed.beats)])
    row |= {"status": str(Status(False, "; ".join(notes))), "unread": analysed.mostly_unread}
    return row | intervals(analysed.beats)


def _rows(sources: Sequence[RecordSource], *settings: Any) -> list[Row]:
    return [_row(source, *settings) for source in sources]


def _measured(sources: Sequence[RecordSource], compute: Compute, *settings: Any) -> Iterator[Row]:
    tasks = [sources[first : first + _IN_A_TASK] for first in range(0, len(sources), _IN_A_TASK)]
    return chain.from_iterable(compute.map(_rows, tasks, *settings, label="batches of records"))


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    columns = ["record", *USUAL, "status", "quality", *FURTHER]
    if "start" in table:
        columns.append("start")
    if table.columns.str.startswith("machine_").any():
        columns += [f"machine_{name}" for name in MEASUREMENTS]
    standard = (f"{name}_{lead}" for lead in STANDARD_LEADS for name in _AMPLITUDES)
    columns += [name for name in standard if name in table]
    return table.reindex(columns=[*columns, *table.columns.drop(columns, errors="ignore")])


def measure(
    records: Any,
    *,
    start: float = 0.0,
    duration: float = 10.0,
    every: float | None = None,
    amplitudes: bool = False,
    compute: Compute | None = None,
) -> pd.DataFrame:
    """Measure the heart rate, the intervals and the axes of some records.

    Intervals are global: they run from the earliest onset to the latest end in any lead.

    Parameters
    ----------
    records
        One record or several, with any leads.
    start, duration
        The measured window, in seconds.
    every
        Measure a window this often through the whole record. The column ``start`` is added.
    amplitudes
        Whether to add each lead's P, Q, R, S, ST and T in millivolts, as columns such as ``r_V5``.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.

    Returns
    -------
    DataFrame
        A row for each record, with intervals in milliseconds and axes in degrees. What cannot be
        measured is NaN, and ``status`` says why. ``quality`` is ``good``, ``fair`` or ``poor``. If
        a file holds its machine's own measurements, they are in columns such as ``machine_qt``.
    """
    limits.check_window(start, duration)
    sources = [records] if isinstance(records, RecordSource) else list(as_records(records))
    if wrong := [source for source in sources if not isinstance(source, RecordSource)]:
        raise BeatshapeError(
            f"expected records, not {type(wrong[0]).__name__}; "
            "use read_record, find_records or Record.from_array"
        )
    compute, rows = compute or Compute(), list[Row]()
    if every is None:
        rows += _measured(sources, compute, start, duration, amplitudes)
    else:
        windows = chain.from_iterable(sliding_windows(s, start, duration, every) for s in sources)
        # Only so many windows are in memory at a time.
        while batch := list(islice(windows, _WINDOWS_AT_ONCE)):
            starts, parts = zip(*batch, strict=True)
            workers = compute if rows else Compute()  # a short record is done before they start
            measured = _measured(parts, workers, 0.0, duration, amplitudes)
            rows += (row | {"start": at} for row, at in zip(measured, starts, strict=True))
    if unread := [row["record"] for row in rows if row.pop("unread", False)]:
        announce(unread_note(unread, duration))
    return _in_order(pd.DataFrame(rows))
