"""The model for thousands of patients: boosted trees, and networks that learn every finding."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from functools import partial
from itertools import chain, islice
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from beatshape._utils.compute import in_threads
from beatshape._utils.sequences import as_list
from beatshape._utils.settings import require_counts, require_shares
from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import Column
from beatshape.models.base import LogOddsClassifier, NumberRegressor, OnTable
from beatshape.models.learners import network
from beatshape.models.learners.attributions import Attribution, joined, of_network, widened
from beatshape.models.learners.batches import BatchedTable
from beatshape.models.learners.boosting import Grower, Plan, is_shortlisted
from beatshape.models.learners.in_batches import fit_in_batches
from beatshape.models.learners.trees import BoostedTrees, as_trees
from beatshape.models.protocol import Counterparts, in_series

_PART = "subclass "
_FEWEST_FINDINGS = 10
_FEWEST_IN_A_PART = 20
_COVERED = 0.9
_MANY_CASES = 1000
_Fitted = tuple[list[BoostedTrees], list[network.Layers], np.ndarray]
"""The forests, the networks, and the scales of the networks' columns."""


def finding_table(findings: Any, count: int) -> tuple[list[str], np.ndarray]:
    """The findings that are common enough to learn, and (records, findings) of who has them."""
    findings = [()] * count if findings is None else findings
    counts = Counter(name for names in findings for name in names)
    names = sorted(name for name, times in counts.items() if times >= _FEWEST_FINDINGS)
    return names, np.array([[name in seen for name in names] for seen in findings], bool)


def _having(names: list[str], table: np.ndarray, *findings: str) -> np.ndarray:
    """The mask of the records that have any of these findings."""
    return table[:, np.isin(names, findings)].sum(1) > 0


def _parts(target: np.ndarray, names: list[str], table: np.ndarray) -> list[int]:
    """The subclasses that make up a target, such as an infarct's walls; none if they do not."""
    parts = [
        index
        for index, (name, has) in enumerate(zip(names, table.T, strict=True))
        if name.startswith(_PART)
        and _FEWEST_IN_A_PART <= has.sum() < target.sum()
        and target[has].all()
    ]
    return parts if table[:, parts].any(1).sum() >= _COVERED * target.sum() else []


def _to_check(X: Any) -> Any:
    """For a table in batches, an array of its shape that takes no memory."""
    return np.broadcast_to(np.float32(0), X.shape) if isinstance(X, BatchedTable) else X


def combined(odds: np.ndarray) -> np.ndarray:
    """A target's log-odds from (forests, ...): its own forest's, and then its subclasses'."""
    if len(odds) == 1:
        return odds[0]
    none = np.logaddexp(0, odds[1:]).sum(0)  # the odds of having any, as if they were independent
    return (odds[0] + none + np.log(-np.expm1(-none))) / 2


