"""A reviewer's verdicts on a dataset's labels, as ``review.html`` saves them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape.datasets.dataset import Dataset
from beatshape.errors import BeatshapeError, announce
from beatshape.tables import cells
from beatshape.tables.ids import id_key
from beatshape.tables.reading import Source, errors_named, read_table
from beatshape.tables.titles import find_title

RIGHT, WRONG, UNUSABLE = "right", "wrong", "unusable"
_COLUMNS = ("record", "target", "label", "verdict", "corrected")
_REASONS = {WRONG: "a reviewer found its label wrong", UNUSABLE: "a reviewer found it unusable"}


class RevisionNote(str):
    """The note that a dataset's labels were revised, which a paper's methods must repeat."""


class _Verdict(NamedTuple):
    """On one ``target`` of the record in a ``row``, with the ``corrected`` label, if any."""

    row: int
    target: int
    verdict: str
    corrected: str


def _read(source: Source) -> pd.DataFrame:
    """The :data:`_COLUMNS` as text, without the rows that have no verdict."""
    table = read_table(source, ["verdict"])
    titles = {name: find_title(table.cells, name) for name in _COLUMNS} if table else {}
    if table is None or titles["record"] is None or titles["verdict"] is None:
        raise BeatshapeError("it needs the columns record and verdict, as review.html saves them")
    columns = {
        name: table.cells[title].map(cells.text_of) if title is not None else ""
        for name, title in titles.items()
    }
    verdicts = pd.DataFrame(columns)
    return verdicts[(verdicts["verdict"] != "") | (verdicts["corrected"] != "")]


def _rows_of(names: pd.Series, data: Dataset) -> list[int | None]:
    """Each record's place in ``data``, or None if it is left out already."""
    places: dict[str, int | None] = dict.fromkeys(data.exclusions)
    places |= {record.id: row for row, record in enumerate(data.records)}
    # A spreadsheet may have turned 007 into 7. That is mended unless two records are so called.
    keys = pd.Series([*map(id_key, places)], list(places)).drop_duplicates(keep=False)
    spellings = dict(zip(keys, keys.index, strict=True))
    own = names.str.removeprefix("test:")  # a run calls the second database's records so
    found = [name if name in places else spellings.get(id_key(name)) for name in own]
    complaint = f"is no record of {data.name}; verdicts on test data go into test.corrections"
    cells.refuse_any(names, [name is None for name in found], complaint)
    return [places[str(name)] for name in found]


def _verdicts(source: Source, data: Dataset) -> list[_Verdict]:
    table, task = _read(source), data.task
    kinds = cells.words(table["verdict"])
    is_known = np.isin(kinds, [RIGHT, WRONG, UNUSABLE])
    cells.refuse_any(table["verdict"], ~is_known, f"must be {RIGHT}, {WRONG} or {UNUSABLE}")
    is_stray = (table["corrected"] != "") & (kinds != WRONG)
    cells.refuse_any(table["corrected"], is_stray, f"needs the verdict {WRONG}")
    targets = {cells.word(name): place for place, name in enumerate(data.targets)}
    if len(targets) == 1 or not task.has_separate_targets:
        targets[""] = 0
    verdicts = []
    for line, (row, kind) in enumerate(zip(_rows_of(table["record"], data), kinds, strict=True)):
        _, name, then, _, corrected = table.iloc[line]
        if row is None:
            continue
        target = 0 if kind == UNUSABLE else targets.get(cells.word(name))
        if target is None:
            raise cells.refusal(table["target"], line, f"is not the outcome, which is {task.name}")
        if corrected and (corrected := task.read_label(corrected)) is None:
            raise cells.refusal(table["corrected"], line, f"is not a label of {task.name}")
        now = task.label_text(data.labels[row], target)
        if kind == WRONG and then and now not in (task.read_label(then) or then, corrected):
            complaint = f"was reviewed, but the label is now {now}; review that record again"
            raise cells.refusal(table["label"], line, complaint)
        verdicts.append(_Verdict(row, target if task.has_separate_targets else 0, kind, corrected))
    return verdicts


def with_corrections(data: Dataset, verdicts: Source | Sequence[Source]) -> Dataset:
    """Apply a reviewer's verdicts to a dataset's labels.

    A wrong label takes its ``corrected`` value. Without one the record is left out, and so is an
    unusable record. Of several verdicts on one label, the last holds.

    Parameters
    ----------
    data
        The dataset that was reviewed.
    verdicts
        One or more tables as ``review.html`` saves them, as files or data frames.

    Returns
    -------
    Dataset
        The revised data, with a note that its labels were changed after predictions had been seen.
    """
    latest: dict[tuple[int, Any], _Verdict] = {}
    for source in [verdicts] if isinstance(verdicts, pd.DataFrame) else as_list(verdicts):
        with errors_named(source):
            for each in _verdicts(source, data):
                latest[each.row, None if each.verdict == UNUSABLE else each.target] = each
    labels, left_out = np.asarray(data.labels).astype(object), {}
    corrected = [each for each in latest.values() if each.corrected]
    for each in corrected:
        place = (each.row, each.target) if labels.ndim > 1 else each.row
        labels[place] = data.task.label_from(each.corrected)
    for each in latest.values():
        if each.verdict != RIGHT and not each.corrected:
            left_out[data.records[each.row].id] = _REASONS[each.verdict]
    if not (corrected or left_out):
        return data
    note = RevisionNote(
        "The labels were revised after a model's predictions had been seen: "
        f"{cells.counted(len(corrected), 'label')} corrected and "
        f"{cells.counted(len(left_out), 'record')} left out. Only the model's errors were "
        "reviewed, so the scores are likely to be too high."
    )
    revised = replace(data, labels=np.array(labels.tolist()), notes=(*data.notes, announce(note)))
    return revised.without(left_out)
