"""Models of a time to an event. Each predicts the logarithm of a relative hazard.

``y`` is a structured array as in scikit-survival, or (records, 2) of time and status.
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from beatshape._utils.regression import fit_linear, ridge
from beatshape._utils.settings import require_counts, require_shares
from beatshape.errors import BeatshapeError
from beatshape.models.adapters import about, linear_terms
from beatshape.models.base import NumberRegressor
from beatshape.models.blend import Members
from beatshape.models.learners.attributions import Attribution
from beatshape.models.learners.trees import BoostedTrees
from beatshape.models.logistic import penalty_in_words
from beatshape.models.protocol import Counterparts, is_a_classifier
from beatshape.models.score import Points
from beatshape.models.tabular import BestColumns
from beatshape.models.two_stage import Stages
from beatshape.tasks.survival.censoring import EVENT, FollowUp
from beatshape.tasks.survival.concordance import harrells_c
from beatshape.tasks.survival.cox import PartialLikelihood

_FEWEST_EVENTS_IN_A_LEAF = 2.0  # expected ones
_LEAF_PENALTY = 10.0


class _OfHazards(NumberRegressor):
    def _training_data(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        follow_up = FollowUp.of(y)
        X = validate_data(self, X, ensure_all_finite="allow-nan")
        if len(X) != len(follow_up.time):
            raise BeatshapeError(f"{len(X)} rows have {len(follow_up.time)} labels")
        return X, follow_up.structured()

    def score(self, X: Any, y: Any) -> float:
        """Harrell's C."""
        return harrells_c(FollowUp.of(y), self.predict(X))


class Cox(_OfHazards):
    """Cox's proportional-hazards model with a penalty; with a competing event, Fine and Gray's.

    Put it in ``tabular``, which fills gaps and scales the columns. ``y`` is (records, 2) of time
    and status, or a structured array as in scikit-survival. ``predict`` gives the logarithm of the
    relative hazard.

    Parameters
    ----------
    alpha
        The penalty's strength, against the partial log-likelihood summed over the events.
    l1_ratio
        The lasso's share of the penalty; the rest is a ridge.
    """

    def __init__(self, alpha: float = 100.0, l1_ratio: float = 0.0) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio

    def _refuse_bad_settings(self) -> None:
        require_shares(self, "l1_ratio")
        if not (isinstance(self.alpha, int | float) and self.alpha >= 0):
            raise BeatshapeError(f"alpha must be 0 or more, not {self.alpha!r}")

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the coefficients ``coef_``, (columns,), with Breslow's ties."""
        self._refuse_bad_settings()
        X, y = self._training_data(X, y)
        if np.isnan(X).any():
            raise BeatshapeError("Cox takes no missing values; put it in tabular, which fills them")
        likelihood, centres = PartialLikelihood(FollowUp.of(y)), X.mean(0, dtype=float)
        design, width = X - centres, X.shape[1]
        if not self.l1_ratio:
            self.coef_ = fit_linear(design, likelihood, ridge(self.alpha))
        else:
            # Each coefficient is the difference of two that are not negative, which is smooth.
            lasso, rest = self.alpha * self.l1_ratio, ridge(self.alpha * (1 - self.l1_ratio))

            def penalty(halves: np.ndarray) -> tuple[float, np.ndarray]:
                value, gradient = rest(halves)
                return value + lasso * halves.sum(), gradient + lasso

            both = np.hstack([design, -design])
            halves = fit_linear(both, likelihood, penalty, bounds=[(0, None)] * (2 * width))
            self.coef_ = halves[:width] - halves[width:]
        self.intercept_ = float(-centres @ self.coef_)
        return self

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef_ + self.intercept_

    def in_words(self) -> str:
        return f"{penalty_in_words(self.l1_ratio)} Cox model" if self.alpha else "a Cox model"

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        return columns[self.coef_ != 0]

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        return linear_terms(self, X, usual)

    def with_fewer_records(self, share: float) -> None:
        self.alpha *= share


