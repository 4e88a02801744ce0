"""The account of a model that gives none itself: scikit-learn's, and the user's own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from beatshape.extraction.columns import Column
from beatshape.models.forest import Forest, RegressionForest
from beatshape.models.learners.attributions import Attribution, widened
from beatshape.models.learners.fitting import log_odds
from beatshape.models.protocol import Counterparts, Model, NoAttributionError
from beatshape.models.tabular import BestColumns, TrainingRows, Winsoriser

# What follows from how a model scores, which a subclass may have changed.
_OF_THE_SCORES = ("columns_read", "attribution", "in_words", "point_score", "batches_from")
_ASKED = [name for name in vars(Model) if not name.startswith("__")]

# scikit-learn's classes go by name, since importing them would slow down every command.
_COLUMN_BY_COLUMN = ("SimpleImputer", "StandardScaler")
_IN_WORDS = {
    "ExtraTrees": "extremely randomised trees",
    "RandomForest": "a random forest",
    "HistGradientBoosting": "gradient-boosted trees",
    "KNeighbors": "k nearest neighbours",
    "LinearDiscriminantAnalysis": "linear discriminant analysis",
    "LogisticRegression": "a logistic regression",
    "Ridge": "a linear model with a ridge penalty",
    "Lasso": "a linear model with a lasso penalty",
    "SVC": "a support vector machine",
    "SVR": "support vector regression",
}


def _package(kind: type) -> str:
    return kind.__module__.partition(".")[0]


class _Foreign(Model):
    """Any estimator. It is taken at its word for whatever of ``Model`` it defines."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator
        for name in _ASKED:
            if self._defines(name):
                setattr(self, name, getattr(estimator, name))

    def _defines(self, name: str) -> bool:
        if name in _OF_THE_SCORES:  # and not merely inherits it from one of ours
            kinds = type(self.estimator).__mro__
            return any(name in vars(kind) and _package(kind) != "beatshape" for kind in kinds)
        return hasattr(self.estimator, name)

    @property
    def name(self) -> str:
        return type(self.estimator).__name__

    def model_for(self, patients: int) -> Any:
        return self.estimator

    def counterpart(self, counterparts: Counterparts) -> Any:
        return counterparts.other(self.estimator)

    def in_words(self) -> str:
        return f"the estimator {self.name}"

    def keeping(self, targets: Sequence[int]) -> Any:
        return Model.keeping(self.estimator, targets)


class _ScikitLearns(_Foreign):
    """One of scikit-learn's own, of which the documented attributes are known."""

    def _defines(self, name: str) -> bool:
        return False

    @property
    def _is_linear(self) -> bool:
        return "coef_" in vars(self.estimator)

    def counterpart(self, counterparts: Counterparts) -> Any:
        if self.name != "LogisticRegression":
            return counterparts.other(self.estimator)
        settings = self.estimator.get_params()
        # From scikit-learn 1.10 on, C is no number unless it was given.
        is_given = isinstance(settings.get("C"), int | float)
        strength = 1 / settings["C"] if is_given else settings["alpha"]
        return counterparts.linear(strength, settings["l1_ratio"] or 0.0)

    def with_fewer_records(self, share: float) -> None:
        if self.name == "Ridge":
            self.estimator.alpha *= share

    def in_words(self) -> str:
        family = self.name.removesuffix("Classifier").removesuffix("Regressor")
        return _IN_WORDS.get(family, f"scikit-learn's {self.name}")

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        if self.name in ("LogisticRegression", "Lasso", "ElasticNet"):
            return columns[np.atleast_2d(self.estimator.coef_).any(0)]
        return columns

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        if self.name in ("ExtraTreesClassifier", "RandomForestClassifier"):
            return Forest.of(self.estimator).attribution(X, usual)
        if self.name == "ExtraTreesRegressor":
            return RegressionForest.of(self.estimator).attribution(X, usual)
        if self._is_linear:
            return linear_terms(self.estimator, X, usual)
        raise NoAttributionError


def linear_terms(model: Any, X: np.ndarray, usual: np.ndarray) -> Attribution:
    """Each column's term of a model with ``coef_``, against the ``usual`` row."""
    base = float(log_odds(model, usual[None])[0])
    return Attribution(base, (X - usual).astype(np.float64) * np.ravel(model.coef_))


def _keeps_columns_apart(step: Any, width: int) -> bool:
    """Whether each of a step's ``width`` columns comes from the same column of its input alone."""
    if type(step) in (Winsoriser, TrainingRows):
        return True
    if _package(type(step)) != "sklearn" or type(step).__name__ not in _COLUMN_BY_COLUMN:
        return False
    return not getattr(step, "add_indicator", False) and len(step.get_feature_names_out()) == width


def _selects(step: Any) -> bool:
    return isinstance(step, BestColumns) and _package(type(step)) == "beatshape"


class _Pipeline(_ScikitLearns):
    """Steps that prepare a table, and a last one that models it."""

    @property
    def _steps(self) -> list[Any]:
        return [step for _, step in self.estimator.steps[:-1]]

    @property
    def _last(self) -> Model:
        return about(self.estimator.steps[-1][1])

    def _refuse_bad_settings(self) -> None:
        self._last._refuse_bad_settings()

    def counterpart(self, counterparts: Counterparts) -> Any:
        *steps, (name, last) = clone(self.estimator).steps
        steps = [(each, counterparts.step(step)) for each, step in steps]
        return clone(self.estimator).set_params(steps=[*steps, (name, counterparts.of(last))])

    def in_words(self) -> str:
        return self._last.in_words()

    def left_out(self, columns: Sequence[Column]) -> list[str]:
        counts = [step.count for step in self._steps if _selects(step)]
        return [f"all but the {n} columns that it selects" for n in counts if n < len(columns)]

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        for step in self._steps:
            if _selects(step):
                columns = columns[step.columns_]
            elif not _keeps_columns_apart(step, len(columns)):
                return columns
        return self._last.columns_read(columns)

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        rows, columns = np.vstack([usual, X]), np.arange(X.shape[1])
        for step in self._steps:
            if _selects(step):
                columns = columns[step.columns_]
            elif not _keeps_columns_apart(step, len(columns)):
                raise NoAttributionError
            rows = step.transform(rows)
        return widened(self._last.attribution(rows[1:], rows[0]), columns, X.shape[1])


def about(model: Any) -> Model:
    """The account of any model: its own if it is one of this package's, and else an adapter's."""
    package = _package(type(model))
    if package == "beatshape" and isinstance(model, Model):
        return model
    if package != "sklearn":
        return _Foreign(model)
    return _Pipeline(model) if type(model).__name__ == "Pipeline" else _ScikitLearns(model)
