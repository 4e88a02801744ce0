"""The ways in which devices and programs lay out a table of signals."""

import re
from collections.abc import Iterator
from itertools import chain, dropwhile, islice, pairwise, zip_longest
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import ECG_WORDS
from beatshape.records.formats import table_time
from beatshape.records.grid import MISSING, Grid, Row, Sheet, split_unit
from beatshape.records.leads import canonical_lead
from beatshape.records.units import millivolts_per

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[\d:]+:\d\d([.,]\d+)?|-?inf")
_STATED_LEAD = re.compile(
    r"(lead|ableitung|d[ée]riva\w+|afleiding|отведение)\W+(.+)", re.IGNORECASE
)
_WHOLE = r"\d+([.,]0+)?|\d[.,]?\d*[eE]\+?\d+"
_FILLING = " \t,;|\"'"
_FEWEST_SAMPLES = 100


class Table(NamedTuple):
    """Each column's name and unit, the other lines above the samples, and the samples' rows."""

    names: list[str]
    units: list[str]
    notes: list[str]
    rows: Iterator[Row]
    delimiter: str


def _name_and_unit(title: str) -> tuple[str, str]:
    name, unit = split_unit(normalize("NFKC", title))
    match = re.fullmatch(r"(.+)[\s_]+(\S+)", name)
    if not unit and match and millivolts_per(match[2]):  # II_mV
        return match[1], match[2]
    return name, unit


def _count_leads(cells: list[str]) -> int:
    names = (_name_and_unit(cell)[0] for cell in cells if any(map(str.isalpha, cell)))
    return len({canonical_lead(name) for name in names} - {None})


def _heads_one_ecg(cells: list[str]) -> bool:
    """Whether this is a header such as ``timestamp,ecg``, whose other columns may hold text."""
    names = (_name_and_unit(cell)[0].lower() for cell in cells)
    return len(_trimmed(cells)) > 1 and any(name in ECG_WORDS for name in names)


def _has_number(cells: list[str]) -> bool:
    return any(re.match(r"[-+−]?[.,]?\d", cell) or cell.lower() == "nan" for cell in cells)


def _all_numbers(cells: list[str]) -> bool:
    """Whether this is a row of samples, of which some or all may be marked as missing."""
    written = [normalize("NFKC", cell).lower() for cell in cells if cell]
    known = [cell for cell in written if cell not in MISSING]
    return bool(known or {"nan", "na", "n/a"} & {*written}) and all(map(_NUMBER.fullmatch, known))


def _trimmed(cells: list[str]) -> list[str]:
    return list(dropwhile(lambda cell: not cell, cells[::-1]))[::-1]


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2… or 1, 2, 3…, as an index is."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _is_units_row(cells: list[str], leads: list[int]) -> bool:
    def is_text(cell: str) -> bool:
        return cell.lower() not in MISSING and not _has_number([cell])

    under_leads = [cells[column] for column in leads]
    telling = under_leads if _has_number(cells) else cells  # an index may number this row too
    return not _has_number(under_leads) and any(map(is_text, telling))


def by_columns(grid: Grid) -> Table:
    """A column per lead under a header, and perhaps a row of units."""
    header, first = grid.header, list(islice(grid.rows, 2))
    limits.check_shape(limits.MIN_RATE_HZ, sum(map(bool, header)))
    if header[0] == "#" and grid.delimiter == " ":  # as numpy.savetxt writes it
        del header[0]
    elif len(first) == 2 and all(len(_trimmed(cells)) == len(header) + 1 for _, cells in first):
        header[:0] = (
            ["index"] if _counts_up([cells[0] for _, cells in first]) else []
        )  # R's row names
    names, units = map(list, zip(*map(_name_and_unit, header), strict=True))
    leads = [column for column, name in enumerate(names) if canonical_lead(name)]
    leads = leads or [column for column, name in enumerate(names) if name.lower() in ECG_WORDS]
    if first and leads and _is_units_row(first[0][1], leads):
        units = [unit or other for unit, other in zip(units, first.pop(0)[1], strict=False)]
    return Table(names, units, grid.preamble, chain(first, grid.rows), grid.delimiter)


