"""What the cells of a table of signals say, whichever its layout."""

import re
from collections.abc import Iterator
from itertools import dropwhile, pairwise
from typing import NamedTuple
from unicodedata import normalize

from beatshape.records.grid import MISSING, Row, split_unit
from beatshape.records.leads import canonical_lead
from beatshape.records.units import millivolts_per

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[\d:]+:\d\d([.,]\d+)?|-?inf")
LEAD_WORDS = r"(lead|ableitung|d[ée]riva\w+|afleiding|отведение)"
STATED_LEAD = re.compile(rf"{LEAD_WORDS}\W+(.+)", re.IGNORECASE)
FEWEST_SAMPLES = 100


class Table(NamedTuple):
    """Each column's name and unit, the other lines above the samples, and the samples' rows."""

    names: list[str]
    units: list[str]
    notes: list[str]
    rows: Iterator[Row]
    delimiter: str


def name_and_unit(title: str) -> tuple[str, str]:
    name, unit = split_unit(normalize("NFKC", title))
    match = re.fullmatch(r"(.+)[\s_]+(\S+)", name)
    if not unit and match and millivolts_per(match[2]):  # II_mV
        return match[1], match[2]
    return name, unit_in(unit)


def count_leads(cells: list[str]) -> int:
    names = (name_and_unit(cell)[0] for cell in cells if any(map(str.isalpha, cell)))
    return len({canonical_lead(name) for name in names} - {None})


def has_number(cells: list[str]) -> bool:
    return any(re.match(r"[-+−]?[.,]?\d", cell) or cell.lower() == "nan" for cell in cells)


def all_numbers(cells: list[str]) -> bool:
    """Whether this is a row of samples, of which some or all may be marked as missing."""
    written = [normalize("NFKC", cell).lower() for cell in cells if cell]
    known = [cell for cell in written if cell not in MISSING]
    return bool(known or {"nan", "na", "n/a"} & {*written}) and all(map(_NUMBER.fullmatch, known))


def trimmed(cells: list[str]) -> list[str]:
    return list(dropwhile(lambda cell: not cell, cells[::-1]))[::-1]


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2… or 1, 2, 3…, as an index is."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def unit_in(cell: str) -> str:
    """A cell in a row of units, where a dash stands for none."""
    return "" if cell.strip("[]() ") in ("", "-", "–", "—", "--") else cell


def is_index(cells: list[str]) -> bool:
    """Whether a column only ever rises by about the same step, as no signal does."""
    try:
        steps = [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]
    except ValueError:
        return all(":" in cell for cell in cells)
    return len(steps) > 8 and min(steps) > 0 and max(steps) <= 2.01 * min(steps)
