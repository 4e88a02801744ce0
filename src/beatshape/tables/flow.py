"""The steps that made a labels table, which go with it in a file beside it or in its ``attrs``."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from beatshape._utils.storage import claim_file, write_json
from beatshape.errors import announce

_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Step:
    """The ``records`` and ``patients`` after a step, and how many records it ``lost``, by reason.

    ``gaps`` has, for each column that it added, the column of the time from the ECG to that value,
    and that time's unit in hours.
    """

    title: str
    records: int
    patients: int
    lost: Mapping[str, int] = field(default_factory=dict)
    gaps: Mapping[str, tuple[str, float]] = field(default_factory=dict)

    def in_words(self) -> str:
        """Such as ``Linked to labs: 80 records of 31 patients; left out 4 × no time``."""
        lost = ", ".join(f"{count:,} × {reason}" for reason, count in self.lost.items())
        counts = f"{self.title}: {self.records:,} records of {self.patients:,} patients"
        return f"{counts}; left out {lost}" if lost else counts


def flow_file(table: Path) -> Path:
    """``cohort.flow.json`` for ``cohort.csv``."""
    return table.with_name(f"{table.stem}.flow.json")


def with_flow(table: pd.DataFrame, steps: tuple[Step, ...]) -> pd.DataFrame:
    """``table``, which now remembers these steps."""
    table.attrs["flow"] = [asdict(step) for step in steps]
    return table


def flow_of(source: Any) -> tuple[Step, ...]:
    """The steps of a data frame or a table's file; none if it was made otherwise."""
    try:
        if isinstance(source, pd.DataFrame):
            return tuple(Step(**step) for step in source.attrs.get("flow", ()))
        if not (file := flow_file(Path(source).expanduser())).is_file():
            return ()
        return tuple(Step(**step) for step in json.loads(file.read_text("utf-8"))["steps"])
    except (OSError, ValueError, KeyError, TypeError):
        announce("The table's .flow.json file is damaged, so its earlier steps are not counted.")
        return ()


def write_flow(table: pd.DataFrame, beside: Path) -> None:
    """Save a data frame's steps next to the file ``beside``."""
    content = {"format_version": _FORMAT_VERSION, "steps": table.attrs["flow"]}
    write_json(claim_file(flow_file(beside)), content)