def _labchart(sheet: Sheet) -> Table | None:
    """Lines such as ``ChannelTitle=`` above the samples, often with a column of times."""
    grid = sheet.grid(lambda cells: len(cells) if cells and cells[0] == "ChannelTitle=" else 0)
    if grid is None:
        return None
    fields, notes, names = {}, list(grid.preamble), _trimmed(grid.header[1:])
    row = next(grid.rows, None)
    while row and row[1][0].endswith("="):
        fields[row[1][0]], row = row[1][1:], next(grid.rows, None)
    notes += [" ".join([key, *cells]) for key, cells in fields.items() if key == "Interval="]
    stated = zip_longest(names, fields.get("UnitName=", []), fields.get("Range=", []), fillvalue="")
    units = [unit.strip("*") or span.rpartition(" ")[2] for _, unit, span in stated][: len(names)]

    def bare(rows: Iterator[Row]) -> Iterator[Row]:
        """A comment follows the sample at which it was made, and the times add nothing."""
        for line, cells in rows:
            end = next((n for n, cell in enumerate(cells) if cell.startswith("#")), len(cells))
            if any(cells[before:end]):
                yield line, cells[before:end]

    first = [cell for cell in _trimmed(row[1]) if not cell.startswith("#")] if row else []
    before = min(max(0, len(first) - len(names)), 2)
    rows = bare(chain([row] if row else [], grid.rows))
    return Table([split_unit(name)[0] for name in names], units, notes, rows, grid.delimiter)


def _bare_numbers(sheet: Sheet) -> tuple[Grid, list[Row]] | None:
    """The table from its first row of numbers on, and its first rows."""
    if (grid := sheet.grid(_all_numbers, headed=False)) is None:
        return None
    probe = list(islice(grid.rows, 50))
    rows = [_trimmed(cells) for _, cells in probe[1:]]
    halves = all(
        len(row) <= 2 and "." not in row[0] and "".join(row[1:] or "0").isdecimal() for row in rows
    )
    if grid.delimiter == "," and rows and halves and not _is_index([row[0] for row in rows]):
        # One column with decimal commas. Two channels of counts would have a title for each.
        titles = _trimmed(next(filter(any, reversed(grid.above)), []))
        setting = _has_number(titles) or _STATED_LEAD.fullmatch(",".join(titles))
        if len(titles) != 2 or setting or millivolts_per(titles[1]):
            probe = [*map(_rejoined, probe)]
            grid.rows = map(_rejoined, grid.rows)
    grid.rows = chain(list(probe), grid.rows)
    return grid, probe


def _rejoined(row: Row) -> Row:
    return row[0], [",".join(_trimmed(row[1]))]


def _is_index(cells: list[str]) -> bool:
    """Whether a column only ever rises by about the same step, as no signal does."""
    try:
        steps = [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]
    except ValueError:
        return all(":" in cell for cell in cells)
    return len(steps) > 8 and min(steps) > 0 and max(steps) <= 2.01 * min(steps)


def _biopac(grid: Grid, probe: list[Row]) -> Table | None:
    """The number of channels, then each one's name and unit on a line, and their lengths."""
    lines = [line.strip(_FILLING) for line in grid.preamble]
    counts = (re.fullmatch(r"(\d+) channels?", line) for line in lines)
    place, count = next(((n, int(match[1])) for n, match in enumerate(counts) if match), (0, 0))
    described = lines[place + 1 : place + 1 + 2 * count]
    if not count or len(described) < 2 * count:
        return None
    titles = next(filter(any, reversed(grid.above)), [])
    numbered = sorted((int(t[2:]), n) for n, t in enumerate(titles) if re.fullmatch(r"CH\d+", t))
    columns = [column for _, column in numbered]
    if len(columns) != count:  # any column of times comes first, and adds nothing
        width = max(count, *(len(_trimmed(cells)) for _, cells in probe))
        columns = list(range(width - count, width))
    lengths = [float(cell.replace(",", ".")) for cell in probe[0][1] if re.fullmatch(_WHOLE, cell)]
    if len(lengths) == count and min(lengths) >= _FEWEST_SAMPLES:
        next(grid.rows)
    picked = ((line, ["".join(cells[n : n + 1]) for n in columns]) for line, cells in grid.rows)
    rows = (row for row in picked if any(row[1]))
    names = [name.partition("(")[0] for name in described[::2]]
    return Table(names, described[1::2], lines[:place], rows, grid.delimiter)


