"""Which of a table's columns a fitted model's answers depend on."""

from typing import Any

import numpy as np

from beatshape.models.blend import Blend, BlendRegressor
from beatshape.models.by_size import BySize
from beatshape.models.ensemble import Ensemble, EnsembleRegressor
from beatshape.models.forest import Forest, RegressionForest
from beatshape.models.learners.boosting import columns_split_on
from beatshape.models.prior import InformedTerritories
from beatshape.models.score import PointRegressor, PointScore
from beatshape.models.stack import FamilyStack
from beatshape.models.tabular import BestColumns, TrainingRows, Winsoriser
from beatshape.models.territories import Territories

_COLUMN_BY_COLUMN = ("SimpleImputer", "StandardScaler")
_LINEAR = ("LogisticRegression", "Lasso", "ElasticNet")


def _is_theirs(part: Any, *names: str) -> bool:
    # By name, since importing these would slow down every command.
    return type(part).__module__.startswith("sklearn.") and type(part).__name__ in names


def _keeps_columns_apart(step: Any, width: int) -> bool:
    """Whether each of a step's ``width`` columns comes from the same column of its input alone."""
    if type(step) in (Winsoriser, TrainingRows):
        return True
    if not _is_theirs(step, *_COLUMN_BY_COLUMN) or getattr(step, "add_indicator", False):
        return False
    return len(step.get_feature_names_out()) == width


def _through(pipeline: Any, columns: np.ndarray) -> np.ndarray:
    for _, step in pipeline.steps[:-1]:
        if type(step) is BestColumns:
            columns = columns[step.columns_]
        elif not _keeps_columns_apart(step, len(columns)):
            return columns
    return columns_read(pipeline.steps[-1][1], columns)


def columns_read(model: Any, columns: np.ndarray) -> np.ndarray:
    """Those of its table's ``columns`` that it may read: all, unless its kind is known here."""
    kind, parts = type(model), [columns[:0]]  # a subclass may answer in its own way
    if kind is BySize:
        return columns_read(model.model_, columns)
    if kind in (Ensemble, EnsembleRegressor):
        parts += [columns[columns_split_on(forest)] for some in model.forests_ for forest in some]
        parts += [columns[model.network_columns_]] if model.networks_ else []
    elif kind in (PointScore, PointRegressor):
        parts.append(columns[model.columns_])
    elif kind in (Blend, BlendRegressor):
        parts += [columns_read(member, columns) for member in model.models_]
    elif kind in (Territories, InformedTerritories, FamilyStack):
        pairs = zip(model.models_, model.columns_, strict=True)
        parts += [columns_read(member, columns[chosen]) for member, chosen in pairs]
        parts += [columns[model.prior_columns_]] if kind is InformedTerritories else []
    elif kind in (Forest, RegressionForest):
        is_split = model.children_[:, 0] != np.arange(len(model.children_))
        parts.append(columns[model.feature_[is_split]])
    elif _is_theirs(model, "Pipeline"):
        return _through(model, columns)
    elif _is_theirs(model, *_LINEAR):
        parts.append(columns[np.atleast_2d(model.coef_).any(0)])
    else:
        return columns
    return np.unique(np.concatenate(parts))
