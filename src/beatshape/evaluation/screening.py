"""The screen: each column alone against the outcome."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from beatshape._utils.compute import Compute
from beatshape._utils.notebook import html_table
from beatshape._utils.sequences import as_list
from beatshape.datasets.dataset import Dataset
from beatshape.datasets.inputs import require_model_input, typed_column
from beatshape.errors import BeatshapeError
from beatshape.evaluation.cohort import Cohort, prepare
from beatshape.evaluation.protocol import Protocol
from beatshape.extraction.columns import Column
from beatshape.extraction.extractor import BeatExtractor
from beatshape.features.covariates import Covariates
from beatshape.features.demographics import Demographics
from beatshape.inspection import association
from beatshape.pipeline.classifier import BeatClassifier
from beatshape.pipeline.feature_table import FeatureTable
from beatshape.splitting import patient_folds
from beatshape.tables.inference import Typed
from beatshape.tasks.task import Task

DISCOVERY_RATE = 0.05
NEAR_DUPLICATE = 0.95

_ABOUT = {
    "name": "column",
    "family": "family",
    "lead": "lead",
    "wave": "wave",
    "unit": "unit",
    "meaning": "meaning",
}
_TESTED = ["effect", "effect_low", "effect_high", "p"]
_LEARNING_SHARES, _MOST_LEARNING_PATIENTS = 5, 400
_ROWS_FOR_DUPLICATES = 2000


@dataclass(frozen=True, eq=False)
class Screen:
    """``table`` has a row per column and target, the most significant first.

    ``values`` are the screened ``rows`` of the ``cohort`` by its ``columns``, and ``adjust`` names
    what each column had to add to.
    """

    table: pd.DataFrame
    cohort: Cohort = field(repr=False)
    rows: np.ndarray = field(repr=False)
    values: np.ndarray = field(repr=False)
    columns: list[Column] = field(repr=False)
    adjust: tuple[str, ...]
    protocol: str

    @property
    def caption(self) -> str:
        """The data, counts and protocol."""
        return self.cohort.data.caption(self.metrics)

    def _repr_html_(self) -> str:
        shown = [
            name for name in ("target", "column", "meaning", *_TESTED, "q") if name in self.table
        ]
        return html_table(self.caption, self.table[shown], rows=10)

    @property
    def metrics(self) -> dict[str, Any]:
        """The counts, and what they are of."""
        data, findings = self.cohort.data, self.table[self.table["q"] < DISCOVERY_RATE]
        counts = {
            "n_records": len(self.rows),
            "n_patients": len(set(data.patients[self.rows])),
            "n_columns": len(self.columns),
            "n_tests": int(self.table["p"].count()),
            "n_findings": len(findings),
            "n_distinct_findings": findings["group"].nunique(),
        }
        if "replicates" in findings:
            counts["n_replicated"] = int(findings["replicates"].sum())
        return counts | {
            "data": data.name,
            "simulated": data.simulated,
            "protocol": self.protocol,
            "notes": list(data.notes),
            "data_fingerprint": self.cohort.fingerprint,
        }


def _learning_rows(data: Dataset, rows: np.ndarray, seed: int) -> np.ndarray:
    """A fifth of the patients, or fewer in a large cohort."""
    patients = data.patients[rows]
    shares = max(_LEARNING_SHARES, len(set(patients)) // _MOST_LEARNING_PATIENTS)
    return rows[next(patient_folds(data.strata[rows], patients, shares, seed))[1]]


def _measured(
    steps: list[Any], cohort: Cohort, beats: np.ndarray, rows: np.ndarray, seed: int
) -> tuple[np.ndarray, list[Column]]:
    """Every record's values. What may have been learned is blank for those it was learned from."""
    parts, columns, leads = [], [], beats[0].leads
    for step in steps:
        is_given = isinstance(step, Covariates | Demographics)
        learning = rows if is_given else _learning_rows(cohort.data, rows, seed)
        table = FeatureTable([step])
        table.fit_transform(
            beats[learning], cohort.data.task.for_features(cohort.data.labels[learning])
        )
        values = table.transform(beats)
        if not is_given:
            unlearned = step.untrained_names(leads) if hasattr(step, "untrained_names") else []
            values[np.ix_(learning, ~np.isin(table.columns, unlearned))] = np.nan
        parts.append(values)
        columns += table.described(leads)
    _, firsts = np.unique([column.name for column in columns], return_index=True)  # as in two sets
    return np.hstack(parts)[:, np.sort(firsts)], [columns[index] for index in np.sort(firsts)]


def adjusting_columns(data: Dataset, names: Any) -> dict[str, Typed]:
    """These columns of the metadata, as numbers or categories."""
    columns = {}
    for name in as_list(names or ()):
        column = typed_column(data, name, "screen.adjust")
        require_model_input(column.type, "screen.adjust")
        if column.values.nunique() < 2:
            raise BeatshapeError(
                f"screen.adjust names {name!r}, which has the same value in every record"
            )
        columns[str(column.values.name)] = column
    return columns


def _with_adjusting_values(cohort: Cohort, adjust: Any) -> tuple[Cohort, pd.DataFrame]:
    """The records that have every adjusting value, and those values.

    A record with a gap cannot be adjusted, and among such records every column that goes with age
    would seem to go with the outcome.
    """
    columns = adjusting_columns(cohort.data, adjust)
    table = pd.DataFrame(
        {n: each.values for n, each in columns.items()}, cohort.data.metadata.index
    )
    has_gap = table.isna().any(axis=1)
    if not has_gap.any():
        return cohort, table
    lacking = " or ".join(table.columns[table.isna().any()])
    if cohort.external.any() and has_gap[cohort.external].all():
        raise BeatshapeError(f"no record of the test data has {lacking}, which screen.adjust names")
    note = f"Left out for having no {lacking} to adjust for: {has_gap.sum()} of the records."
    reasons = dict.fromkeys(table.index[has_gap], f"no {lacking} to adjust for")
    return cohort.without(reasons, note), table[~has_gap]