class TreesAndNetworks(OnTable):
    """What :class:`Ensemble` and :class:`EnsembleRegressor` share."""

    _objective, _numeric = "binary", 0
    learns_targets_together = True
    # For a stored model that lacks them.
    shortlist: int | None = None
    fibrillation_weight = 1.0
    batches_from: int = 30_000

    def __init__(
        self,
        trees: int = 240,
        leaves: int = 16,
        learning_rate: float = 0.07,
        networks: int = 3,
        hidden: Sequence[int] = (384, 256),
        epochs: int = 14,
        network_weight: float = 0.33,
        trees_only: Sequence[str] = ("topology", "spiral", "knmk", "skeleton"),
        learned_columns: bool = True,
        random_state: int = 0,
        shortlist: int | None = 300,
        fibrillation_weight: float = 1.0,
        batches_from: int = 30_000,
    ) -> None:
        self.trees = trees
        self.leaves = leaves
        self.learning_rate = learning_rate
        self.networks = networks
        self.hidden = hidden
        self.epochs = epochs
        self.network_weight = network_weight
        self.trees_only = trees_only
        self.learned_columns = learned_columns
        self.random_state = random_state
        self.shortlist = shortlist
        self.fibrillation_weight = fibrillation_weight
        self.batches_from = batches_from

    def _refuse_bad_settings(self) -> None:
        require_counts(self, trees=1, leaves=2, networks=1, epochs=1, hidden=1, batches_from=1)
        require_shares(self, "network_weight", "learning_rate")
        if self.shortlist is not None:
            require_counts(self, shortlist=3)
        if not (isinstance(self.fibrillation_weight, int | float) and self.fibrillation_weight > 0):
            raise BeatshapeError(
                f"fibrillation_weight must be above 0, not {self.fibrillation_weight!r}"
            )
        if not self.learning_rate:
            raise BeatshapeError("learning_rate must lie between 0 and 1, not 0")

    def _learn(self, X: Any, y: np.ndarray, columns: Any, findings: Any) -> Self:
        targets, (names, has) = y.reshape(len(y), -1), finding_table(findings, len(y))
        self.n_targets_, outputs = targets.shape[1], np.hstack([targets, has], dtype=np.float32)
        plans = self._plans(targets, names, has, X.shape[1]) if self.network_weight < 1 else []
        families = [name.partition(".")[0] for name in self._column_names(columns)]
        read = ~np.isin(families, as_list(self.trees_only))
        self.network_columns_ = np.flatnonzero((read | ~read.any()) & (self.network_weight > 0))
        fit = self._fit_in_batches if isinstance(X, BatchedTable) else self._fit_in_memory
        forests, networks, self.scales_ = fit(X, [*chain(*plans)], outputs)
        remaining = iter(forests)
        self.forests_: list[list[BoostedTrees]] = [
            [*islice(remaining, len(some))] for some in plans
        ]
        self.networks_ = [network.keeping(layers, range(self.n_targets_)) for layers in networks]
        return self

    def _plans(
        self, targets: np.ndarray, names: list[str], has: Any, width: int
    ) -> list[list[Plan]]:
        """For each target, its own forest and then its subclasses'."""
        infarct = _having(names, has, "class MI")
        mimic = _having(names, has, "AFIB", "AFLT") & ~infarct
        weighted = self.fibrillation_weight != 1 and not self._numeric
        shortlisted = is_shortlisted(width, self.shortlist) and not self._numeric

        def plan(labels: np.ndarray, trees: int) -> Plan:
            # A rare finding is learned sooner, and further trees would only take up room.
            is_rare = shortlisted and min(labels.sum(), len(labels) - labels.sum()) < _MANY_CASES
            is_infarct = weighted and infarct[labels == 1].all()
            weights = np.where(mimic, self.fibrillation_weight, 1.0) if is_infarct else None
            return Plan(labels, max(1, self.trees // 2 if is_rare else trees), weights)

        plans = []
        for target in targets.T:
            parts = [has[:, part] for part in _parts(target, names, has) if not self._numeric]
            plans.append([plan(target, self.trees), *(plan(p, self.trees * 3 // 4) for p in parts)])
        return plans

    def _grower(self, X: np.ndarray) -> Grower:
        settings = self.leaves, self.learning_rate, self.random_state, self._objective
        return Grower(X, *settings, None if self._numeric else self.shortlist)

    @property
    def _network_seeds(self) -> list[list[int]]:
        return [[self.random_state, n] for n in range(self.networks if self.network_weight else 0)]

    def _fit_in_memory(self, X: np.ndarray, plans: list[Plan], outputs: np.ndarray) -> _Fitted:
        scales = network.scales_of(inputs := X[:, self.network_columns_])
        inputs = network.squashed(inputs, scales)
        networks = [
            partial(
                network.train,
                inputs,
                outputs,
                as_list(self.hidden),
                self.epochs,
                seed,
                self._numeric,
            )
            for seed in self._network_seeds
        ]
        done = in_threads(chain(networks, map(self._grower(X).start, plans)))
        return done[len(networks) :], done[: len(networks)], scales

    def _fit_in_batches(self, X: BatchedTable, plans: list[Plan], outputs: np.ndarray) -> _Fitted:
        sizes, shares = [len(self.network_columns_), *as_list(self.hidden)], outputs.mean(0)

        def trainings_for(rows: list[int]) -> list[network.Training]:
            return [
                network.Training(sizes, shares, rows, self.epochs, seed, self._numeric)
                for seed in self._network_seeds
            ]

        return fit_in_batches(
            X, plans, self._grower, self.network_columns_, outputs, trainings_for, self.random_state
        )

    def _scores(self, X: np.ndarray) -> np.ndarray:
        total = np.zeros((len(X), self.n_targets_))
        for index, forests in enumerate(self.forests_):
            odds = [as_trees(forest).scores(X) for forest in forests]
            total[:, index] = (1 - self.network_weight) * combined(np.array(odds))
        if self.networks_:
            table = network.squashed(X[:, self.network_columns_], self.scales_)
            odds = [network.forward(layers, table)[-1] for layers in self.networks_]
            total += self.network_weight * np.mean(odds, axis=0)
        return total[:, 0] if self.n_targets_ == 1 else total

    def in_words(self) -> str:
        parts = ["gradient-boosted trees (LightGBM)"] if self.forests_ else []
        parts += ["small neural networks"] if self.networks_ else []
        return f"an ensemble of {in_series(parts)}"

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        places = [as_trees(trees).columns_split_on() for trees in chain(*self.forests_)]
        places += [self.network_columns_] if self.networks_ else []
        return np.unique(columns[np.concatenate(places)])

    def left_out(self, columns: Sequence[Column]) -> list[str]:
        if self.forests_:
            return []
        unread = {c.family for c in columns} - {
            columns[n].family for n in self.network_columns_.tolist()
        }
        return [f"{family} (trees_only, and there are no trees)" for family in sorted(unread)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        members, weights = [], []
        if self.forests_:
            trees = [as_trees(each).attribution(X) for each in self.forests_[target]]
            members.append(joined(combined, trees))
            weights.append(1 - self.network_weight)
        for layers in self.networks_:
            x = network.squashed(X[:, self.network_columns_], self.scales_)
            members.append(
                widened(of_network(layers, x, target), self.network_columns_, X.shape[1])
            )
            weights.append(self.network_weight / len(self.networks_))
        return joined(lambda scores: np.tensordot(weights, scores, 1), members)


class Ensemble(LogOddsClassifier, TreesAndNetworks):
    """The weighted mean log-odds of boosted trees and of small networks, for all targets at once.

    Each target gets a forest, and if the records' ``findings`` divide it into subclasses, one for
    each of those, whose odds add up. The networks learn the targets and all the findings together.

    Parameters
    ----------
    trees, leaves, learning_rate
        Of each forest; a subclass's has three quarters of the trees.
    networks, hidden, epochs
        How many networks there are, their layers' widths, and their passes over the data.
    network_weight
        Their share of the log-odds.
    trees_only
        Families whose many columns the networks skip, unless there are no others.
    learned_columns
        Whether a ``BeatClassifier`` makes μ and the common types. They are slow to make, and μ puts
        patients' beats into the model. Your own families always keep theirs.
    random_state
        The seed of the random numbers.
    shortlist
        About how many columns each forest reads. In a table over twice as wide, a short pilot
        forest picks them. A forest for under 1,000 cases then has half the trees. With None, and
        for a numeric outcome, every forest reads all the columns.
    fibrillation_weight
        How many times a record with PTB-XL's ``AFIB`` or ``AFLT`` and no infarct counts in the
        forests of infarction, for which it is easily taken.
    batches_from
        From this many training records on, the table is read in batches and kept only as binned
        values, which saves memory. Inside a ``DaskCompute`` it is kept on the workers.
    """

    def fit(self, X: Any, y: Any, columns: Any = None, findings: Any = None) -> Self:
        """``y`` has two classes, or is (records, targets) of 0 and 1."""
        self._refuse_bad_settings()
        if np.asarray(y).ndim == 2 and np.asarray(y).shape[1] > 1:
            options = {"multi_output": True, "ensure_all_finite": "allow-nan"}
            checked, y = validate_data(self, _to_check(X), y, **options)
            self.classes_, self.case_ = np.array([0, 1]), 1
        else:
            checked, y = self._training_data(_to_check(X), y)
        return self._learn(X if isinstance(X, BatchedTable) else checked, y, columns, findings)

    def keeping(self, targets: Sequence[int]) -> Self:
        """A fitted copy that answers for only these of its targets."""
        kept = copy(self)
        kept.n_targets_ = len(targets)
        kept.forests_ = [self.forests_[target] for target in targets] if self.forests_ else []
        kept.networks_ = [network.keeping(layers, targets) for layers in self.networks_]
        return kept

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        return self._scores(X)

    def counterpart(self, counterparts: Counterparts) -> Any:
        return counterparts.ensemble(self)


class EnsembleRegressor(NumberRegressor, TreesAndNetworks):
    """The same, of one standardised number. The networks still learn the findings beside it."""

    _objective, _numeric = "regression", 1
    is_slow_to_refit = True

    def fit(self, X: Any, y: Any, columns: Any = None, findings: Any = None) -> Self:
        """``y`` should have a mean near 0 and a spread near 1."""
        self._refuse_bad_settings()
        checked, y = self._training_data(_to_check(X), y)
        return self._learn(X if isinstance(X, BatchedTable) else checked, y, columns, findings)
