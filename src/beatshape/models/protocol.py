"""What the rest of the package may ask of a model. Ask through ``adapters.about``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, is_classifier

from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import Column
from beatshape.models.learners.attributions import Attribution


class NoAttributionError(Exception):
    """A model cannot split its score among its columns, and so has to be probed."""


class Counterparts:
    """The models of one kind of outcome, each of which stands for a kind of classifier."""

    def of(self, model: Any) -> Any:
        """The unfitted counterpart of a classifier. Any other estimator is taken as it is."""
        raise NotImplementedError

    def linear(self, strength: float, l1_ratio: float) -> Any:
        """Of a logistic regression whose ``C`` is 1 / ``strength``."""
        raise NotImplementedError

    def ensemble(self, model: Any) -> Any:
        """Of an ``Ensemble``."""
        raise NotImplementedError

    def score(self, model: Any) -> Any:
        """Of a ``PointScore``."""
        raise NotImplementedError

    def blend(self, members: Mapping[str, Any]) -> Any:
        """Of a ``Blend``, whose members are counterparts already."""
        raise NotImplementedError

    def two_stage(self, estimator: Any) -> Any:
        """Of a ``TwoStage``, whose model of the ECG is a counterpart already."""
        raise NotImplementedError

    def step(self, step: Any) -> Any:
        """Of a pipeline's step before its last."""
        return step

    def other(self, model: Any) -> Any:
        """Of any other classifier, or a message that there is none."""
        raise NotImplementedError


class Model:
    """A model's account of itself. Every answer has a default that is safe for any model."""

    takes_beats = False
    """Whether it reads the beats itself, in place of a table."""
    reads = "beats"
    """What then stands for its features in a leaderboard."""
    learns_targets_together = False
    learned_columns = True
    """Whether its table is to have the columns that are learned from labels."""
    batches_from: int | None = None
    """From this many training records on it takes its table in batches."""
    has_own_rule = False
    """Whether it decides by ``votes``, and so needs no learned threshold."""
    asks_for_prior = False
    is_slow_to_refit = False
    """Whether it is to go without inner folds that would only rescale its estimates."""
    libraries: tuple[str, ...] = ()
    """What a saved copy needs beyond the package's own dependencies."""

    held_out_log_odds_: np.ndarray | None = None
    """Scores of its training rows by models that had not seen them, if it has made any."""
    loss_curve_: list[float] | None = None
    resumed_seconds_ = 0.0

    # Before it is fitted

    def _refuse_bad_settings(self) -> None:
        """Refuse settings that cannot work, before anything is computed."""

    def measurers(self) -> list[Any]:
        """For a model that takes beats, the families that can be measured ahead."""
        return []

    def model_for(self, patients: int) -> Any:
        """The unfitted model that so many training patients get."""
        return self

    def informed(self, model: Any, columns: Any) -> Any:
        """What :meth:`model_for` gave, with a prior if that is wanted and suits the columns."""
        return model

    def staged(self, model: Any, columns: Any) -> Any:
        """What :meth:`model_for` gave; or with covariates, perhaps two stages around it."""
        return model

    def idle_parameters(self, fewest: int, most: int) -> list[str]:
        """The parameters that have no effect with between so many training patients."""
        return []

    def with_fewer_records(self, share: float) -> None:
        """Change its settings, so that it shrinks as much with a ``share`` of the records."""

    def counterpart(self, counterparts: Counterparts) -> Any:
        """The matching model for another kind of outcome."""
        return counterparts.other(self)

    # Once it is fitted

    def in_words(self) -> str:
        """Completes "The model was …" in a paper's methods."""
        return f"the estimator {type(self).__name__}"

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        """Those of its table's ``columns`` that its scores may depend on."""
        return columns

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        """A target's score for ``X``, split among the columns against a ``usual`` row."""
        raise NoAttributionError

    def left_out(self, columns: Sequence[Column]) -> list[str]:
        """A phrase for each part of these columns that it does not read."""
        return []

    def left_out_by_choice(self, chosen: Any, columns: Any) -> list[str]:
        """The same for what it gave up when it had the model ``chosen`` fitted in its place."""
        return []

    def learned_beforehand(self) -> str:
        """What it took from other data than its own; empty if nothing."""
        return ""

    def ecg_scores(self, X: np.ndarray) -> np.ndarray | None:
        """The ECG's own score, if it is added to a model of the covariates; or else None."""
        return None

    def point_score(self) -> Any:
        """Itself, if it is a score of points that can be printed; or else None."""
        return None

    def reference_library(self) -> Any:
        """The reference records that a run is to save for reuse, if it has any."""
        return None

    def keeping(self, targets: Sequence[int]) -> Any:
        """A fitted copy that answers for only these of the targets that it learned together."""
        raise BeatshapeError(f"{type(self).__name__} cannot leave any target out")


def is_a_classifier(model: Any) -> bool:
    """Whether scikit-learn takes ``model`` for one. It may be any object."""
    return isinstance(model, BaseEstimator) and is_classifier(model)


def in_series(phrases: Sequence[str]) -> str:
    """Such as ``a, b and c``."""
    return " and ".join(filter(None, (", ".join(phrases[:-1]), phrases[-1])))