class BoostedHazard(_OfHazards):
    """LightGBM's trees, boosted on the partial likelihood. Each sees a ``share`` of the columns."""

    def __init__(
        self,
        trees: int = 150,
        leaves: int = 4,
        learning_rate: float = 0.05,
        share: float = 0.1,
        random_cuts: bool = False,
        random_state: int = 0,
    ) -> None:
        self.trees = trees
        self.leaves = leaves
        self.learning_rate = learning_rate
        self.share = share
        self.random_cuts = random_cuts
        self.random_state = random_state

    def _refuse_bad_settings(self) -> None:
        require_counts(self, trees=1, leaves=2)
        require_shares(self, "learning_rate", "share")

    def fit(self, X: Any, y: Any) -> Self:
        """Grow the trees."""
        import lightgbm

        self._refuse_bad_settings()
        X, y = self._training_data(X, y)
        likelihood = PartialLikelihood(FollowUp.of(y))
        settings = {
            "objective": lambda scores, _: (
                likelihood.loss(scores)[1],
                likelihood.curvature(scores),
            ),
            "learning_rate": self.learning_rate,
            "num_leaves": self.leaves,
            "min_data_in_leaf": 5,
            "min_sum_hessian_in_leaf": _FEWEST_EVENTS_IN_A_LEAF,
            "lambda_l2": _LEAF_PENALTY,
            "feature_fraction": max(self.share, min(1.0, 2 / X.shape[1])),
            "extra_trees": self.random_cuts,
            "max_bin": 31,
            "seed": self.random_state or 0,
            # One seed must give one result, with any number of cores.
            "num_threads": 1,
            "force_col_wise": True,
            "deterministic": True,
            "feature_pre_filter": False,
            "verbose": -1,
        }
        booster = lightgbm.train(settings, lightgbm.Dataset(X, np.zeros(len(X))), self.trees)
        self.trees_ = BoostedTrees.of(booster.model_to_string())
        self.intercept_ = -float(self.trees_.scores(X).mean())
        return self

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return self.trees_.scores(X) + self.intercept_

    def in_words(self) -> str:
        return "gradient-boosted trees (LightGBM) on Cox's partial likelihood"

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        return columns[self.trees_.columns_split_on()]

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        base, parts = self.trees_.attribution(X)
        return Attribution(base + self.intercept_, parts)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class PointHazard(_OfHazards, Points):
    """A ``PointScore`` whose columns and points come from a Cox model."""

    def fit(self, X: Any, y: Any) -> Self:
        """Choose the columns, their cuts and their points."""
        X, y = self._training_data(X, y)
        self._choose(X, PartialLikelihood(FollowUp.of(y)))
        return self


class BlendedHazard(_OfHazards, Members):
    """The mean log hazard of ``estimators`` that all see the same columns."""


class TwoStageHazard(_OfHazards, Stages):
    """A Cox model of the covariates and of the ECG's cross-fitted log hazard."""

    _second_stage = "a Cox model"

    def _likelihood(self, y: np.ndarray) -> PartialLikelihood:
        return PartialLikelihood(FollowUp.of(y))

    def _strata(self, y: np.ndarray) -> np.ndarray:
        return (FollowUp.of(y).status == EVENT).astype(int)


class BestForHazard(BestColumns):
    """Ranks the columns by their correlation with the martingale residuals."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Rank the columns."""
        gradients = PartialLikelihood(FollowUp.of(y)).loss(np.zeros(len(X)))[1]
        return super().fit(X, -gradients)


class HazardModels(Counterparts):
    """Linear classifiers become Cox models, and those of trees become boosted trees."""

    def of(self, model: Any) -> Any:
        return about(model).counterpart(self) if is_a_classifier(model) else model

    def linear(self, strength: float, l1_ratio: float) -> Cox:
        return Cox(strength, l1_ratio)

    def ensemble(self, model: Any) -> BoostedHazard:
        return BoostedHazard(
            model.trees, model.leaves, model.learning_rate, random_state=model.random_state
        )

    def score(self, model: Any) -> PointHazard:
        return PointHazard(model.columns, model.cuts)

    def blend(self, members: Mapping[str, Any]) -> BlendedHazard:
        return BlendedHazard(members)

    def two_stage(self, estimator: Any) -> TwoStageHazard:
        return TwoStageHazard(estimator)

    def step(self, step: Any) -> Any:
        return BestForHazard(step.count) if type(step) is BestColumns else step

    def other(self, model: Any) -> Any:
        name = type(model).__name__
        if name == "RidgeClassifier":
            return Cox(model.alpha / 4)
        if name == "HistGradientBoostingClassifier":
            leaves = min(2 ** (model.max_depth or 5), model.max_leaf_nodes or 32)
            return BoostedHazard(
                model.max_iter,
                leaves,
                model.learning_rate,
                model.max_features,
                random_state=model.random_state,
            )
        if name in ("ExtraTreesClassifier", "RandomForestClassifier"):
            share = model.max_features if isinstance(model.max_features, float) else 0.1
            return BoostedHazard(share=share, random_cuts=True, random_state=model.random_state)
        raise BeatshapeError(
            f"{name} cannot model a time to an event; choose model=auto, cox, gradient_boosting or "
            "score"
        )
