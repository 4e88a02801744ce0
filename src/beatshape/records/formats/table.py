"""Signals in CSV, TSV, text and workbook tables: from their cells to millivolts at a rate."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from unicodedata import normalize

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import Given, name_leads, require_standard_order
from beatshape.records.filters import stated_highpass
from beatshape.records.formats import table_time
from beatshape.records.formats.table_cells import Table
from beatshape.records.formats.table_layouts import open_table, signal_columns
from beatshape.records.grid import MISSING, SPREADSHEET_ERROR, Row
from beatshape.records.record import Record
from beatshape.records.units import millivolts_per, to_millivolts

_PROBED_ROWS = 2000
_STATED_UNIT = re.compile(r"\b(?:units?|einheit)\b[\s:=,;|\"]*([^\s,;|\"]+)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_AMOUNT = r"(?P<amount>\d*[.,]?\d+(?:e[-+]?\d+)?)"
_VOLTS, _COUNT = r"(?P<unit>[^\W\d]{0,6}v(?:olts?)?)", r"(?:lsb|bit|count|digit|adu|unit|step)s?"
_GAP, _PER = r"[\s:=,;|\"(\[\])]*", r"\s*(?:/|per)\s*"
_RESOLUTIONS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_AMOUNT}{_GAP}{_VOLTS}{_PER}{_COUNT}",
        rf"{_AMOUNT}{_GAP}(?P<inverse>{_COUNT}){_PER}{_VOLTS}\b",
        rf"{_VOLTS}{_PER}{_COUNT}{_GAP}{_AMOUNT}",
        rf"(?P<inverse>{_COUNT}){_PER}{_VOLTS}{_GAP}{_AMOUNT}",
        rf"(?:resolution|auflösung|\blsb|\b1 ?{_COUNT}){_GAP}{_AMOUNT}{_GAP}{_VOLTS}\b",
        rf"(?:resolution|auflösung|\blsb){_GAP}{_VOLTS}{_GAP}{_AMOUNT}",
    )
]


def _number(cell: str) -> float:
    text = re.sub(r"[\s']", "", normalize("NFKC", cell)).replace("−", "-")
    if text.lower() in MISSING:
        return np.nan
    if "," in text and "." in text:  # the earlier mark groups thousands
        text = text.replace("," if text.index(",") < text.index(".") else ".", "")
    return float(text.replace(",", "."))


def _numbers(rows: list[Row], column: int, title: str) -> np.ndarray:
    cells = [row[column] for _, row in rows]
    try:
        return np.array([float(cell) for cell in cells])
    except ValueError:
        pass
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = _number(cell)
        except ValueError:
            raise BeatshapeError(
                f"line {rows[index][0]}: {cell[:30]!r} under {title!r} is not a number"
            ) from None
    return values


def _refuse_grouping(rows: list[Row], columns: list[int]) -> None:
    """Among whole numbers, 1,234 may be a thousand and more, or one and a bit."""
    cells = [(line, row[column]) for line, row in rows for column in columns]
    marked = [(line, cell) for line, cell in cells if "," in cell or "." in cell]
    if marked and all(_GROUPED.fullmatch(cell) for _, cell in marked) and len(marked) < len(cells):
        line, cell = marked[0]
        raise BeatshapeError(
            f"line {line}: {cell!r} may have a decimal or a thousands separator; "
            "save the table without thousands separators"
        )


def _samples(table: Table, columns: list[int]) -> Iterator[Row]:
    """The rows that hold samples. Text is allowed only as a footer."""
    footer = None
    for line, cells in table.rows:
        cells += [""] * (len(table.names) - len(cells))
        if cells[0].startswith("#") and not SPREADSHEET_ERROR.fullmatch(cells[0]):
            continue
        if any(cells[len(table.names) :]):
            raise BeatshapeError(
                f"line {line} has more cells than the header; "
                "if it has decimal commas, separate the columns with semicolons"
            )
        is_text = cells[0][:1].isalpha() and cells[0].lower() not in MISSING | {"inf"}
        if is_text and (0 in columns or not any(cells[column] for column in columns)):
            footer = footer or (line, cells[0])
        elif footer:
            raise BeatshapeError(f"line {footer[0]}: {footer[1][:30]!r} is not a number")
        else:
            yield line, cells


def _times(rows: list[Row], column: int, title: str) -> np.ndarray:
    if ":" not in rows[0][1][column]:
        return _numbers(rows, column, title)
    seconds = np.array([table_time.clock_seconds(row[column]) for _, row in rows], dtype=float)
    return np.unwrap(seconds, period=86400)


def _rate(table: Table, probe: list[Row], given: float | None) -> tuple[float, int | None]:
    """The rate, and the time column if there is one."""
    rate = table_time.stated_rate(table.notes)
    time_column = None
    for column, name in enumerate(table.names):
        unit = table_time.time_unit(name)
        cells = [row[column] for _, row in probe]
        # A column that rarely changes is a date or a wall clock, not the samples' times.
        if unit is None or len(set(cells)) < max(2, len(cells) / 2):
            continue
        step = table_time.check_even(_times(probe, column, name), [line for line, _ in probe])
        time_column = column
        unit = "s" if ":" in cells[0] else unit or table.units[column]
        rate = table_time.rate_from_step(step, unit, rate or given) or rate
        break
    if rate and given and abs(rate - given) > 0.01 * rate:
        raise BeatshapeError(f"the table says {rate:g} Hz and --fs says {given:g}; drop --fs")
    rate = rate or given
    if rate is None:
        cause = "no time column" if time_column is None else "a time column with no unit"
        raise BeatshapeError(f"the table has {cause}; give the sampling rate with --fs")
    return rate, time_column


def _resolution(notes: list[str]) -> float | None:
    """The millivolts of one count, from a line such as ``Resolution: 4.88 uV/LSB``."""
    for match in (pattern.search(line) for pattern in _RESOLUTIONS for line in notes):
        if match and (size := millivolts_per(match["unit"])):
            amount = float(match["amount"].replace(",", "."))
            return amount and (size / amount if "inverse" in match.re.groupindex else size * amount)
    return None


def _scales(table: Table, probe: list[Row], columns: list[int]) -> tuple[list[str], np.ndarray]:
    """Each lead's unit, and the factor that gives it. A stated resolution applies to counts."""
    stated = (match[1] for line in table.notes if (match := _STATED_UNIT.search(line)))
    above = next(filter(millivolts_per, stated), "")
    units, factors = [table.units[column] or above for column in columns], np.ones(len(columns))
    if step := _resolution(table.notes):
        for place, column in enumerate(columns):
            values = _numbers(probe, column, table.names[column])
            whole = np.array_equal(values, values.round(), equal_nan=True)
            if whole and not millivolts_per(units[place]):
                units[place], factors[place] = "mV", step
    return units, factors[:, None]


