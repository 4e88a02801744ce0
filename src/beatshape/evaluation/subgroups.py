"""The scores within groups of records, such as an age band or a device."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from beatshape.evaluation.metrics import estimate, resampled_metrics, summarise
from beatshape.records import RecordSource
from beatshape.tasks.binary import Binary
from beatshape.tasks.regression import Regression
from beatshape.tasks.task import Task, main_index

COLUMNS = ["factor", "group", "records", "patients", "cases", "controls", "auc"]
COLUMNS += [
    f"{rate}{end}" for rate in ("sensitivity", "specificity") for end in ("", "_low", "_high")
]

NUMERIC_COLUMNS = COLUMNS[:4] + [
    f"{m}{end}" for m in ("mae", "bias") for end in ("", "_low", "_high")
]

_RESAMPLES = 500
_AGE_BANDS = {40: "under 40", 60: "40 to 59", 75: "60 to 74", np.inf: "75 and over"}


def _memberships(record: RecordSource) -> Iterator[tuple[str, str]]:
    if record.age is not None and record.age >= 0:
        yield "age", next(band for limit, band in _AGE_BANDS.items() if record.age < limit)
    if record.sex:
        yield "sex", record.sex
    yield from (("wall", wall) for wall in (record.site or "").split("+") if wall)
    yield from record.groups


def wilson(rate: float, count: float) -> tuple[float, float]:
    """Wilson's 95 % interval, which keeps a width where a small group has no errors."""
    z = ndtri(0.975) ** 2 / count
    reach = np.sqrt(z * rate * (1 - rate) + z**2 / 4)
    return max(0.0, (rate + z / 2 - reach) / (1 + z)), min(1.0, (rate + z / 2 + reach) / (1 + z))


def _rate(rows: pd.DataFrame) -> tuple[float, float, float]:
    """The share of right answers among rows of one class, and its interval."""
    if rows.empty:
        return np.nan, np.nan, np.nan
    rate = float((rows["predicted"] == rows["label"]).mean())
    # Kish's effective number: a patient's records and repeats are taken to agree entirely.
    sizes = rows["patient"].value_counts().to_numpy()
    return rate, *wilson(rate, sizes.sum() ** 2 / (sizes**2).sum())


def _row(part: pd.DataFrame) -> list[Any]:
    cases, controls = part[part["label"] == 1], part[part["label"] == 0]
    counts = [part["record"].nunique(), part["patient"].nunique()]
    counts += [cases["record"].nunique(), controls["record"].nunique()]
    both = len(cases) and len(controls)
    auc = estimate(part, Binary()) if both else np.nan
    return [*counts, auc, *_rate(cases), *_rate(controls)]


def _numeric_row(part: pd.DataFrame) -> list[Any]:
    task = Regression()
    scores = summarise(resampled_metrics(part, _RESAMPLES, 0, task), task)
    counts = [part["record"].nunique(), part["patient"].nunique()]
    return counts + [scores[name] for name in NUMERIC_COLUMNS[4:]]


def subgroups(
    predictions: pd.DataFrame, records: Sequence[RecordSource], task: Task
) -> pd.DataFrame:
    """``subgroups.csv``. A record may be in several groups of a factor, such as two walls."""
    tested, members = set(predictions["record"]), defaultdict(list)
    for record in records:
        for key in _memberships(record) if record.id in tested else ():
            members[key].append(record.id)
    factors = list(dict.fromkeys(["age", "sex", "wall", *(factor for factor, _ in members)]))
    bands = list(_AGE_BANDS.values())

    def order(key: tuple[str, str]) -> tuple[int, int, str]:
        return factors.index(key[0]), bands.index(key[1]) if key[1] in bands else 0, key[1]

    tables = []
    scored, columns = (
        (_numeric_row, NUMERIC_COLUMNS) if task.kind == "regression" else (_row, COLUMNS)
    )
    for target, part in predictions.groupby(
        "target" if "target" in predictions else lambda _: "", sort=False
    ):
        groups = sorted(members, key=order)
        rows = [[*key, *scored(part[part["record"].isin(members[key])])] for key in groups]
        tables.append(pd.DataFrame(rows, columns=columns).assign(target=target))
    table = pd.concat(tables, ignore_index=True)
    return table if "target" in predictions else table[columns]


def main_target(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of one target, which is the infarction where there is one."""
    if "target" not in table or table.empty:
        return table
    names = table["target"].unique()
    return table[table["target"] == names[main_index(names)]]
