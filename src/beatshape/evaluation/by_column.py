"""Splits that follow a column of the metadata: a site, a date, or the user's own parts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from beatshape.datasets.dataset import Dataset
from beatshape.datasets.inputs import typed_column
from beatshape.errors import BeatshapeError
from beatshape.tables import cells
from beatshape.tables.schema import CATEGORY, DATE

TRAIN, VALIDATION, TEST = "train", "validation", "test"

_PARTS = dict.fromkeys(("train", "training", "tr"), TRAIN) | dict.fromkeys(
    ("test", "testing", "holdout", "te"), TEST
)
_PARTS |= dict.fromkeys(("validation", "valid", "val", "dev", "tune", "tuning"), VALIDATION)
_SMALL_GROUPS = "the small groups"


class Assignment(NamedTuple):
    """Each record's ``part``, if it has one; and why the others are ``dropped``, by id."""

    part: pd.Series
    dropped: dict[str, str]
    words: str


def _column(data: Dataset, by: str, rows: np.ndarray, wanted: str) -> pd.Series:
    own = data if rows.all() else data[rows]  # an added database's cells are not needed
    return typed_column(own, by, "evaluation.by", wanted).values


def _whole_patients(part: pd.Series, chosen: pd.Series, reason: str, words: str) -> Assignment:
    """Drop the records with no part, and those whose part is not their patient's ``chosen`` one."""
    dropped = dict.fromkeys(part.index[part.isna()], f"no {part.name}")
    dropped |= dict.fromkeys(part.index[part.notna() & (part != chosen)], reason)
    return Assignment(part.where(part == chosen), dropped, words)


def _by_value(part: pd.Series, patients: np.ndarray, fewest: int) -> Assignment:
    """A patient belongs where most of their records are, or in a tie where the first one is."""
    counts = part.groupby([patients, part.to_numpy()]).transform("size").to_numpy(float)
    order = np.argsort(-np.nan_to_num(counts), kind="stable")
    main = pd.Series(part.to_numpy()[order]).groupby(patients[order]).first()
    sizes = main.value_counts()
    pooled = dict.fromkeys(sizes.index[sizes < fewest], _SMALL_GROUPS)
    part, main = part.replace(pooled), main.replace(pooled)
    if main.nunique() < 2:
        raise BeatshapeError(f"{part.name!r} has only one value, so nothing is left to train on")
    if main.nunique() > max(10, len(main) / 2):
        raise BeatshapeError(
            f"{part.name!r} has {main.nunique()} values for {len(main)} patients; choose a column "
            "of a few groups, or raise evaluation.min_patients"
        )
    chosen = pd.Series(main.reindex(patients).to_numpy(), part.index)
    words = f"each {part.name} left out in turn, {main.nunique()} in all"
    return _whole_patients(part, chosen, f"its patient is kept under another {part.name}", words)


def by_group(data: Dataset, rows: np.ndarray, by: str, fewest: int) -> Assignment:
    """A part for each value. Those with under ``fewest`` patients make one part together."""
    return _by_value(_column(data, by, rows, CATEGORY), data.patients[rows], fewest)


def by_date(data: Dataset, rows: np.ndarray, by: str, share: float) -> Assignment:
    """The patients who came last are tested. Nothing from their first day on is trained on."""
    column = _column(data, by, rows, DATE)
    days = pd.Series(np.array([(day or "NaT")[:10] for day in column], "M8[D]"), column.index)
    began = days.groupby(data.patients[rows]).transform("min")
    firsts = np.sort(days.groupby(data.patients[rows]).min().dropna().to_numpy())
    later = firsts[firsts > firsts[:1]] if len(firsts) else firsts
    if not len(later):
        raise BeatshapeError(f"{column.name!r} does not divide the patients into earlier and later")
    cut = later[-min(len(later), max(1, round(share * len(firsts))))]
    sides = {False: TRAIN, True: TEST}
    part = (days >= cut).map(sides).where(days.notna()).rename(column.name)
    day = cut.astype("datetime64[D]")
    words = f"trained on records before {day}, tested on patients who came later"
    return _whole_patients(
        part, (began >= cut).map(sides), "a training patient's later record", words
    )


def given(data: Dataset, rows: np.ndarray, by: str) -> Assignment:
    """Parts that are named as such, or else folds. A patient in two parts stays in the later."""
    column = _column(data, by, rows, CATEGORY)
    part, patients = (
        column.map(lambda cell: _PARTS.get(cells.word(cell)), na_action="ignore"),
        data.patients[rows],
    )
    if part.isna().all():
        return _by_value(column, patients, 1)
    if (unknown := (column.notna() & part.isna()).to_numpy()).any():
        raise cells.refusal(column, int(unknown.argmax()), "is not train, validation or test")
    if not {TRAIN, TEST} <= set(part):
        raise BeatshapeError(f"{column.name!r} must have both train and test")
    order = (TRAIN, VALIDATION, TEST)
    latest = (
        part.map({name: rank for rank, name in enumerate(order)}).groupby(patients).transform("max")
    )
    words = f"the training and test records that {column.name} gives"
    return _whole_patients(
        part, latest.map(dict(enumerate(order))), "its patient is in a later part", words
    )
