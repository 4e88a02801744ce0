"""The shipped models' forest of fresh infarction, which has too few cases to learn by itself.

It also learns from simulated infarcts, and must rise with every criterion of ``StemiCriteria``.
The settings were chosen on PTB-XL's folds 1–9, in three groups of three folds.
"""

from itertools import compress
from typing import NamedTuple

import lightgbm
import numpy as np
from fresh_infarct import injuries

import beatshape as bs
from beatshape.models.learners.trees import BoostedTrees

# The share of the records that get a simulated infarct, and the weight of all those together as a
# share of the real cases' weight. With more weight, more real controls are called.
ON_ANY_HEART, ON_OLD_INFARCTS = (0.2, 0.15), (0.35, 0.2)
# Many infarcts of unknown stage are fresh, as their reports say, so they are poor controls.
UNKNOWN_STAGE_WEIGHT = 0.4
TREES = 400
SETTINGS = {"objective": "binary", "learning_rate": 0.03, "num_leaves": 8, "min_data_in_leaf": 40}
SETTINGS |= {"lambda_l2": 10, "max_bin": 31, "seed": 0, "num_threads": 1, "force_col_wise": True}
SETTINGS |= {"deterministic": True, "verbose": -1}
COLUMNS_PER_TREE = 120


class Simulated(NamedTuple):
    """A ``table`` of simulated infarcts, with each one's real record by its row, and its weight."""

    table: np.ndarray
    rows: np.ndarray
    weights: np.ndarray

    def on(self, rows):
        """Those that were drawn onto these records."""
        kept = np.isin(self.rows, rows)
        return Simulated(self.table[kept], self.rows[kept], self.weights[kept])


def simulate(records, labels, model):
    """Infarcts on some of the ``records`` whose label is 0, as the columns of ``model``."""
    rng, plans = np.random.default_rng(0), []
    for row in np.flatnonzero(labels == 0).tolist():
        if rng.random() < ON_ANY_HEART[0]:
            plans.append((row, injuries.ON_ANY_HEART, ON_ANY_HEART[1]))
        for finding, kind in injuries.ON_AN_OLD_INFARCT.items():
            if finding in records[row].findings and rng.random() < ON_OLD_INFARCTS[0]:
                plans.append((row, kind, ON_OLD_INFARCTS[1]))
    made = [injuries.with_infarct(records[row], kind, n) for n, (row, kind, _) in enumerate(plans)]
    plans = [plan for plan, record in zip(plans, made, strict=True) if record is not None]
    made = [record for record in made if record is not None]
    table = bs.extract(made, model.features, bs.BeatExtractor(model.extractor.leads))
    usable = table.pop("status").str.startswith("ok").to_numpy()
    rows, _, totals = zip(*compress(plans, usable), strict=True)
    weights = [total * labels.sum() / totals.count(total) for total in totals]
    values = table.drop(columns="record").to_numpy(np.float32)[usable]
    return Simulated(values, np.array(rows), np.array(weights))


def control_weights(records, labels):
    is_unknown = np.array([("stage", "unknown") in record.groups for record in records])
    return np.where(is_unknown & (labels == 0), UNKNOWN_STAGE_WEIGHT, 1.0)


def grow(table, labels, weights, simulated=None, rising=None):
    """A forest for the real ``table``. ``rising`` marks the columns that it must rise with."""
    if simulated is not None:
        table, weights = np.vstack([table, simulated.table]), np.r_[weights, simulated.weights]
        labels = np.r_[labels, np.ones(len(simulated.table))]
    settings = SETTINGS | {"feature_fraction": COLUMNS_PER_TREE / table.shape[1]}
    if rising is not None:
        settings["monotone_constraints"] = rising.astype(int).tolist()
    booster = lightgbm.train(settings, lightgbm.Dataset(table, labels, weight=weights), TREES)
    return BoostedTrees.of(booster.model_to_string())


def criteria_among(columns):
    return np.char.startswith(np.asarray(columns, str), "stemi.")