def windows_of_table(table: Table, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of a table, reading only as many rows as are asked for."""
    candidates = signal_columns(table)
    places, assumed = name_leads([table.names[column] for column in candidates], given.channels)
    columns = [candidates[place] for place in places.values()]
    rows = _samples(table, columns)
    probe = list(islice(rows, _PROBED_ROWS))
    if not probe:
        raise BeatshapeError("the table has a header and no samples")
    if table.delimiter:
        _refuse_grouping(probe, columns)
    rate, time_column = _rate(table, probe, given.fs)
    limits.check_shape(rate, len(columns))
    limits.check_window(start, duration)
    (units, factors), unit = _scales(table, probe, columns), given.unit
    rows = islice(chain(probe, rows), round(start * rate), None)
    while window := list(islice(rows, max(1, round(duration * rate)))):
        if time_column is not None and len(window) > 1:
            times = _times(window, time_column, table.names[time_column])
            table_time.check_even(times, [line for line, _ in window])
        values = np.array([_numbers(window, column, table.names[column]) for column in columns])
        values[np.isinf(values)] = np.nan
        if assumed:
            require_standard_order(values, rate)
        signal = to_millivolts(values * factors, units, unit)
        yield Record(signal, rate, list(places), id="window", highpass=stated_highpass(table.notes))
        unit, assumed = unit or "mV", False  # the first window has settled both


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the table in a file."""
    return windows_of_table(open_table(path), start, duration, given)
