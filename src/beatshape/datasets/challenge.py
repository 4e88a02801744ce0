"""Folders in the PhysioNet Challenges' layout, whose headers hold the age, sex and diagnoses.

``diagnoses.csv`` has the SNOMED CT codes and abbreviations of the 2021 Challenge's tables
(physionetchallenges/evaluation-2021), with the codes that mean one finding joined.
"""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.datasets.cells import fold
from beatshape.datasets.dataset import Dataset, beside, require_folder, without_outcome
from beatshape.datasets.inputs import with_covariates, with_features
from beatshape.datasets.outcomes import Outcome, one_of_several, read_outcome
from beatshape.errors import BeatshapeError
from beatshape.records.files import RecordFile, record_name
from beatshape.records.finding import record_paths
from beatshape.records.formats.wfdb_header import header_lines
from beatshape.tasks.choosing import require_kind

_OWN_NAMES = "ConditionNames_SNOMED-CT.csv"
_OLDEST = 90.0  # ages over 89 are written as 300
_ONE_RECORD_EACH = (
    "Challenge headers name no patient, so each record is taken for one; if anyone has two "
    "records, as in the parts from PTB and PTB-XL, the scores are too high."
)


class _Vocabulary:
    """Which codes each word stands for, and the usual name of each code."""

    def __init__(self, root: Path) -> None:
        self.codes: dict[str, frozenset[str]] = {}
        self.names: dict[str, tuple[str, str]] = {}
        for row in pd.read_csv(
            Path(__file__).with_name("diagnoses.csv"), dtype=str, na_filter=False
        ).itertuples():
            codes = frozenset(row.codes.split("+"))
            self.codes |= {
                fold(word): codes
                for word in (row.abbreviation, row.name, *row.also.split("+"))
                if word
            }
            self.names |= dict.fromkeys(codes, (row.abbreviation, row.name))
        self.local: dict[str, frozenset[str]] = {}
        if (root / _OWN_NAMES).is_file():
            lines = (root / _OWN_NAMES).read_text("utf-8-sig", "replace").splitlines()
            for *words, code in filter(None, csv.reader(lines[1:])):
                self.local |= {fold(word): frozenset([code.strip()]) for word in words}

    def codes_of(self, word: str) -> frozenset[str]:
        """A word that is not known, and a code, stand for themselves."""
        word = fold(word)
        return self.codes.get(word) or self.local.get(word) or frozenset([word])

    def abbreviation(self, code: str) -> str:
        return self.names.get(code, (code,))[0]

    def in_words(self, codes: frozenset[str]) -> str:
        return " or ".join(
            dict.fromkeys(self.names.get(code, (code, code))[1] for code in sorted(codes))
        )


def _fields(header: Path) -> dict[str, str]:
    pairs = (comment.partition(":") for comment in header_lines(header)[1])
    return {fold(key): value.strip() for key, _, value in pairs}


def _diagnosed(
    wanted: list[str], diagnoses: list[frozenset[str]], kind: str | None, words: _Vocabulary
) -> tuple[Outcome, str]:
    """The outcome that the ``wanted`` diagnoses make, and a note of what each was taken to mean."""
    codes = {name: frozenset().union(*map(words.codes_of, name.split("+"))) for name in wanted}
    for name in wanted:  # Chapman's own table has AFIB for fibrillation, and AF for flutter
        if [*codes.values()].count(codes[name]) > 1:
            codes[name] = words.local.get(fold(name), codes[name])
    if len(set(codes.values())) < len(wanted):
        raise BeatshapeError(f"data.target names one diagnosis twice: {', '.join(wanted)}")
    marks = np.array([[bool(codes[name] & has) for name in wanted] for has in diagnoses], int)
    if not wanted or not marks.any(0).all():
        counts = Counter(words.abbreviation(code) for has in diagnoses for code in has)
        listed = ", ".join(f"{name} ({count})" for name, count in counts.most_common(15))
        cause = (
            f"no record has {wanted[marks.any(0).argmin()]!r}" if wanted else "a target is needed"
        )
        raise BeatshapeError(f"{cause}; set data.target to age, sex, or some of {listed}")
    if kind == "regression" or (kind == "binary" and len(wanted) > 1):
        raise BeatshapeError(f"data.kind={kind} does not suit the target {', '.join(wanted)}")
    known = np.array([*map(bool, diagnoses)])
    outcome = Outcome(marks if len(wanted) > 1 else marks[:, 0], known, tuple(wanted), "multilabel")
    is_one_each = len(wanted) > 2 and (marks[known].sum(1) == 1).all()
    if kind == "multiclass" or (kind is None and is_one_each):
        outcome = one_of_several(outcome._replace(labels=marks), "diagnosis")
    return outcome, "; ".join(f"{name} is {words.in_words(codes[name])}" for name in wanted) + "."


def _record(root: Path, header: Path, fields: dict[str, str], findings: set[str]) -> RecordFile:
    age = float(fields["age"]) if re.fullmatch(r"\d+(\.\d+)?", fields.get("age", "")) else None
    return RecordFile(
        header,
        id=record_name(header.relative_to(root)),
        age=age if age is None or age < 130 else _OLDEST,
        sex={"m": "male", "f": "female"}.get(fold(fields.get("sex", ""))[:1]),
        findings=tuple(sorted(findings)),
    )


def load_challenge(
    root: PathLike,
    target: Any = None,
    *,
    kind: str | None = None,
    covariates: Sequence[str] | None = None,
    features: PathLike | pd.DataFrame | None = None,
) -> Dataset:
    """Index a Challenge folder at any depth; no signal is read yet.

    ``target`` is ``age``, ``sex``, or one or more diagnoses, by SNOMED CT code, abbreviation or
    name; ``AF+AFL`` is either of the two. Three or more of which each record has just one are
    classes. The rest is as for ``load_folder``, and the metadata's ``source`` is the top folder.
    """
    require_kind(kind)
    root = require_folder(root, "set data.root to the folder of .hea and .mat files")
    exclusions, fields, words = {}, {}, _Vocabulary(root)
    for header in (
        path for path in record_paths(root)[0] if path.suffix == ".hea" and path.is_file()
    ):
        try:
            fields[header] = _fields(header)
        except (BeatshapeError, OSError) as error:
            exclusions[record_name(header.relative_to(root))] = str(error)
    if not fields:
        raise BeatshapeError(f"{root} holds no header (*.hea); check data.root")
    stated = [re.split(r"\s*[,;]\s*", each.get("dx", "")) for each in fields.values()]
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
    if [*map(fold, wanted)] in (["age"], ["sex"]):
        name = fold(wanted[0])
        values = pd.DataFrame({name: [getattr(r, name) for r in records]}, [r.id for r in records])
        outcome = read_outcome(values, kind or ("regression" if name == "age" else None))
        reasons = [f"no {name}"] * len(records)
    else:
        outcome, meanings = _diagnosed(wanted, diagnoses, kind, words)
        reasons = ["not just one of the classes" if has else "no diagnosis" for has in diagnoses]
        notes.append(meanings)
    exclusions |= {
        r.id: why
        for r, why, known in zip(records, reasons, outcome.known, strict=True)
        if not known
    }
    records = list(compress(records, outcome.known))
    data = Dataset(
        name=f"folder {root.resolve().name}",
        records=without_outcome(records, wanted),
        exclusions=exclusions,
        notes=tuple(notes),
        metadata=pd.DataFrame(
            {"source": [r.id.partition("/")[0] if "/" in r.id else None for r in records]}
        ),
        **outcome.fields(outcome.known),
    )
    return with_features(with_covariates(data, covariates), beside(root, features))
