"""Folders in the PhysioNet Challenges' layout, whose headers hold the age, sex and diagnoses."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.datasets.dataset import Dataset, require_folder, without_outcome
from beatshape.datasets.diagnoses import Vocabulary, diagnosed
from beatshape.datasets.feature_tables import feature_sources
from beatshape.datasets.inputs import with_inputs
from beatshape.errors import BeatshapeError
from beatshape.records.files import RecordFile, record_name
from beatshape.records.finding import record_paths
from beatshape.records.formats.wfdb_header import header_lines
from beatshape.tables import cells
from beatshape.tables.cells import fold
from beatshape.tables.conventions import SEX_WORDS, Conventions
from beatshape.tables.person import OLDEST
from beatshape.tables.reading import Source
from beatshape.tables.schema import Schema
from beatshape.tables.titles import find_title
from beatshape.tasks.choosing import require_kind
from beatshape.tasks.reading import read_outcome

_OVER_89 = {300.0: 90.0}  # as the headers write such ages, and as they are taken
_DIAGNOSES = ("dx", "labels")  # the field of 2020 and 2021, and that of 2024
_ONE_RECORD_EACH = (
    "Challenge headers name no patient, so each record is taken for one; if anyone has two "
    "records, as in the parts from PTB and PTB-XL, the scores are too high."
)


def _fields(header: Path) -> dict[str, str]:
    pairs = (comment.partition(":") for comment in header_lines(header)[1])
    return {fold(key): value.strip() for key, _, value in pairs}


def _record(root: Path, header: Path, fields: dict[str, str], findings: set[str]) -> RecordFile:
    age = float(fields["age"]) if re.fullmatch(r"\d+(\.\d+)?", fields.get("age", "")) else None
    if age is not None and age > OLDEST:
        age = _OVER_89.get(age)
    return RecordFile(
        header,
        id=record_name(header.relative_to(root)),
        age=age,
        sex=SEX_WORDS.get(cells.word(fields.get("sex", ""))),
        findings=tuple(sorted(findings)),
    )


def _outcome_field(wanted: list[str], fields: list[dict[str, str]]) -> str | None:
    """The headers' field that is the outcome, such as ``Chagas label``; None for diagnoses."""
    names = list(dict.fromkeys(name for each in fields for name in each))
    if len(wanted) == 1:
        others = [name for name in names if name not in _DIAGNOSES]
        return find_title(others, wanted[0]) or find_title(others, f"{wanted[0]} label")
    labels = [name for name in names if name.endswith(" label")]
    if not wanted and len(labels) == 1 and not set(names) & set(_DIAGNOSES):
        return labels[0]
    return None


def load_challenge(
    root: PathLike,
    target: Any = None,
    *,
    kind: str | None = None,
    covariates: Sequence[str] | None = None,
    features: Source | Sequence[Source] | None = None,
    missing: Any = None,
    detection_limits: str | None = None,
) -> Dataset:
    """Index a folder in the format of the PhysioNet Challenges. No signal is read yet.

    Parameters
    ----------
    root
        The folder, which is searched at any depth.
    target
        A field of the headers, such as ``age``, ``sex`` or ``Chagas label``; or one or more
        diagnoses, by SNOMED CT code, abbreviation or name. ``AF+AFL`` means either of the two.
        Three or more diagnoses of which each record has exactly one are taken as classes.
    kind, covariates, features, missing, detection_limits
        As for :func:`load_folder`.

    Returns
    -------
    Dataset
        Its metadata has a column ``source``: the top folder, or else the header's field ``Source``.
    """
    require_kind(kind)
    root = require_folder(root, "set data.root to the folder of .hea and .mat files")
    exclusions, fields, words = {}, {}, Vocabulary(root)
    for header in (
        path for path in record_paths(root)[0] if path.suffix == ".hea" and path.is_file()
    ):
        try:
            fields[header] = _fields(header)
        except (BeatshapeError, OSError) as error:
            exclusions[record_name(header.relative_to(root))] = str(error)
    if not fields:
        raise BeatshapeError(f"{root} holds no header (*.hea); check data.root")
    stated = [
        [word for name in _DIAGNOSES for word in re.split(r"\s*[,;]\s*", each.get(name, ""))]
        for each in fields.values()
    ]
    diagnoses = [
        frozenset().union(*(words.codes_of(w) for w in dx if fold(w) not in ("", "unknown")))
        for dx in stated
    ]
    records = [
        _record(root, header, fields[header], {*map(words.abbreviation, has)})
        for header, has in zip(fields, diagnoses, strict=True)
    ]
    wanted, notes = (
        [str(name) for name in as_list([] if target is None else target)],
        [_ONE_RECORD_EACH],
    )
    conventions = Conventions.of(missing, None, detection_limits)
    if name := _outcome_field(wanted, list(fields.values())):
        values = [each.get(name, "") for each in fields.values()]
        if name in ("age", "sex"):
            values = [getattr(record, name) for record in records]
            kind = kind or ("regression" if name == "age" else None)
        title = name if name in ("age", "sex") or not wanted else wanted[0]
        table = pd.DataFrame({title: values}, pd.Index([r.id for r in records], name="record"))
        outcome = read_outcome(table, conventions.for_titles([title]), kind)
        reasons = [f"no {name}"] * len(records)
    else:
        by_record = {record.id: has for record, has in zip(records, diagnoses, strict=True)}
        outcome, meanings = diagnosed(wanted, by_record, kind, words)
        reasons = ["not just one of the classes" if has else "no diagnosis" for has in diagnoses]
        notes += meanings
    exclusions |= {
        r.id: why
        for r, why, known in zip(records, reasons, outcome.known, strict=True)
        if not known
    }
    sources = [
        record.id.partition("/")[0] if "/" in record.id else each.get("source")
        for record, each in zip(records, fields.values(), strict=True)
    ]
    columns = {f"outcome {each.title}": replace(each, role="outcome") for each in outcome.columns}
    data = Dataset(
        name=f"folder {root.resolve().name}",
        records=without_outcome(list(compress(records, outcome.known)), wanted),
        exclusions=exclusions,
        notes=tuple(notes),
        metadata=pd.DataFrame({"source": list(compress(sources, outcome.known))}),
        schema=Schema(columns, conventions=conventions),
        **outcome.fields(outcome.known),
    )
    return with_inputs(data, covariates, feature_sources(features, root))
