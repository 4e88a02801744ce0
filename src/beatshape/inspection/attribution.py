"""Splitting a model's log-odds among its columns, so that the parts add up to it exactly.

Trees of LightGBM give Shapley values, forests the changes along each path, linear models their
terms, and the networks DeepLIFT's rescaled differences (Shrikumar et al. 2017). Where models are
joined by a curve, each gets its integrated gradient. Any other model is probed.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit, logsumexp
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from beatshape.models.blend import Blend
from beatshape.models.by_size import BySize
from beatshape.models.ensemble import Ensemble, combined
from beatshape.models.forest import Forest
from beatshape.models.learners import network
from beatshape.models.learners.boosting import shapley_values
from beatshape.models.learners.fitting import log_odds, on_arrays
from beatshape.models.prior import InformedTerritories
from beatshape.models.score import PointScore
from beatshape.models.stack import FamilyStack
from beatshape.models.tabular import BestColumns, TrainingRows, Winsoriser
from beatshape.models.territories import Territories
from beatshape.pipeline.classifier import BeatClassifier

_PATH = (np.arange(16) + 0.5) / 16
_NUDGE = 1e-4
_KEEP_COLUMNS = (SimpleImputer, Winsoriser, StandardScaler, TrainingRows)


class Attribution(NamedTuple):
    """``base`` plus a row of ``parts``, (records, columns), is that record's score."""

    base: float
    parts: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.base + self.parts.sum(1)


class _UnknownModelError(Exception):
    """There is no rule for a model's insides."""


def _joined(
    join: Callable[[np.ndarray], np.ndarray], members: Sequence[Attribution]
) -> Attribution:
    """Of ``join``, a function of the members' scores, (members, ...)."""
    bases = np.array([member.base for member in members])[:, None]
    moves = np.array([member.total for member in members]) - bases
    path = bases[..., None] + moves[..., None] * _PATH
    nudges = _NUDGE * np.eye(len(members))[..., None, None]
    slopes = np.array([(join(path + n) - join(path - n)).mean(-1) / (2 * _NUDGE) for n in nudges])
    base = float(join(bases)[0])
    # What the sum along the path leaves over is shared out by how far each member moved.
    left = join(bases + moves) - base - (slopes * moves).sum(0)
    slopes += left * moves / np.maximum((moves**2).sum(0), 1e-24)
    pairs = zip(slopes, members, strict=True)
    return Attribution(
        base, np.sum([slope[:, None] * member.parts for slope, member in pairs], axis=0)
    )


def _widened(narrow: Attribution, columns: np.ndarray, width: int) -> Attribution:
    parts = np.zeros((len(narrow.parts), width))
    parts[:, columns] = narrow.parts
    return Attribution(narrow.base, parts)


