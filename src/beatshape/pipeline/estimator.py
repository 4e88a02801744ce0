"""From a table to scores: one fitted model for each target, or one for all of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit

from beatshape.models.adapters import about
from beatshape.models.learners.batches import BatchedTable
from beatshape.models.learners.fitting import fit_clone, held_out, log_odds, on_arrays, rows_of
from beatshape.splitting import patient_folds
from beatshape.tasks.binary import fewest_patients

_SHARES = 10
_ENOUGH_CASES = 100

HeldOut = tuple[np.ndarray, np.ndarray]
"""One target's scores and labels, for patients that the scoring model had not seen."""


@on_arrays
def _score(model: Any, table: Any, as_log_odds: Any) -> np.ndarray:
    """(records, the model's targets): log-odds where ``as_log_odds``, and else probabilities."""
    if isinstance(table, BatchedTable):
        return np.vstack([_score(model, batch, as_log_odds) for batch in table.in_order()])
    if about(model).learns_targets_together:
        odds = log_odds(model, table).reshape(len(table), -1)
        return np.where(as_log_odds, odds, expit(odds))
    if np.all(as_log_odds):
        return log_odds(model, table)[:, None]
    if hasattr(model, "predict_proba"):
        return model.predict_proba(table)[:, 1:].astype(np.float64)
    return expit(log_odds(model, table))[:, None]


def _only(table: Any, rows: np.ndarray) -> Any:
    """Those ascending rows. An array is overwritten, as a copy may take a gigabyte."""
    if isinstance(table, BatchedTable):
        return table[rows]
    for row, source in enumerate(rows):
        table[row] = table[source]
    return table[: len(rows)]


@dataclass(eq=False)
class Estimator:
    """The fitted ``models``. The other fields say how :meth:`fit` gets its held-out scores."""

    folds: int = 3
    seed: int = 0
    as_log_odds: bool = True
    models: list[Any] = field(default_factory=list)

    def fit(
        self, model: Any, table: Any, labels: np.ndarray, wanted: np.ndarray, **context: Any
    ) -> dict[int, HeldOut]:
        """Fit (records, targets) of ``labels``. Returns what it can score of the ``wanted`` ones.

        The ``context`` is as for ``fit_clone``, and its ``groups`` are the patients.
        """
        if about(model).learns_targets_together:
            return self._fit_together(model, table, labels, wanted, context)
        self.models = [fit_clone(model, table, target, **context) for target in labels.T]
        held: dict[int, HeldOut] = {}
        for index in np.flatnonzero(wanted).tolist():
            target, odds = labels[:, index], about(self.models[index]).held_out_log_odds_
            if fewest_patients(target, context["groups"]) < 2:
                continue
            if odds is None:
                held[index] = self._inner_scores(model, table, target, context)[:, 0], target
            else:
                held[index] = odds if self.as_log_odds else expit(odds), target
        return held

    def _fit_together(
        self, model: Any, table: Any, labels: np.ndarray, wanted: np.ndarray, context: Any
    ) -> dict[int, HeldOut]:
        """Where every target's cases abound, a tenth of the patients stands in for inner folds."""
        train, rest = next(patient_folds(labels, context["groups"], _SHARES, self.seed))
        fewest = np.minimum(labels[rest].sum(0), (1 - labels[rest]).sum(0)).min()
        if wanted.all() and fewest >= _ENOUGH_CASES:
            unseen = table[rest]  # before the table is overwritten
            training_context = rows_of(context, train)
            self.models = [fit_clone(model, _only(table, train), labels[train], **training_context)]
            scores = _score(self.models[0], unseen, self.as_log_odds)
            labels = labels[rest]
        else:
            self.models = [fit_clone(model, table, labels, **context)]
            if not wanted.all():
                return {}
            scores = self._inner_scores(model, table, labels, context)
        return {n: (scores[:, n], target) for n, target in enumerate(labels.T) if np.ptp(target)}

    def _inner_scores(self, model: Any, table: Any, y: np.ndarray, context: Any) -> np.ndarray:
        scores = np.empty(y.reshape(len(y), -1).shape)
        for fitted, rows in held_out(model, table, y, self.folds, self.seed, **context):
            scores[rows] = _score(fitted, table[rows], self.as_log_odds)
        return scores

    def model_of(self, target: int) -> tuple[Any, int]:
        """The fitted model that answers for a target, and the target's place among its own."""
        return (self.models[0], target) if len(self.models) == 1 else (self.models[target], 0)

    def scores(self, table: np.ndarray, as_log_odds: np.ndarray) -> np.ndarray:
        """(records, targets): log-odds for the targets ``as_log_odds``, and else probabilities."""
        pairs = zip(self.models, np.split(as_log_odds, len(self.models)), strict=True)
        return np.hstack([_score(model, table, marks) for model, marks in pairs])
