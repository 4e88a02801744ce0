"""The tables that LabChart, Biopac and watches export."""

import re
from collections.abc import Iterator
from itertools import chain, islice, zip_longest

from beatshape.errors import BeatshapeError
from beatshape.records.formats import table_time
from beatshape.records.formats.table_cells import (
    FEWEST_SAMPLES,
    LEAD_WORDS,
    STATED_LEAD,
    Table,
    all_numbers,
    count_leads,
    is_index,
    trimmed,
)
from beatshape.records.grid import Grid, Row, Sheet, split_unit
from beatshape.records.leads import canonical_lead
from beatshape.records.units import millivolts_per

_WHOLE = r"\d+([.,]0+)?|\d[.,]?\d*[eE]\+?\d+"
_FILLING = " \t,;|\"'"


def labchart_table(sheet: Sheet) -> Table | None:
    """Lines such as ``ChannelTitle=`` above the samples, often with a column of times."""
    grid = sheet.grid(lambda cells: len(cells) if cells and cells[0] == "ChannelTitle=" else 0)
    if grid is None:
        return None
    fields, notes, names = {}, list(grid.preamble), trimmed(grid.header[1:])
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

    first = [cell for cell in trimmed(row[1]) if not cell.startswith("#")] if row else []
    before = min(max(0, len(first) - len(names)), 2)
    rows = bare(chain([row] if row else [], grid.rows))
    return Table([split_unit(name)[0] for name in names], units, notes, rows, grid.delimiter)


def biopac_table(grid: Grid, probe: list[Row]) -> Table | None:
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
        width = max(count, *(len(trimmed(cells)) for _, cells in probe))
        columns = list(range(width - count, width))
    lengths = [float(cell.replace(",", ".")) for cell in probe[0][1] if re.fullmatch(_WHOLE, cell)]
    if len(lengths) == count and min(lengths) >= FEWEST_SAMPLES:
        next(grid.rows)
    picked = ((line, ["".join(cells[n : n + 1]) for n in columns]) for line, cells in grid.rows)
    rows = (row for row in picked if any(row[1]))
    names = [name.partition("(")[0] for name in described[::2]]
    return Table(names, described[1::2], lines[:place], rows, grid.delimiter)


def _last_unit(lines: list[str]) -> str:
    words = (word for line in reversed(lines) for word in re.split(r"[\s,;|:=\"]+", line)[:0:-1])
    return next((word for word in words if millivolts_per(word)), "")


def _stated_lead(line: str) -> str | None:
    match = STATED_LEAD.fullmatch(line.strip(_FILLING))
    if match is None:
        return None
    return canonical_lead(match[2]) or canonical_lead(match[2].split()[-1])


def watch_table(grid: Grid, probe: list[Row]) -> Table | None:
    """One column of samples, under lines that each give a setting, such as ``Lead,Lead I``."""
    lines = [line.strip(_FILLING) for line in grid.preamble]
    lead = next(filter(None, map(_stated_lead, lines)), None)
    if lead is None or any(any(cells[1:]) for _, cells in probe):
        return None
    rows = (row for row in grid.rows if "".join(row[1]).strip(_FILLING))
    return Table([lead], [_last_unit(lines)], lines, rows, grid.delimiter)


def _lead_setting(cells: list[str]) -> str | None:
    """The lead of a row in which one cell says ``Lead`` and a later one which."""
    for place, cell in enumerate(cells):
        if re.fullmatch(LEAD_WORDS, cell, re.IGNORECASE) and count_leads(cells) == 1:
            return next(filter(None, map(canonical_lead, cells[place:])), None)
    return None


def widened_watch_table(sheet: Sheet) -> Table | None:
    """A watch's export to which a spreadsheet has added columns: empty, of text or of indices."""
    grid = sheet.grid(lambda cells: bool(_lead_setting(cells)))
    if grid is None or not table_time.stated_rate(grid.preamble):
        return None
    probe, lines = list(islice(grid.rows, 60)), list(grid.preamble)
    columns = zip_longest(*(cells for _, cells in probe[10:]), fillvalue="")
    numeric = [n for n, c in enumerate(map(list, columns)) if all_numbers(c) and not is_index(c)]
    if len(numeric) != 1:
        raise BeatshapeError(
            f"it states one lead, and has {len(numeric)} columns of samples; "
            "keep only that lead's column"
        )
    (column,) = numeric
    while not all_numbers(probe[0][1][column : column + 1]):
        lines.append(",".join(probe.pop(0)[1]))
    rows = ((line, cells[column : column + 1]) for line, cells in chain(probe, grid.rows))
    names, samples = [str(_lead_setting(grid.header))], (row for row in rows if any(row[1]))
    return Table(names, [_last_unit(lines)], lines, samples, grid.delimiter)
