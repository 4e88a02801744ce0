"""Tables on standard output: aligned for a person at a terminal, and CSV for anything else."""

import shutil
import sys
from typing import Any

import pandas as pd

from beatshape._utils.storage import to_csv
from beatshape.cli.main import say

_GAP = "  "
_MANY_COLUMNS = 16


def printable(text: str) -> str:
    """Escaped, so that a name cannot move the cursor or recolour the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _cell(value: Any, digits: str) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return format(value, digits)
    return printable(str(value))


def _column(name: str, values: pd.Series) -> list[str]:
    """The name and the cells, all of one width: numbers to the right, and text to the left."""
    numeric = pd.api.types.is_numeric_dtype(values)
    largest = values.abs().max() if numeric and values.notna().any() else 0
    timed = name.endswith(("_ms", "_seconds", "megabytes"))
    digits = ".1f" if timed else ".3f" if largest < 1e5 else ".4g"
    cells = [_cell(name, ""), *(_cell(value, digits) for value in values.astype(object))]
    width = max(map(len, cells))
    return [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]


def aligned(table: pd.DataFrame, width: int) -> tuple[list[str], int]:
    """The lines of a table, and how many columns of a very wide one are left out."""
    table = table.copy()
    if "status" in table:  # said once for a record, and last, as it may be long
        again = table[["record", "status"]].eq(table[["record", "status"]].shift()).all(axis=1)
        table.loc[again, ["record", "status"]] = ""
        first = [name for name in ("record", "start", "target") if name in table]
        table = table[[*first, *table.columns.drop([*first, "status"]), "status"]]
    if table.shape[1] <= _MANY_COLUMNS:
        columns = [_column(str(name), values) for name, values in table.items()]
    else:
        columns, last = [], _column(str(table.columns[-1]), table.iloc[:, -1])
        for name, values in table.iloc[:, :-1].items():
            columns.append(_column(str(name), values))
            if len(columns) > 2 and sum(len(shown[0]) + len(_GAP) for shown in columns) > width - 8:
                del columns[-1]
                break
        columns.append(last)
    lines = [_GAP.join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return lines, table.shape[1] - len(columns)


def show(table: pd.DataFrame, float_format: str | None = None, header: bool = True) -> None:
    """Print a table. ``float_format`` and ``header`` are the CSV's."""
    if not sys.stdout.isatty():
        print(to_csv(table, header=header, float_format=float_format), end="", flush=True)
        return
    lines, left_out = aligned(table, shutil.get_terminal_size().columns)
    print("\n".join(lines), flush=True)
    if left_out:
        say(f"{left_out} more columns are not shown; use --output, or a pipe, for all of them")
