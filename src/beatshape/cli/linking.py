"""``beatshape index`` and ``beatshape link``."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from beatshape import linking
from beatshape.cli.main import say
from beatshape.cli.writing import claim_output, emit
from beatshape.errors import BeatshapeError
from beatshape.tables.flow import flow_of, write_flow


def _finish(arguments: Namespace, table: pd.DataFrame) -> None:
    emit(arguments, table, "%.15g")
    if arguments.output:
        write_flow(table, arguments.output)
    say("\n".join(step.in_words() for step in flow_of(table)))


def index(arguments: Namespace) -> None:
    """A row for each record, with its patient and its time."""
    claim_output(arguments)
    names = ("record", "patient", "time", "fs", "unit", "channels")
    options = {name: getattr(arguments, name) for name in names}
    _finish(arguments, linking.index(arguments.folder, arguments.list, **options))


def _where(tests: list[str]) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for test in tests:
        title, equals, values = test.partition("=")
        if not equals:
            raise BeatshapeError(f"--where takes COLUMN=VALUE, as in itemid=50971, not {test!r}")
        where.setdefault(title, []).extend(values.split(","))
    return where


def link(arguments: Namespace) -> None:
    """The records with the columns of their rows in a dated table."""
    if arguments.output and Path(arguments.output).resolve() == Path(arguments.table).resolve():
        raise BeatshapeError("--output names the table that is being read; choose another file")
    claim_output(arguments)
    columns = None
    if arguments.columns:
        pairs = (word.partition("=") for word in arguments.columns)
        columns = {new: old or new for new, _, old in pairs}
    names = ["patient", "time", "how", "within", "end", "beyond", "blanking", "name"]
    names += ["matched_only", "keep", "per", "timezone", "encoding"]
    options = {name: getattr(arguments, name) for name in names}
    options |= {"where": _where(arguments.where), "columns": columns}
    _finish(arguments, linking.link(arguments.index, arguments.table, **options))
