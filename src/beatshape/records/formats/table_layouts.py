"""Finding the table of signals in a file: by columns, by rows, unnamed, or a device's export."""

import re
from itertools import chain, islice, zip_longest
from pathlib import Path

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import ECG_WORDS
from beatshape.records.formats import table_time
from beatshape.records.formats.table_cells import (
    FEWEST_SAMPLES,
    STATED_LEAD,
    Table,
    all_numbers,
    count_leads,
    counts_up,
    has_number,
    is_index,
    name_and_unit,
    trimmed,
    unit_in,
)
from beatshape.records.formats.table_exports import (
    biopac_table,
    labchart_table,
    watch_table,
    widened_watch_table,
)
from beatshape.records.grid import MISSING, Grid, Row, Sheet
from beatshape.records.leads import canonical_lead
from beatshape.records.units import millivolts_per


def _heads_one_ecg(cells: list[str]) -> bool:
    """Whether this is a header such as ``timestamp,ecg``, whose other columns may hold text."""
    names = (name_and_unit(cell)[0].lower() for cell in cells)
    return len(trimmed(cells)) > 1 and any(name in ECG_WORDS for name in names)


def _is_units_row(cells: list[str], leads: list[int]) -> bool:
    def is_text(cell: str) -> bool:
        return cell.lower() not in MISSING and not has_number([cell])

    if any(cells) and not any(map(unit_in, cells)) and "-" in cells:
        return True
    under_leads = [cells[column] for column in leads]
    telling = under_leads if has_number(cells) else cells  # an index may number this row too
    return not has_number(under_leads) and any(map(is_text, telling))


def by_columns(grid: Grid) -> Table:
    """A column per lead under a header, and perhaps a row of units."""
    header, first = grid.header, list(islice(grid.rows, 2))
    limits.check_shape(limits.MIN_RATE_HZ, sum(map(bool, header)))
    if header[0] == "#" and grid.delimiter == " ":  # as numpy.savetxt writes it
        del header[0]
    elif len(first) == 2 and all(len(trimmed(cells)) == len(header) + 1 for _, cells in first):
        header[:0] = (
            ["index"] if counts_up([cells[0] for _, cells in first]) else []
        )  # R's row names
    names, units = map(list, zip(*map(name_and_unit, header), strict=True))
    leads = [column for column, name in enumerate(names) if canonical_lead(name)]
    leads = leads or [column for column, name in enumerate(names) if name.lower() in ECG_WORDS]
    if first and leads and _is_units_row(first[0][1], leads):
        units = [
            unit or unit_in(other) for unit, other in zip(units, first.pop(0)[1], strict=False)
        ]
    return Table(names, units, grid.preamble, chain(first, grid.rows), grid.delimiter)


def _bare_numbers(sheet: Sheet) -> tuple[Grid, list[Row]] | None:
    """The table from its first row of numbers on, and its first rows."""
    if (grid := sheet.grid(all_numbers, headed=False)) is None:
        return None
    probe = list(islice(grid.rows, 50))
    rows = [trimmed(cells) for _, cells in probe[1:]]
    halves = all(
        len(row) <= 2 and "." not in row[0] and "".join(row[1:] or "0").isdecimal() for row in rows
    )
    if grid.delimiter == "," and rows and halves and not is_index([row[0] for row in rows]):
        # One column with decimal commas. Two channels of counts would have a title for each.
        titles = trimmed(next(filter(any, reversed(grid.above)), []))
        setting = has_number(titles) or STATED_LEAD.fullmatch(",".join(titles))
        if len(titles) != 2 or setting or millivolts_per(titles[1]):
            probe = [*map(_rejoined, probe)]
            grid.rows = map(_rejoined, grid.rows)
    grid.rows = chain(list(probe), grid.rows)
    return grid, probe


def _rejoined(row: Row) -> Row:
    return row[0], [",".join(trimmed(row[1]))]


def _by_rows(sheet: Sheet) -> Table | None:
    """A row per lead, with or without its name before it; perhaps one of times or of indices."""

    def long(cells: list[str]) -> bool:
        return len(cells) > FEWEST_SAMPLES and all_numbers(cells[2:FEWEST_SAMPLES])

    if (grid := sheet.grid(long, headed=False)) is None:
        return None
    if any(len(cells) > FEWEST_SAMPLES and count_leads(cells) for cells in grid.above):
        return None  # it has very many columns, under a header
    rows = [cells for _, cells in islice(grid.rows, limits.MAX_CHANNELS + 2)]
    limits.check_shape(limits.MIN_RATE_HZ, len(rows) - 1)
    labelled = not all(all_numbers(cells[:1]) for cells in rows)
    if counts_up(rows[0][labelled : labelled + 50]):  # pandas numbers the columns
        del rows[0]
    titles = [cells[0] * labelled for cells in rows]
    samples = zip_longest(*(cells[labelled:] for cells in rows), fillvalue="")
    columns = ((number, list(cells)) for number, cells in enumerate(samples, 1) if any(cells))
    return by_columns(Grid(grid.preamble, titles, columns, grid.delimiter))


def _unnamed(grid: Grid, probe: list[Row]) -> Table:
    """Numbers under no header, or under one that names no lead."""
    width = max(len(trimmed(cells)) for _, cells in probe)
    limits.check_shape(limits.MIN_RATE_HZ, width)
    above = [cells for cells in map(trimmed, grid.above) if cells and cells != ["#"]]
    above = [cells[1:] if cells[0] == "#" else cells for cells in above[-2:]]
    titles, units = [""] * width, [""] * width
    if above and len(above[-1]) == width and any(map(millivolts_per, above[-1])) and above[:-1]:
        units = [*map(unit_in, above.pop())] if len(above[-2]) == width else units
    if above and len(above[-1]) == width and (width > 1 or not re.search(r"[:=\d]", above[-1][0])):
        titles = above[-1]
    elif len(numbers := [cell for cell in probe[0][1] if cell]) > 2 and counts_up(numbers):
        del probe[0]  # pandas numbers the columns
        next(grid.rows)
    names, stated_units = map(list, zip(*map(name_and_unit, titles), strict=True))
    if width > 1 and not names[0] and is_index([cells[0] for _, cells in probe]):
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
    if table := labchart_table(sheet) or _by_rows(sheet):
        return table
    numbers = _bare_numbers(sheet)
    if numbers and (table := biopac_table(*numbers) or watch_table(*numbers)):
        return table
    if table := widened_watch_table(sheet):
        return table
    if grid := sheet.grid(count_leads):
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