def _watch(grid: Grid, probe: list[Row]) -> Table | None:
    """One column of samples, under lines that each give a setting, such as ``Lead,Lead I``."""
    lines = [line.strip(_FILLING) for line in grid.preamble]
    values = (match[2] for line in lines if (match := _STATED_LEAD.fullmatch(line)))
    leads = (canonical_lead(value) or canonical_lead(value.split()[-1]) for value in values)
    lead = next(filter(None, leads), None)
    if lead is None or any(any(cells[1:]) for _, cells in probe):
        return None
    words = (re.split(r"[\s,;|:=\"]+", line)[-1] for line in reversed(lines))
    unit = next((word for word in words if millivolts_per(word)), "")
    return Table([lead], [unit], lines, grid.rows, grid.delimiter)


def _by_rows(sheet: Sheet) -> Table | None:
    """A row per lead, with or without its name before it; perhaps one of times or of indices."""

    def long(cells: list[str]) -> bool:
        return len(cells) > _FEWEST_SAMPLES and _all_numbers(cells[2:_FEWEST_SAMPLES])

    if (grid := sheet.grid(long, headed=False)) is None:
        return None
    if any(len(cells) > _FEWEST_SAMPLES and _count_leads(cells) for cells in grid.above):
        return None  # it has very many columns, under a header
    rows = [cells for _, cells in islice(grid.rows, limits.MAX_CHANNELS + 2)]
    limits.check_shape(limits.MIN_RATE_HZ, len(rows) - 1)
    labelled = not all(_all_numbers(cells[:1]) for cells in rows)
    if _counts_up(rows[0][labelled : labelled + 50]):  # pandas numbers the columns
        del rows[0]
    titles = [cells[0] * labelled for cells in rows]
    samples = zip_longest(*(cells[labelled:] for cells in rows), fillvalue="")
    columns = ((number, list(cells)) for number, cells in enumerate(samples, 1) if any(cells))
    return by_columns(Grid(grid.preamble, titles, columns, grid.delimiter))


def _unnamed(grid: Grid, probe: list[Row]) -> Table:
    """Numbers under no header, or under one that names no lead."""
    width = max(len(_trimmed(cells)) for _, cells in probe)
    limits.check_shape(limits.MIN_RATE_HZ, width)
    above = [cells for cells in map(_trimmed, grid.above) if cells and cells != ["#"]]
    above = [cells[1:] if cells[0] == "#" else cells for cells in above[-2:]]
    titles, units = [""] * width, [""] * width
    if above and len(above[-1]) == width and millivolts_per(above[-1][-1]) and above[:-1]:
        units = above.pop() if len(above[-2]) == width else units
    if above and len(above[-1]) == width and (width > 1 or not re.search(r"[:=\d]", above[-1][0])):
        titles = above[-1]
    elif len(numbers := [cell for cell in probe[0][1] if cell]) > 2 and _counts_up(numbers):
        del probe[0]  # pandas numbers the columns
        next(grid.rows)
    names, stated_units = map(list, zip(*map(_name_and_unit, titles), strict=True))
    if width > 1 and not names[0] and _is_index([cells[0] for _, cells in probe]):
        names[0] = "time"
    units = [first or second for first, second in zip(stated_units, units, strict=True)]
    units = [
        unit or (name if millivolts_per(name) else "")
        for name, unit in zip(names, units, strict=True)
    ]
    return Table(names, units, grid.preamble, grid.rows, grid.delimiter)


def open_table(path: Path) -> Table:
    """The table of signals in a file, whichever its layout."""
    sheet = Sheet(path)
    if table := _labchart(sheet) or _by_rows(sheet):
        return table
    numbers = _bare_numbers(sheet)
    if numbers and (table := _biopac(*numbers) or _watch(*numbers)):
        return table
    if grid := sheet.grid(_count_leads):
        return by_columns(grid)
    if numbers:
        return _unnamed(*numbers)
    if grid := sheet.grid(_heads_one_ecg):
        return by_columns(grid)
    raise BeatshapeError("no header with lead names, and no rows of numbers")


def signal_columns(table: Table) -> list[int]:
    """The columns that may hold a lead: all but those of times and indices."""
    return [
        column
        for column, name in enumerate(table.names)
        if table_time.time_unit(name) is None
        and not re.fullmatch(r"index|n|no|sample|samples|sample ?#", name.lower())
    ]
