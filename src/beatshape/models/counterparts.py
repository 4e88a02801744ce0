"""Each classifier's counterpart for regression, so that one ``model=`` serves both."""

from typing import Any

from sklearn import ensemble, linear_model, neighbors, svm
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.pipeline import Pipeline

from beatshape.errors import BeatshapeError
from beatshape.models.blend import Blend, BlendRegressor
from beatshape.models.ensemble import Ensemble, EnsembleRegressor
from beatshape.models.score import PointRegressor, PointScore
from beatshape.models.territories import Territories

_SAME_SETTINGS = {
    Ensemble: EnsembleRegressor,
    PointScore: PointRegressor,
    ensemble.ExtraTreesClassifier: ensemble.ExtraTreesRegressor,
    ensemble.RandomForestClassifier: ensemble.RandomForestRegressor,
    ensemble.HistGradientBoostingClassifier: ensemble.HistGradientBoostingRegressor,
    linear_model.RidgeClassifier: linear_model.Ridge,
    neighbors.KNeighborsClassifier: neighbors.KNeighborsRegressor,
    svm.SVC: svm.SVR,
}
_FOR_CLASSES_ONLY = ("criterion", "loss")


def _linear(model: Any, records: int) -> Any:
    """The penalty that shrinks a standardised target as ``C`` shrinks two even classes."""
    if model.l1_ratio == 1:
        return linear_model.Lasso(min(2 / (model.C * records), 0.25), max_iter=5000)
    return linear_model.Ridge(4 / model.C)


def as_regressor(model: Any, records: int) -> Any:
    """An unfitted regressor of a standardised target, for this many training ``records``.

    Anything that is no classifier is taken as it is.
    """
    if not (isinstance(model, BaseEstimator) and is_classifier(model)):
        return model
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return clone(model).set_params(**{name: as_regressor(last, records)})
    if isinstance(model, Territories):  # a number has no walls
        return as_regressor(model.estimator, records)
    if isinstance(model, Blend):
        return BlendRegressor(
            {name: as_regressor(m, records) for name, m in model.estimators.items()}
        )
    if isinstance(model, linear_model.LogisticRegression):
        return _linear(model, records)
    if type(model) not in _SAME_SETTINGS:
        raise BeatshapeError(
            f"{type(model).__name__} cannot estimate a number; choose model=auto, ensemble, blend, "
            "score, ridge, logistic, extra_trees, gradient_boosting, svm or knn"
        )
    counterpart = _SAME_SETTINGS[type(model)]()
    shared = counterpart.get_params().keys() - _FOR_CLASSES_ONLY
    counterpart.set_params(**{k: v for k, v in model.get_params().items() if k in shared})
    if isinstance(model, Ensemble):  # a number has one forest, and rewards longer training
        counterpart.set_params(trees=4 * model.trees, epochs=2 * model.epochs)
    return counterpart


def for_fewer_records(regressor: Any, share: float) -> Any:
    """A copy that shrinks as much with a ``share`` of the records, which a ridge would not."""
    smaller = clone(regressor)
    for part in (smaller, *smaller.get_params().values()):
        if isinstance(part, linear_model.Ridge):
            part.alpha *= share
    return smaller
