"""Writing a command's table to ``--output``, or to standard output."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from beatshape._utils.storage import atomic, claim_file, write_csv
from beatshape.cli.terminal import show
from beatshape.errors import BeatshapeError


def claim_output(arguments: Namespace) -> None:
    """Reserve the file before any work."""
    if arguments.output:
        if Path(arguments.output).suffix.lower() not in (".csv", ".parquet"):
            raise BeatshapeError(f"--output {arguments.output} must end in .csv or .parquet")
        arguments.output = claim_file(arguments.output)


def emit(arguments: Namespace, table: pd.DataFrame, float_format: str | None = None) -> None:
    """Write the table. ``float_format`` is the CSV's."""
    if not arguments.output:
        show(table, float_format)
    elif arguments.output.suffix.lower() == ".csv":
        write_csv(arguments.output, table, float_format)
    elif not table.columns.is_unique:
        twice = table.columns[table.columns.duplicated()][0]
        raise BeatshapeError(
            f"two feature sets both have {twice}; remove one of the two, or write CSV"
        )
    else:
        with atomic(arguments.output) as scratch:
            table.to_parquet(scratch, index=False)
