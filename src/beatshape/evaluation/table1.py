"""A paper's first table: the patients by outcome and by split, with standardised differences."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from beatshape.datasets import Dataset
from beatshape.datasets.inputs import covariate_table
from beatshape.tables.schema import YES_OR_NO
from beatshape.tasks.task import main_index

Groups = Mapping[str, np.ndarray]
"""Masks of patients, by name."""

_MOST_FOLDS = 10
_MOST_CATEGORIES = 20


def standardised_difference(one: pd.Series, other: pd.Series) -> float:
    """The absolute difference of two groups in pooled standard deviations, without their gaps.

    For categories it is Yang and Dalton's (2012), which for two of them is Austin's (2009).
    """
    one, other = one.dropna(), other.dropna()
    if min(len(one), len(other)) < 2:
        return np.nan
    if pd.api.types.is_numeric_dtype(one):
        gaps = np.array([one.mean() - other.mean()])
        pooled = np.array([[one.var() + other.var()]]) / 2
    else:
        counts = pd.concat([one.value_counts(), other.value_counts()], axis=1).fillna(0)
        first, second = (counts / counts.sum()).to_numpy().T
        gaps = first - second
        pooled = sum(np.diag(shares) - np.outer(shares, shares) for shares in (first, second)) / 2  # type: ignore[assignment]
    inverse = np.linalg.pinv(pooled, 1e-10, hermitian=True)
    if not np.allclose(pooled @ inverse @ gaps, gaps):  # the groups have no value in common
        return np.inf
    return float(np.sqrt(max(0.0, gaps @ inverse @ gaps)))


def _largest_difference(values: pd.Series, groups: Groups) -> float:
    pairs = combinations([values[members] for members in groups.values()], 2)
    return float(pd.Series([standardised_difference(*pair) for pair in pairs], dtype=float).max())


def _share(count: int, total: int) -> str:
    return f"{count} ({100 * count / total:.1f} %)" if total else "–"


def _summaries(values: pd.Series, whole: pd.Series) -> Iterator[tuple[str, str]]:
    """Each statistic of one group's ``values``. The ``whole`` column decides which there are."""
    known = values.dropna()
    if pd.api.types.is_numeric_dtype(whole):
        spread = whole.std()
        digits = max(1, 1 - int(np.floor(np.log10(spread)))) if spread > 0 else 1
        numbers = [known.mean(), known.std(), *known.quantile([0.5, 0.25, 0.75])]
        mean, sd, median, low, high = ("–" if np.isnan(n) else f"{n:z.{digits}f}" for n in numbers)
        yield "mean (SD)", f"{mean} ({sd})" if len(known) else "–"
        yield "median (quartiles)", f"{median} ({low} to {high})" if len(known) else "–"
    else:
        for category in sorted(whole.dropna().unique()):
            yield category, _share((known == category).sum(), len(known))
    if whole.isna().any():
        yield "missing", _share(len(values) - len(known), len(values))


def _as_categories(values: pd.Series) -> pd.Series:
    """As text, in which the rarest of very many categories are joined."""
    text = values.astype(object).map(str, na_action="ignore")
    rare = text.value_counts().index[_MOST_CATEGORIES:]
    return text.mask(text.isin(rare), "all others").astype(object)


def _variables(data: Dataset) -> dict[str, pd.Series]:
    """Age, sex, the covariates and the columns of subgroups, by their titles; a row per record."""
    types = data.schema.columns
    grouping = [name for name, column in types.items() if "group" in column.role.split(", ")]
    columns = {
        name: data.metadata[name] for name in ("age", "sex", *grouping) if name in data.metadata
    }
    variables = {}
    for name, values in (columns | dict(covariate_table(data).items())).items():
        if values.isna().all():
            continue
        column, title = types.get(name), str(name)
        if not pd.api.types.is_numeric_dtype(values):
            values = _as_categories(values)
        elif (column and column.type == YES_OR_NO) or values.dropna().isin([0, 1]).all():
            values = values.map({0: "no", 1: "yes"}).astype(object)
        elif (unit := "years" if name == "age" else column and column.unit) and unit not in title:
            title += f", {unit}"
        variables[title] = values.reset_index(drop=True)
    return variables


def _splits(data: Dataset, predictions: pd.DataFrame) -> dict[str, np.ndarray]:
    """The records that are tested and the others; or in cross-validation, the first folds."""
    first = predictions[predictions["repeat"] == 0].drop_duplicates("record").set_index("record")
    folds = first["fold"].reindex(data.metadata.index).to_numpy()
    splits = {"training": np.isnan(folds)} if np.isnan(folds).any() else {}
    numbers = np.unique(first["fold"]).tolist()
    if 1 < len(numbers) <= _MOST_FOLDS:
        return splits | {f"fold {number}": folds == number for number in numbers}
    return splits | {"test": ~np.isnan(folds)} if splits else {}


def table1(data: Dataset, predictions: pd.DataFrame) -> pd.DataFrame:
    """``table1.csv``: ``variable``, ``statistic``, and text for all patients and for each group.

    A patient counts once, with the first of their records in the last of their outcome's groups.
    So anyone who is a case in any record is a case. ``smd_outcome`` and ``smd_split`` are the
    standardised differences; among more than two groups, the largest of any pair.
    """
    task = data.task
    outcomes = task.outcome_groups(data.labels, main_index(data.targets))
    places = np.argmax([*outcomes.values()], axis=0)
    rows = pd.Series(places).groupby(data.patients, sort=False).idxmax().to_numpy()
    everyone = {"all": np.ones(len(rows), bool)}
    sections = {
        side: {name: members[rows] for name, members in groups.items()}
        for side, groups in (("outcome", outcomes), ("split", _splits(data, predictions)))
        if groups
    }
    # A class could be called "all" or "test", like another column.
    taken = {"variable", "statistic", *everyone, *sections.get("split", ())}
    sections["outcome"] = {
        f"{name} (outcome)" if name in taken else name: members
        for name, members in sections["outcome"].items()
    }
    of_outcome = {name: pd.Series(v) for name, v in task.outcome_columns(data.labels).items()}
    variables = _variables(data) | of_outcome
    counts = pd.Series(data.patients).value_counts()[data.patients[rows]].to_numpy()

    lines = [{"variable": "patients", "statistic": "n"}, {"variable": "ECGs", "statistic": "n"}]
    for side, groups in ({"": everyone} | sections).items():
        for name, members in groups.items():
            lines[0][name], lines[1][name] = str(members.sum()), str(counts[members].sum())
        if side:
            lines[0][f"smd_{side}"] = ""
    for title, of_records in variables.items():
        values, block = of_records.iloc[rows], dict[str, dict[str, str]]()
        for side, groups in ({"": everyone} | sections).items():
            for name, members in groups.items():
                for statistic, text in _summaries(values[members], values):
                    block.setdefault(statistic, {"variable": title, "statistic": statistic})
                    block[statistic][name] = text
            if not side or (side == "outcome" and title in of_outcome):
                continue
            if not np.isnan(largest := _largest_difference(values, groups)):
                next(iter(block.values()))[f"smd_{side}"] = f"{largest:.2f}".replace("inf", "∞")
        lines += block.values()
    return pd.DataFrame(lines).fillna("")
