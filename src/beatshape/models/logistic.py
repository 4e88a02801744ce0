"""Penalised logistic regression with the same settings and answers on any scikit-learn."""

import inspect
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags, assert_all_finite
from sklearn.utils.validation import validate_data

from beatshape.errors import BeatshapeError
from beatshape.models.adapters import linear_terms
from beatshape.models.base import LogOddsClassifier
from beatshape.models.learners.attributions import Attribution
from beatshape.models.protocol import Counterparts


class Logistic(LogOddsClassifier):
    """Logistic regression of two classes, with the arguments that scikit-learn had until 1.9.

    Its version 1.10 deprecates ``C`` and the solver ``liblinear``, which users' commands, search
    spaces and saved models name.

    Parameters
    ----------
    C
        The inverse of the penalty's strength.
    l1_ratio
        The lasso's share of the penalty; the rest is a ridge.
    solver
        ``auto`` takes ``liblinear`` for a lasso where that exists, and otherwise fits the same
        objective by coordinate descent. Any other name is passed on to scikit-learn.
    class_weight, max_iter, tol, fit_intercept, random_state
        As in scikit-learn's ``LogisticRegression``.
    """

    def __init__(
        self,
        C: float = 1.0,
        l1_ratio: float = 0.0,
        solver: str = "auto",
        class_weight: Any = None,
        max_iter: int = 100,
        tol: float = 1e-4,
        fit_intercept: bool = True,
        random_state: Any = None,
    ) -> None:
        self.C = C
        self.l1_ratio = l1_ratio
        self.solver = solver
        self.class_weight = class_weight
        self.max_iter = max_iter
        self.tol = tol
        self.fit_intercept = fit_intercept
        self.random_state = random_state

    def _stands_for(self) -> tuple[type, dict[str, Any]]:
        """scikit-learn 1.9's class, with the settings that were not its defaults.

        Studies of earlier releases know their trials by those.
        """
        from sklearn.linear_model import LogisticRegression

        defaults = Logistic(solver="lbfgs").get_params()
        settings = self.get_params()
        if self.solver == "auto":
            settings["solver"] = {0: "lbfgs", 1: "liblinear"}.get(self.l1_ratio, "saga")  # type: ignore[call-overload]
        chosen = {
            name: v for name, v in sorted(settings.items()) if repr(v) != repr(defaults[name])
        }
        return LogisticRegression, chosen

    def _refuse_bad_settings(self) -> None:
        if not (isinstance(self.C, Real) and float(self.C) > 0):
            raise BeatshapeError(f"the 'C' parameter must be a number above 0, not {self.C!r}")

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the coefficients ``coef_``, (1, columns), and ``intercept_``, (1,)."""
        self._refuse_bad_settings()
        self._training_data(X, y)
        X, y = validate_data(self, X, y, dtype=(np.float64, np.float32))
        kind, settings = self._stands_for()
        has_column_of_ones = False
        if "alpha" in inspect.signature(kind).parameters:
            if "C" in settings:
                settings["alpha"] = 1 / settings.pop("C")
            if settings.get("solver") == "liblinear":  # which penalises the intercept too
                has_column_of_ones = self.fit_intercept
                settings |= {"solver": "auto", "fit_intercept": False}
        design = np.hstack([X, np.ones((len(X), 1), X.dtype)]) if has_column_of_ones else X
        fitted = kind(**settings).fit(design, y)
        self.coef_ = fitted.coef_[:, : X.shape[1]]
        self.intercept_ = fitted.coef_[:, -1] if has_column_of_ones else fitted.intercept_
        self.n_iter_ = fitted.n_iter_
        self.case_ = 1  # as in scikit-learn, the coefficients are of the greater class
        return self

    def _case_log_odds(self, X: np.ndarray) -> np.ndarray:
        assert_all_finite(X, input_name="X")
        return (X @ self.coef_.T + self.intercept_).ravel()

    def counterpart(self, counterparts: Counterparts) -> Any:
        return counterparts.linear(1 / self.C, self.l1_ratio)

    def in_words(self) -> str:
        if np.isinf(self.C):
            return "a logistic regression"
        return f"{penalty_in_words(self.l1_ratio)} logistic regression"

    def columns_read(self, columns: np.ndarray) -> np.ndarray:
        return columns[self.coef_.any(0)]

    def attribution(self, X: np.ndarray, usual: np.ndarray, target: int = 0) -> Attribution:
        return linear_terms(self, X, usual)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = False
        return tags


def penalty_in_words(l1_ratio: float) -> str:
    """``a ridge``, ``a lasso`` or ``an elastic-net``."""
    if l1_ratio in (0, 1):
        return "a lasso" if l1_ratio else "a ridge"
    return "an elastic-net"
