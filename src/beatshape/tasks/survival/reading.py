"""From a labels table's columns of the event, the time and a competing event, to labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.tables import cells
from beatshape.tables.conventions import Conventions
from beatshape.tables.inference import blanked, typed
from beatshape.tables.schema import DATE, NUMBER, ColumnType
from beatshape.tables.titles import find_title, require_title
from beatshape.tables.units import is_unit, unit_key
from beatshape.tasks.reading import Outcome, read_outcome
from beatshape.tasks.survival.censoring import CENSORED, COMPETING
from beatshape.tasks.survival.task import Survival

_DATE_TITLES = ("date", "ecg date", "record date", "recording date")
_SPREADSHEET_DAYS = (30_000, 60_000)  # from 1982 to 2064


@dataclass(frozen=True)
class TimeToEvent:
    """The settings ``data.time``, ``data.horizon``, ``data.competing`` and ``data.date``."""

    time: Any = None
    horizon: Any = None
    competing: Any = None
    date: Any = None

    def is_asked(self, kind: str | None) -> bool:
        """Whether the outcome is a time to an event. Settings that do not fit that are refused."""
        if self.time is None:
            given = [f"data.{name}" for name, value in vars(self).items() if value is not None]
            given += ["data.kind=survival"] if kind == Survival.kind else []
            if given:
                raise BeatshapeError(
                    f"{given[0]} needs the column of the times; name it with data.time"
                )
            return False
        if kind not in (None, Survival.kind):
            raise BeatshapeError(
                f"data.time implies survival, but data.kind is {kind}; remove one of the two"
            )
        Survival(horizon=self.horizon).require_horizon()
        return True


def _days(column: pd.Series, conventions: Conventions) -> tuple[np.ndarray, ColumnType]:
    """Whole days, since a date of death seldom has a time of day."""
    values, column_type = typed(column, conventions, DATE)
    return np.array([(day or "NaT")[:10] for day in values], "M8[D]"), column_type


def _start_title(table: pd.DataFrame, asked: TimeToEvent, end_title: str) -> str:
    others = table.columns.drop(end_title)
    if asked.date is not None:
        return require_title(others, asked.date, "data.date")
    for name in _DATE_TITLES:
        if (title := find_title(others, name)) is not None:
            return title
    raise BeatshapeError(
        f"{end_title!r} holds dates, which are counted from each record's date; name that column "
        "with data.date"
    )


def _times(
    table: pd.DataFrame, asked: TimeToEvent, conventions: Conventions
) -> tuple[np.ndarray, str, ColumnType]:
    """Each row's time, the times' unit, and their column's type."""
    column = table[require_title(table, asked.time, "data.time")]
    title = str(column.name)
    if asked.date is not None or typed(column, conventions).type.type == DATE:
        ends, column_type = _days(column, conventions)
        start_title = _start_title(table, asked, title)
        times = (ends - _days(table[start_title], conventions)[0]) / np.timedelta64(1, "D")
        complaint = f"is before the record's {start_title!r}; correct it, or leave that record out"
        cells.refuse_any(column, times < 0, complaint)
        return times, "days", column_type
    values, column_type = typed(column, conventions, NUMBER)
    times = values.to_numpy(float)
    cells.refuse_any(
        column,
        times < 0,
        "is a negative time; count from the record, and leave out those whose event came before it",
    )
    if (
        column_type.low is not None
        and _SPREADSHEET_DAYS[0] < column_type.low <= column_type.high < _SPREADSHEET_DAYS[1]
        and asked.horizon < column_type.low
    ):
        raise cells.refusal(
            column,
            np.nanargmin(times),
            "looks like a spreadsheet's date; "
            "if it is, name the column of the records' dates with data.date",
        )
    unit = column_type.unit or (title if is_unit(title) else "")
    return times, unit_key(unit), replace(column_type, type=NUMBER)


def _event(column: pd.Series, conventions: Conventions, positive: Any) -> Outcome:
    if positive is None and set(cells.words(column)) - {""} == {"0", "1", "2"}:
        raise BeatshapeError(
            f"{column.name!r} holds 0, 1 and 2; if 2 is a competing event, add data.competing=2, "
            "and otherwise name the value that marks the event with data.positive"
        )
    return read_outcome(column.to_frame(), conventions, "binary", positive)


def _require_censoring_times(
    censored: np.ndarray, with_event: np.ndarray, asked: TimeToEvent
) -> None:
    """A date of death is empty for the living, and leaving them out would inflate every risk."""
    lacking = np.isnan(censored).sum()
    if lacking > len(censored) / 2 and np.isnan(with_event).sum() < len(with_event) / 2:
        raise BeatshapeError(
            f"{asked.time!r} is empty for {lacking} of the {len(censored)} records without the "
            "event; for those, give the end of their follow-up in the same column"
        )


def read_follow_up(
    table: pd.DataFrame,
    titles: list[str],
    asked: TimeToEvent,
    conventions: Conventions,
    positive: Any,
) -> Outcome:
    """The outcome whose event is in the one column of ``titles``.

    ``asked.competing`` is a value in that column, or another column of yes and no. The time is to
    whichever came first, so where both are marked the event counts.
    """
    if len(titles) != 1:
        raise BeatshapeError(f"data.time takes one event, and data.target names {len(titles)}")
    column = table[titles[0]]
    is_competing = np.zeros(len(table), bool)
    is_known = np.ones(len(table), bool)
    further: tuple[ColumnType, ...] = ()
    if asked.competing is not None:
        is_competing = cells.words(column) == cells.word(asked.competing)
        if is_competing.any():
            column = blanked(column, is_competing)
        elif (title := find_title(table.columns.drop(titles), asked.competing)) is not None:
            other = read_outcome(table[[title]], conventions, "binary")
            is_competing, is_known, further = other.labels == 1, other.known, other.columns
        else:
            raise BeatshapeError(
                f"data.competing names {str(asked.competing)!r}, which is neither a column nor a "
                f"value under {titles[0]!r}"
            )
    event = _event(column, conventions, positive)
    times, unit, time_type = _times(table, asked, conventions)
    is_event = event.known & (event.labels == 1)
    status = np.where(is_event, 1, COMPETING * is_competing)
    is_known = is_event | (is_known & (event.known | (is_competing & (not further))))
    _require_censoring_times(times[is_known & (status == CENSORED)], times[is_event], asked)
    return event._replace(
        labels=np.column_stack([times, status]),
        known=is_known & ~np.isnan(times),
        kind=Survival.kind,
        columns=(*event.columns, time_type, *further),
        settings={"horizon": asked.horizon, "time_unit": unit},
    )