def _tests(
    work: tuple[np.ndarray, int],
    task: Task,
    labels: np.ndarray,
    patients: np.ndarray,
    design: np.ndarray,
) -> np.ndarray:
    values, target = work
    tester = task.column_test(labels, target, patients, design)
    return np.array([tester.test(column) for column in np.ascontiguousarray(values.T)])


def _tested(
    values: np.ndarray, data: Dataset, rows: np.ndarray, adjusters: pd.DataFrame, compute: Compute
) -> pd.DataFrame:
    """A row for each target and column, in that order."""
    design, values = association.adjusting_design(adjusters.iloc[rows]), values[rows]
    if len(set(data.patients[rows])) < np.linalg.matrix_rank(design) + 5:
        raise BeatshapeError(
            f"{data.name} has too few patients to screen, or too many categories to adjust for"
        )
    blocks = np.array_split(values, 1 + values.size // 2**22, axis=1)
    works = [(block, target) for target in range(len(data.targets)) for block in blocks]
    labels = np.asarray(data.labels[rows])
    results = compute.map(_tests, works, data.task, labels, data.patients[rows], design)
    return pd.DataFrame(np.vstack(list(results)), columns=_TESTED)


def _screened_rows(cohort: Cohort, protocol: Protocol | None) -> tuple[Cohort, np.ndarray, str]:
    """Where a protocol has one fixed test set, that is left unseen."""
    if cohort.external.any():
        return cohort, cohort.trainable, "screened on the first database, checked on the second"
    if protocol is not None and protocol.scheme in ("official", "by_date", "given"):
        planned, splits = protocol.plan(cohort)
        if len(splits) == 1:
            return planned, splits[0].train, f"the training records of the {protocol.scheme} split"
    return cohort, cohort.trainable, "all records"


def screen(
    features: Sequence[Any],
    data: Dataset | Cohort,
    adjust: Sequence[str] = (),
    *,
    beats: BeatExtractor | None = None,
    protocol: Protocol | None = None,
    compute: Compute | None = None,
) -> Screen:
    """Test each feature against the outcome, with patients as the units.

    Parameters
    ----------
    features
        One or more feature families.
    data
        If it was prepared with a ``test`` database, each column is tested there too. A finding
        ``replicates`` if it has the same direction there, with p < 0.05.
    adjust
        Columns of the metadata. The effect and the test are then of what a column adds to them.
        Records that lack any of them are left out.
    beats
        A :class:`BeatExtractor`; by default one with the default settings.
    protocol
        If it has one fixed split, only its training records are screened.
    compute
        Where to run, such as ``Compute(-1)`` for all cores; by default in this process.

    Returns
    -------
    Screen
        Its ``table`` has a row for each column. ``effect`` is the AUC; for a number, Spearman's
        correlation; and for a time to an event, the hazard ratio for one standard deviation. ``q``
        is Benjamini and Hochberg's, over all the rows. ``repeatability`` is the intraclass
        correlation between one patient's records, and ``group`` names the best of a column's
        near-duplicates.
    """
    reader, compute = BeatClassifier(as_list(features), None, beats), compute or Compute()
    cohort = data if isinstance(data, Cohort) else prepare(data, [reader], compute=compute)
    cohort, rows, described = _screened_rows(cohort, protocol)
    # The rows are chosen first, so that the test side is the one that a run would have.
    screened = cohort.data.metadata.index[rows]
    cohort, adjusters = _with_adjusting_values(cohort, adjust)
    data = cohort.data
    rows = np.flatnonzero(data.metadata.index.isin(screened))
    handles, seed = cohort.measured(reader, compute), protocol.seed if protocol else 0
    values, columns = _measured(as_list(features), cohort, handles, rows, seed)

    about = pd.DataFrame(columns).rename(columns=_ABOUT)
    about["repeatability"] = association.repeatability(values[rows], data.patients[rows])
    about["records"] = np.count_nonzero(~np.isnan(values[rows]), axis=0)
    table = pd.concat([about.assign(target=name) for name in data.targets]).reset_index(
        names="place"
    )
    table[_TESTED] = _tested(values, data, rows, adjusters, compute)
    tested = table["p"].notna()
    table["q"] = pd.Series(
        false_discovery_control(table["p"][tested]) if tested.any() else [],
        table.index[tested],
        float,
    )
    null, last = data.task.no_effect, []
    if cohort.external.any():
        again = _tested(values, data, np.flatnonzero(cohort.external), adjusters, compute)
        agrees = ((again["effect"] - null) * (table["effect"] - null) > 0) & (again["p"] < 0.05)
        table = table.assign(test_effect=again["effect"], test_p=again["p"])
        table["replicates"] = agrees & (table["q"] < DISCOVERY_RATE)
        last = ["test_effect", "test_p", "replicates"]
    table = table.iloc[np.lexsort([-(table["effect"] - null).abs(), table["p"]])]

    sample = values[rows[:: -(-len(rows) // _ROWS_FOR_DUPLICATES)]]
    leader = association.leaders(sample, table["place"].unique(), NEAR_DUPLICATE)
    table["group"] = about["column"].to_numpy()[leader[table["place"]]]
    shown = [*_ABOUT.values(), *_TESTED, "q", "repeatability", "group", "records", "paper", *last]
    table = table[[*shown, "target"] if data.targets[1:] else shown].reset_index(drop=True)
    described += f"; adjusted for {', '.join(adjusters)}" if adjust else ""
    return Screen(table, cohort, rows, values[rows], columns, tuple(adjusters), described)
