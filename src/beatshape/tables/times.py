"""Dates with their clock times and time zones, for columns of millions of cells."""

import re
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from beatshape.errors import BeatshapeError
from beatshape.tables import cells
from beatshape.tables.dates import looks_like_a_date, read_dates
from beatshape.tables.titles import time_titles

HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")

# Most cells end in a 24-hour clock. Without it few differ, and each of those is read once.
_DAY_AND_CLOCK = (
    r"(?s)^\s*(?P<day>.*?)(?:[ T_,]+(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d)(?:[.,]\d+)?)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?\s*$"
)
_COMPACT = r"^(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d)?$"
_SPREADSHEET_FRACTION = re.compile(r"\d{5}[.,](\d+)")
_A_ZONE = re.compile(r":\d\d ?([ap]m ?)?(z\b|utc|gmt|[a-z]{1,3}t\b|[-+]\d\d)", re.IGNORECASE)
_SPAN = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+)")
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800, "y": 31_557_600}
_SECONDS |= {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_SECONDS["year"] = _SECONDS["y"]


class Times(NamedTuple):
    """Each cell's calendar ``day`` where it was written, and its ``instant``, both in seconds.

    The instant is NaT for a date without a clock time. It is in UTC where it ``has_zone``.
    """

    day: np.ndarray
    instant: np.ndarray
    has_zone: np.ndarray

    @property
    def earliest(self) -> np.ndarray:
        """The instant, or the start of the day."""
        return np.where(np.isnat(self.instant), self.day, self.instant)

    @property
    def latest(self) -> np.ndarray:
        """The instant, or the end of the day."""
        return np.where(np.isnat(self.instant), self.day + DAY - 1, self.instant)

    def written(self) -> list[str | None]:
        """As ``2020-03-31``, ``2020-03-31 14:05:00``, or in UTC ``2020-03-31 12:05:00Z``."""
        clocks, days = self.instant.astype(str), self.day.astype("M8[D]").astype(str)
        texts = np.where(self.has_zone, np.char.add(clocks, "Z"), clocks)
        texts = np.where(np.isnat(self.instant), days, texts)
        return [None if text == "NaT" else text.replace("T", " ") for text in texts.tolist()]

    def rows(self, rows: Any) -> "Times":
        return Times(*(part[rows] for part in self))

    def rows_or_none(self, rows: np.ndarray) -> "Times":
        """The same, where the row -1 gives no time."""
        day, instant = (np.append(part, np.datetime64("NaT", "s")) for part in self[:2])
        return Times(day, instant, np.append(self.has_zone, False)).rows(rows)

    def hours_since(self, other: "Times") -> np.ndarray:
        """Where either lacks a clock time, the calendar days are counted."""
        exact = (self.instant - other.instant) / HOUR
        return np.where(np.isnan(exact), (self.day - other.day) / HOUR, exact)


def hours_of(span: Any, key: str) -> float:
    """A span such as ``6h`` or ``30 days``, or a ``timedelta``, which the setting ``key`` gives."""
    if hasattr(span, "total_seconds") and span.total_seconds() >= 0:
        return span.total_seconds() / 3600
    match = _SPAN.fullmatch(str(span).strip().lower())
    unit = match and (_SECONDS.get(match[2]) or _SECONDS.get(match[2].removesuffix("s")))
    if not (match and unit):
        raise BeatshapeError(
            f"{key} takes a span such as 30min, 6h, 30d, 2w or 1y, and not {str(span)!r}"
        )
    return float(match[1]) * unit / 3600


def _texts(column: pd.Series) -> pa.Array:
    if not isinstance(column.dtype, pd.StringDtype):
        codes, distinct = pd.factorize(column)
        column = pd.Series(np.array([*map(cells.text_of, distinct), ""], object)[codes])
    texts = pc.fill_null(pa.array(column, pa.large_string(), from_pandas=True), "")
    texts = pc.replace_substring_regex(texts, _COMPACT, r"\1 \2:\3:\4")
    return pc.utf8_rtrim(texts, ":")


def _days_and_clocks(column: pd.Series, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The days, and the seconds into each where it holds a clock time in an unusual form."""
    codes, distinct = pd.factorize(days)
    firsts = np.unique(codes, return_index=True)[1]
    texts = pd.Series(distinct, column.index[firsts], object, column.name)
    cells.refuse_any(
        texts,
        [bool(_A_ZONE.search(text)) for text in texts],
        "has an unsupported time zone format; write it as in 2020-03-31 14:05+02:00",
    )
    written = read_dates(texts.mask(cells.is_among(cells.words(texts), cells.EMPTY_WORDS | {"-"})))
    seconds = np.full(len(texts), np.nan)
    for row, (text, date) in enumerate(zip(texts, written, strict=True)):
        if date and date[10:]:
            seconds[row] = pd.Timedelta(date[11:]).total_seconds()
        elif fraction := _SPREADSHEET_FRACTION.fullmatch(text):
            seconds[row] = round(float(f"0.{fraction[1]}") * _SECONDS["d"])
    cells.refuse_any(texts, seconds > _SECONDS["d"], "has no valid time of day")
    return np.array([(date or "NaT")[:10] for date in written], "M8[s]")[codes], seconds[codes]


def _offset_seconds(zone: str) -> float:
    if not zone:
        return np.nan
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if zone[0] == "-" else 1) * (3600 * int(digits[:2]) + 60 * int(digits[2:]))


def _as_written(column: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's day, the seconds into it, and those by which its zone is ahead of UTC."""
    if pd.api.types.is_datetime64_any_dtype(column):
        local = column.dt.tz_localize(None).to_numpy("M8[s]")
        days, offsets = local.astype("M8[D]").astype("M8[s]"), np.full(len(column), np.nan)
        if column.dt.tz is not None:
            offsets = 3600 * ((local - column.dt.tz_convert(None).to_numpy("M8[s]")) / HOUR)
        return days, 3600 * ((local - days) / HOUR), offsets
    parts = pc.extract_regex(_texts(column), _DAY_AND_CLOCK)

    def part(name: str) -> pd.Series:
        return pc.struct_field(parts, name).to_pandas()

    def numbers(name: str, read: Any) -> np.ndarray:
        codes, distinct = pd.factorize(part(name))
        return np.array([read(text) for text in distinct], float)[codes]

    days, unusual = _days_and_clocks(column, part("day"))
    seconds = 3600 * numbers("hour", lambda text: text or np.nan)
    seconds += 60 * numbers("minute", lambda text: text or 0) + numbers("second", lambda t: t or 0)
    return days, np.where(np.isnan(seconds), unusual, seconds), numbers("zone", _offset_seconds)


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise BeatshapeError(
            f"unknown time zone {name!r}; name one such as Europe/Berlin"
        ) from None


def read_times(column: pd.Series, timezone: str | None = None) -> Times:
    """A column's times. Those that state no zone are in ``timezone``, if that is given.

    A column in which every time is midnight holds dates. The hour that comes twice in autumn is
    taken as its first.
    """
    days, seconds, offsets = _as_written(column)
    if not np.nan_to_num(seconds).any():
        seconds = np.full(len(days), np.nan)
    instants = days + (seconds - np.nan_to_num(offsets)).round().astype("m8[s]")
    has_zone = ~np.isnan(offsets) & ~np.isnat(instants)
    if timezone is None:
        return Times(days, instants, has_zone)
    stated, zone = pd.DatetimeIndex(instants), _zone(timezone)
    local_days = stated.tz_localize("UTC").tz_convert(zone).tz_localize(None).normalize()
    placed = stated.tz_localize(zone, np.ones(len(days), bool), "shift_forward").tz_convert(None)
    return Times(
        np.where(has_zone, local_days.to_numpy("M8[s]"), days),
        np.where(has_zone, instants, placed.to_numpy("M8[s]")),
        ~np.isnat(instants),
    )


def require_one_clock(*columns: Times) -> None:
    """Refuse times of which some state a zone and others do not."""
    zoned = np.concatenate([times.has_zone[~np.isnat(times.instant)] for times in columns])
    if zoned.any() and not zoned.all():
        raise BeatshapeError(
            "some times state a time zone and others do not; give the zone of the others, "
            "as in --timezone Europe/Berlin"
        )


def record_time_title(table: pd.DataFrame) -> str | None:
    """The column of the records' own times: one with a usual title, and with dates in it.

    A column called ``time`` may as well hold the days to an event, or a clock time alone.
    """
    for title in time_titles(table.columns.drop_duplicates(keep=False)):
        filled = table[title][table[title].notna() & (table[title].astype(str) != "")]
        if any(map(looks_like_a_date, filled.iloc[:50])):
            return title
    return None