def _of_network(layers: network.Layers, x: np.ndarray, target: int) -> Attribution:
    """Against an input of zeros, which stands for each column's median."""
    layers = [layer.astype(np.float64) for layer in layers]
    seen, usual = network.forward(layers, x), network.forward(layers, np.zeros_like(x[:1]))
    slopes = layers[-2][:, target]
    for depth in reversed(range(len(layers) // 2 - 1)):
        before = (seen[depth] - usual[depth]) @ layers[2 * depth]
        after = seen[depth + 1] - usual[depth + 1]
        passed = np.divide(after, before, out=np.zeros_like(after), where=np.abs(before) > 1e-12)
        slopes = (slopes * passed) @ layers[2 * depth].T
    return Attribution(float(usual[-1][0, target]), slopes * x)


def _of_ensemble(model: Ensemble, X: np.ndarray, target: int) -> Attribution:
    members, weights = [], []
    if model.forests_:
        forests = [Attribution(*shapley_values(forest, X)) for forest in model.forests_[target]]
        members, weights = [_joined(combined, forests)], [1 - model.network_weight]
    for layers in model.networks_:
        x = network.squashed(X[:, model.network_columns_], model.scales_)
        members.append(_widened(_of_network(layers, x, target), model.network_columns_, X.shape[1]))
        weights.append(model.network_weight / len(model.networks_))
    return _joined(lambda scores: np.tensordot(weights, scores, 1), members)


def _of_pipeline(model: Any, X: np.ndarray, usual: np.ndarray) -> Attribution:
    both, columns = np.vstack([usual, X]), np.arange(X.shape[1])
    for _, step in model.steps[:-1]:
        both = step.transform(both)
        if isinstance(step, BestColumns):
            columns = columns[step.columns_]
        elif type(step) not in _KEEP_COLUMNS or both.shape[1] != len(columns):
            raise _UnknownModelError
    return _widened(_of_model(model.steps[-1][1], both[1:], both[0]), columns, X.shape[1])


def _with_prior(model: InformedTerritories, walls: Attribution, X: np.ndarray) -> Attribution:
    x, parts = model.squashed(X), walls.parts / 2
    findings = _of_network(model.layers_, x, 0)
    parts[:, model.prior_columns_] += x * model.weights_ + findings.parts
    return Attribution(walls.base / 2 + findings.base, parts)


def _of_model(model: Any, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
    """Of :func:`log_odds`. A linear model's terms are set against the ``usual`` row."""
    if isinstance(model, BySize):
        return _of_model(model.model_, X, usual, target)
    if isinstance(model, Ensemble):
        return _of_ensemble(model, X, target)
    if isinstance(model, PointScore):
        parts, gained = np.zeros(X.shape), model.earned(X) - model.earned(usual[None])
        np.add.at(parts.T, model.columns_, model.slope_ * gained.T)
        return Attribution(float(log_odds(model, usual[None])[0]), parts)
    if isinstance(model, Pipeline):
        return _of_pipeline(model, X, usual)
    if isinstance(model, Blend):
        return _joined(
            lambda s: s.mean(0), [_of_model(member, X, usual) for member in model.models_]
        )
    if isinstance(model, Territories | FamilyStack):
        members = [
            _widened(_of_model(member, X[:, chosen], usual[chosen]), chosen, X.shape[1])
            for member, chosen in zip(model.models_, model.columns_, strict=True)
        ]
        if isinstance(model, Territories):
            walls = _joined(lambda s: logsumexp(s, axis=0, b=1 / len(members)), members)
            return _with_prior(model, walls, X) if isinstance(model, InformedTerritories) else walls
        return _joined(lambda s: np.tensordot(model.weights_, s, 1) + model.intercept_, members)
    if isinstance(model, ExtraTreesClassifier | RandomForestClassifier | Forest):
        forest = model if isinstance(model, Forest) else Forest.of(model)
        return _joined(lambda s: logit(0.01 + 0.98 * s[0]), [Attribution(*forest.changes(X))])
    if type(model).__module__.startswith("sklearn.") and "coef_" in vars(model):
        base = float(log_odds(model, usual[None])[0])
        return Attribution(base, (X - usual).astype(np.float64) * np.ravel(model.coef_))
    raise _UnknownModelError


def _probed(
    score: Callable[[np.ndarray], np.ndarray], X: np.ndarray, usual: np.ndarray, groups: np.ndarray
) -> Attribution:
    """The mean change as each group of columns takes its values, in one order and its reverse."""
    rng, count, parts = np.random.default_rng(0), groups.max() + 1, np.zeros(X.shape)
    for row, shares in zip(X, parts, strict=True):
        turn = rng.permutation(count)[groups]
        for order in (turn, count - 1 - turn):
            scores = score(np.where(order < np.arange(count + 1)[:, None], row, usual))
            shares += np.diff(scores)[order] / np.bincount(order)[order] / 2
    return Attribution(float(score(usual[None])[0]), parts)


def log_odds_of_answer(classifier: BeatClassifier, table: np.ndarray, target: int) -> np.ndarray:
    """The logit of a target's probability, without that probability's rounding near 0 and 1."""
    slope, intercept = classifier.sigmoids_[target]
    if np.isnan(slope) or classifier.is_multiclass:
        return logit(classifier.probabilities(table)[:, target].clip(1e-12, 1 - 1e-12))
    together = len(classifier.models_) == 1
    scores = log_odds(classifier.models_[0 if together else target], table)
    return slope * scores.reshape(len(table), -1)[:, target if together else 0] + intercept


@on_arrays
def attribute(
    classifier: BeatClassifier,
    table: np.ndarray,
    target: int,
    groups: np.ndarray,
    most_probes: float = np.inf,
) -> Attribution:
    """Of a target's log-odds, for the rows of a ``table``.

    ``groups`` numbers the columns that are probed together. A model that has to be probed gets
    only as many first rows as ``most_probes`` pays for.
    """
    together, usual = len(classifier.models_) == 1, classifier.typical_.astype(np.float32)
    model = classifier.models_[0 if together else target]
    try:
        raw = _of_model(model, table, usual, target if together else 0)
    except _UnknownModelError:
        rows = table[: int(np.clip(most_probes / (2 * groups.max() + 4), 1, len(table)))]
        return _probed(lambda x: log_odds_of_answer(classifier, x, target), rows, usual, groups)
    slope, intercept = classifier.sigmoids_[target]
    if not np.isnan(slope):
        raw = Attribution(slope * raw.base + intercept, slope * raw.parts)
    if not (np.isnan(slope) or classifier.is_multiclass):
        return raw
    # The answer is then a probability that rises with this score, and what is left is shared out.
    moves, answers = raw.parts.sum(1), log_odds_of_answer(classifier, table, target)
    sizes = np.abs(raw.parts)
    left = (answers - raw.base - moves) / np.maximum(sizes.sum(1), 1e-300)
    return Attribution(raw.base, raw.parts + left[:, None] * sizes)
