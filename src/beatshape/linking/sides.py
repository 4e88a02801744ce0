"""Reading the two tables of a link."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.linking.columns import column_for, is_chosen, is_filled, patient_keys
from beatshape.linking.request import Request
from beatshape.tables import cells
from beatshape.tables.large import parts_of
from beatshape.tables.reading import Source
from beatshape.tables.titles import USUAL_TITLES, find_title, require_title


class Side(NamedTuple):
    """A ``table``, and each row's patient as a place among the records' patients, or -1."""

    table: pd.DataFrame
    patients: np.ndarray


def read_records(source: Source, encoding: str | None) -> tuple[Side, pd.Index]:
    """The table of records, and the keys of its patients."""
    parts = list(parts_of(source, USUAL_TITLES["patient"], encoding))
    if not parts or (title := find_title(parts[0], "patient")) is None:
        raise BeatshapeError(
            "it has no column called patient; make this table with 'beatshape index'"
        )
    table = pd.concat(parts)
    keys = patient_keys(table[title])
    known = pd.Index(pd.unique(keys[keys != ""]), object)
    if known.empty:
        raise BeatshapeError("it has no patient ids; give 'beatshape index' a --list with them")
    return Side(table, known.get_indexer(keys)), known


def added_columns(table: pd.DataFrame, request: Request) -> dict[str, str]:
    """The titles of the table's columns that are to be added, by their new ones."""
    if request.how == "follow-up":
        return {}
    if request.columns is not None:
        titles = {
            new: require_title(table, old, "--columns") for new, old in request.columns.items()
        }
        return {(old if new == request.columns[new] else new): old for new, old in titles.items()}
    patient = column_for(table, "patient", request.patient, "--patient")
    return {title: title for title in table if title != patient}


def read_rows(
    source: Source, patients: pd.Index, request: Request, encoding: str | None
) -> tuple[Side, np.ndarray]:
    """The rows of these ``patients`` that are needed, and the mask of those that may be linked."""
    keys = USUAL_TITLES["patient"] if request.patient is None else (request.patient,)
    parts, owners, masks, example, any_chosen, any_known = [], [], [], "", False, False
    for part in parts_of(source, keys, encoding):
        if not part.columns.is_unique:
            raise BeatshapeError(
                f"there are two {part.columns[part.columns.duplicated()][0]} columns"
            )
        ids = part[column_for(part, "patient", request.patient, "--patient")]
        owner, chosen = patients.get_indexer(patient_keys(ids)), is_chosen(part, request.where)
        example = example or "".join(map(cells.text_of, ids.iloc[:1]))
        any_chosen, any_known = (
            any_chosen or bool(chosen.any()),
            any_known or bool((owner >= 0).any()),
        )
        added = list(added_columns(part, request).values())
        if request.columns is not None:  # a row without a value must not hide one that has it
            chosen &= np.any([is_filled(part[title]) for title in added], axis=0)
        # The end of follow-up is the last contact of any kind.
        is_needed = (owner >= 0) & (chosen | (request.how == "follow-up"))
        times = [find_title(part, name) for name in (request.time, request.end) if name]
        if request.time is not None:
            require_title(part, request.time, "--time")
        if request.how == "during":
            require_title(part, request.end, "--end")
        parts.append(
            part.loc[is_needed, list(dict.fromkeys([ids.name, *added, *filter(None, times)]))]
        )
        owners.append(owner[is_needed])
        masks.append(chosen[is_needed])
    if not parts:
        raise BeatshapeError(f"no header with a column {keys[0]}; name that column with --patient")
    if not any_known:
        raise BeatshapeError(
            f"none of its patients, such as {example!r}, is among the records', such as "
            f"{patients[0]!r}; check --patient"
        )
    if not any_chosen:
        raise BeatshapeError("no row has the values that --where asks for")
    return Side(pd.concat(parts), np.concatenate(owners)), np.concatenate(masks)
