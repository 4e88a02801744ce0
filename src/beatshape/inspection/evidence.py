"""Where on the beat a model's answer comes from: by family, lead and wave, and in words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatshape.errors import BeatshapeError
from beatshape.inspection.attribution import attribute
from beatshape.models.learners.attributions import Attribution
from beatshape.pipeline.model import BeatModel
from beatshape.pipeline.plain import require_fitted
from beatshape.pipeline.targets import target_index
from beatshape.records import RecordSource
from beatshape.records.walls import TERRITORIES
from beatshape.tasks.task import main_index

CELL = ["family", "lead", "wave"]

# Units in which a reader can check a value on the trace.
_PLAIN_UNITS = ("mV", "s", "°", "/min", "mV/s")


class Evidence(NamedTuple):
    """Why a model gave one record its answer on ``target``.

    ``base`` is the answer for a typical training record. With each ``contribution`` of ``columns``
    it adds up to :attr:`total`. ``columns`` also says what each column is, and its ``value``.
    ``cells`` has the same sum by ``family``, ``lead`` and ``wave``, in which a column that is made
    from several leads is shared among them. ``probability`` is a classifier's probability or a
    survival model's risk, and NaN for a regressor.
    """

    target: str
    probability: float
    base: float
    columns: pd.DataFrame
    cells: pd.DataFrame

    @property
    def total(self) -> float:
        """A classifier's log-odds, a regressor's estimate, or the log cumulative hazard."""
        return self.base + float(self.columns["contribution"].sum())


def _numbered(keys: Sequence[Any]) -> tuple[np.ndarray, list[Any]]:
    """Each key's number, and the distinct keys in the order in which they come."""
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys]), list(numbers)


class Explainer:
    """A fitted model's columns, and the cells that they belong to."""

    def __init__(self, model: BeatModel) -> None:
        if model.takes_beats:
            raise BeatshapeError(
                "this model reads the signal and no features, so it has no evidence by feature"
            )
        self.model, leads = model, model.extractor.leads_out()
        self.columns = columns = model.feature_table_.described(leads)
        # A share is one column's part in one of its leads.
        shares = [
            (index, 1 / len(sources), (column.family, lead, column.wave))
            for index, column in enumerate(columns)
            for sources in [[lead for lead in column.leads if lead in leads] or [column.lead]]
            for lead in sources
        ]
        index, weights, cells = zip(*shares, strict=True)
        self._column, self._weight = np.array(index), np.array(weights)
        self._cell, self._cells = _numbered(cells)
        self._place, self._places = _numbered([cell[1:] for cell in cells])
        self._plain = np.array([column.unit in _PLAIN_UNITS for column in columns])

    def attribute(self, table: np.ndarray, target: int, most_probes: float = np.inf) -> Attribution:
        """The answers for a ``table``'s rows, split among the columns."""
        groups, _ = _numbered(
            [(column.family, column.lead, column.wave) for column in self.columns]
        )
        return attribute(self.model, table, target, groups, most_probes)

    def cells(self, parts: np.ndarray) -> pd.DataFrame:
        """``family``, ``lead``, ``wave`` and ``contribution``, from a value for each column."""
        sums = np.bincount(self._cell, parts[self._column] * self._weight)
        return pd.DataFrame(self._cells, columns=CELL).assign(contribution=sums)

    def reasons(self, parts: np.ndarray, row: np.ndarray) -> list[dict[str, Any]]:
        """Each lead and wave's ``contribution``, with the column that did most towards it.

        A column in a plain unit is preferred, unless each did next to nothing.
        """
        shares = parts[self._column] * self._weight
        totals = np.bincount(self._place, shares)
        push = self._telling(self._column, shares * np.sign(totals[self._place]), row)
        order = np.lexsort([push, self._place])
        chosen = self._column[order[np.bincount(self._place).cumsum() - 1]]
        return [
            self.reason(index, row) | {"lead": lead, "wave": wave, "contribution": total}
            for (lead, wave), total, index in zip(self._places, totals, chosen, strict=True)
        ]

    def _telling(self, columns: np.ndarray, pushes: np.ndarray, row: np.ndarray) -> np.ndarray:
        return np.where(
            np.isnan(row[columns]), -np.inf, pushes * np.where(self._plain[columns], 50, 1)
        )

    def most_telling(self, columns: np.ndarray, parts: np.ndarray, row: np.ndarray) -> int:
        """Which of some ``columns`` :meth:`reasons` would choose to stand for their ``parts``."""
        return int(columns[self._telling(columns, parts[columns], row).argmax()])

    def reason(self, index: int, row: np.ndarray) -> dict[str, Any]:
        """What a column is, with its ``value`` in ``row`` and its training ``mean``."""
        column = self.columns[index]
        known = {name: getattr(column, name) for name in ("lead", "wave", "meaning", "unit")}
        values = {"value": float(row[index]), "mean": self.model.typical_[index]}
        return known | {"column": column.name} | values


def by_wall(cells: pd.DataFrame) -> pd.Series:
    """The ``contribution`` of each wall's leads."""
    walls = {lead: wall for wall, leads in TERRITORIES.items() for lead in leads}
    return cells.groupby(cells["lead"].map(walls))["contribution"].sum()


def evidence(model: BeatModel, record: RecordSource, target: str | None = None) -> Evidence:
    """Attribute a model's prediction for one record to its features.

    Parameters
    ----------
    model
        A fitted classifier, regressor or survival model.
    record
        The record, or its path.
    target
        The target to explain; by default ``MI``, or else the first.

    Returns
    -------
    Evidence
        The contribution of each column, and their sums by family, lead and wave.
    """
    require_fitted(model)
    names, explainer = model.target_names, Explainer(model)
    index = main_index(names) if target is None else target_index(names, target)
    handles = model.extractor.transform([record])
    if len(handles) != 1:
        raise BeatshapeError(f"evidence is for one record, and {len(handles)} were given")
    table = model.table(handles)
    if handles[0].unfit:
        raise BeatshapeError(f"{handles[0].source.id}: {handles[0].unfit}")
    base, (parts,) = explainer.attribute(table, index)
    columns = pd.DataFrame(explainer.columns).rename(columns={"name": "column"})
    columns = columns.drop(columns="leads").assign(value=table[0], contribution=parts)
    probability = np.nan
    if "probability" in model.task.answer_columns:
        probability = float(model.answer(table)[0][0, index])
    return Evidence(names[index], probability, base, columns, explainer.cells(parts))
