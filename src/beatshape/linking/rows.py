"""Each record's row of the table, by the rule that was asked for."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError, announce
from beatshape.linking import pairing
from beatshape.linking.follow_up import follow_up
from beatshape.linking.pairing import NO_ROW, Dated
from beatshape.linking.request import DIRECTIONS, Request
from beatshape.linking.sides import Side, added_columns
from beatshape.tables import cells
from beatshape.tables.dates import looks_like_a_date
from beatshape.tables.times import Times, hours_of, read_times, require_one_clock
from beatshape.tables.titles import find_title


class Linked(NamedTuple):
    """For each record: its new ``columns``, its row, and the hours from it to that row."""

    columns: dict[str, Any]
    rows: np.ndarray
    hours: np.ndarray | None
    lost: dict[str, np.ndarray]


def _times_of(table: pd.DataFrame, name: Any, request: Request) -> Times:
    return read_times(table[find_title(table, name)], request.timezone)


def _differing(rows: Side, keys: list[np.ndarray], titles: list[str]) -> np.ndarray:
    """The mask of the rows whose ``keys`` are those of another row with other values."""
    same = pd.DataFrame(dict(enumerate([rows.patients, *keys])))
    tied = np.flatnonzero(same.duplicated(keep=False))
    groups = same.iloc[tied].groupby(list(same), dropna=False).ngroup().to_numpy()
    values = (
        rows.table[titles].iloc[tied].reset_index(drop=True).set_axis(range(len(titles)), axis=1)
    )
    distinct = np.bincount(values.assign(group=groups).drop_duplicates()["group"])
    differs = np.zeros(len(same), bool)
    differs[tied] = distinct[groups] > 1
    return differs


def _by_patient(records: Side, rows: Side, titles: list[str]) -> np.ndarray:
    cells.refuse_any(
        rows.table.iloc[:, 0],
        _differing(rows, [], titles),
        "has several rows that differ; choose among them with --time or --where",
    )
    return pairing.first_of_each(records.patients, rows.patients, np.arange(len(rows.patients)))


def _by_time(
    ours: Dated, rows: Side, titles: list[str], request: Request
) -> tuple[np.ndarray, np.ndarray]:
    """Each record's row, and the hours to it."""
    theirs = Dated(rows.patients, _times_of(rows.table, request.time, request))
    require_one_clock(ours.times, theirs.times)
    if request.how in DIRECTIONS:
        matches = pairing.nearest(ours, theirs, DIRECTIONS[request.how])
    elif request.how == "during":
        ends = _times_of(rows.table, request.end, request)
        require_one_clock(ours.times, ends)
        matches = pairing.containing(ours, theirs, ends)
    else:
        matches = pairing.at_an_end(ours.patients, theirs, last=request.how == "last")
    times = theirs.times.rows_or_none(matches)
    hours = times.hours_since(ours.times)
    if request.within is not None:
        limit = hours_of(request.within, "--within")
        matches = np.where(np.abs(hours) <= limit, matches, NO_ROW)
        by_day = np.sum((matches != NO_ROW) & np.isnat(times.instant - ours.times.instant))
        if by_day and limit < 24:
            announce(
                f"For {cells.counted(by_day, 'record')} a date has no clock time, so the row is of "
                f"the same day, and the two may be more than {request.within} apart."
            )
    is_tied = _differing(rows, [theirs.times.earliest], titles)
    if count := is_tied[matches[matches != NO_ROW]].sum():
        announce(
            f"For {cells.counted(count, 'record')}, several rows that differ have the same time, "
            "and the first in the table is taken. --where chooses rows by their values."
        )
    return matches, np.where(matches == NO_ROW, np.nan, hours)


def _ends_of_follow_up(records: Side, rows: Side, request: Request) -> Times:
    """From the table, or else from the records' own column, or one date for all."""
    if find_title(rows.table, request.end) is not None:
        contacts = Dated(rows.patients, _times_of(rows.table, request.end, request))
        return contacts.times.rows_or_none(pairing.at_an_end(records.patients, contacts, last=True))
    if find_title(records.table, request.end) is not None:
        return _times_of(records.table, request.end, request)
    if not looks_like_a_date(request.end):
        raise BeatshapeError(f"--end names {request.end!r}, which is neither a column nor a date")
    date = read_times(pd.Series([str(request.end)], name="--end"), request.timezone)
    return date.rows(np.zeros(len(records.patients), int))


def _followed(
    records: Side, ours: Dated, rows: Side, is_chosen: np.ndarray, request: Request
) -> Linked:
    dates = _times_of(rows.table[is_chosen], request.time, request)
    firsts = pairing.at_an_end(ours.patients, Dated(rows.patients[is_chosen], dates), last=False)
    ends = _ends_of_follow_up(records, rows, request)
    require_one_clock(ours.times, dates, ends)
    beyond = 0.0 if request.beyond is None else hours_of(request.beyond, "--beyond")
    blanking = None if request.blanking is None else hours_of(request.blanking, "--blanking")
    followed = follow_up(ours.times, dates.rows_or_none(firsts), ends, beyond, blanking)
    columns = {"event": followed.has_event.astype(int), "days": followed.days.round(4)}
    # A patient has one first event, so it stands for the row.
    return Linked(columns, ours.patients, 24 * followed.days, followed.lost)


def _taken(column: pd.Series, rows: np.ndarray) -> Any:
    """Those cells, and a gap for -1. Whole numbers stay whole."""
    if pd.api.types.is_integer_dtype(column) or pd.api.types.is_bool_dtype(column):
        column = column.convert_dtypes()
    return column.array.take(rows, allow_fill=True)


def link_rows(left: Side, ours: Dated, rows: Side, chosen: np.ndarray, request: Request) -> Linked:
    """``chosen`` marks the ``rows`` that may be an event."""
    if request.how == "follow-up":
        return _followed(left, ours, rows, chosen, request)
    added, hours = added_columns(rows.table, request), None
    if request.how == "patient":
        matches = _by_patient(left, rows, list(added.values()))
    else:
        matches, hours = _by_time(ours, rows, list(added.values()), request)
    columns = {new: _taken(rows.table[old], matches) for new, old in added.items()}
    return Linked(columns, matches, hours, {})
