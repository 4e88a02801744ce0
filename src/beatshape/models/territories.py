"""A model for each wall of the heart, since an infarct in any one of them is an infarct."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import logsumexp

from beatshape._utils.sequences import as_list
from beatshape.extraction.columns import Column
from beatshape.models.adapters import about
from beatshape.models.learners.fitting import fit_clone
from beatshape.models.parts import InParts
from beatshape.models.protocol import Counterparts, in_series
from beatshape.records.walls import TERRITORIES

_MIN_CASES = 2


class Territories(InParts):
    """Fits a classifier to each wall's leads and infarcts, and adds up the walls' odds.

    One model of all leads learns what infarcts have in common, and misses one that shows in two
    leads alone. Columns of no single lead go to every wall. Sites are needed for training only: a
    case of unknown site counts for every wall, and if most are unknown, one model is fitted to all
    the columns.

    Parameters
    ----------
    estimator
        The classifier, of which each wall gets a copy.
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: np.ndarray, y: np.ndarray, columns: Any = None, sites: Any = None) -> Self:
        """``columns`` are ``family.lead.quantity``; ``sites`` are walls joined by ``+``."""
        X, y = self._training_data(X, y)
        sites = [""] * len(y) if sites is None else [site or "" for site in as_list(sites)]
        leads = np.array([[*name.split("."), ""][1] for name in self._column_names(columns)])
        masks = {wall: np.isin(leads, members) for wall, members in TERRITORIES.items()}
        masks = {wall: mask for wall, mask in masks.items() if mask.any()}
        there = {wall: np.array([wall in site for site in sites]) & (y == 1) for wall in masks}
        placed = np.any([np.zeros(len(y), bool), *there.values()], axis=0)
        plan = {"all": (np.ones(len(y), bool), np.ones(len(leads), bool))}
        if len(masks) > 1 and 2 * placed.sum() > y.sum():
            shared = ~np.any(list(masks.values()), axis=0)
            plan = {
                wall: (~placed | there[wall] | (there[wall].sum() < _MIN_CASES), mask | shared)
                for wall, mask in masks.items()
            }
        self.walls_ = list(plan)
        self.columns_ = [np.flatnonzero(mask) for _, mask in plan.values()]
        self.models_ = [
            fit_clone(self.estimator, X[np.ix_(rows, mask)], y[rows])
            for rows, mask in plan.values()
        ]
        return self

    def wall_log_odds(self, X: np.ndarray) -> np.ndarray:
        """Each of ``walls_``' uncalibrated log-odds, (records, walls)."""
        return self._member_scores(self._rows(X)).T

    def _join(self, scores: np.ndarray) -> np.ndarray:
        """The logarithm of the walls' mean odds."""
        return logsumexp(scores, axis=0, b=1 / len(self.walls_))

    def counterpart(self, counterparts: Counterparts) -> Any:
        """Only an infarct has walls."""
        return counterparts.of(self.estimator)

    def in_words(self) -> str:
        words = about(self.models_[0]).in_words()
        if len(self.walls_) == 1:
            return words
        return f"{words}, fitted for each of the {in_series(self.walls_)} walls of the heart"

    def left_out(self, columns: Sequence[Column]) -> list[str]:
        each = " for each wall" if len(self.walls_) > 1 else ""
        return [phrase + each for phrase in about(self.models_[0]).left_out(columns)]
