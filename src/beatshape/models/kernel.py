"""A fitted support vector machine as plain arrays, which any later version can read."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from beatshape.models.protocol import Model


class KernelMachine(Model, ClassifierMixin, BaseEstimator):
    """A weighted sum of kernels to the support vectors, for two classes."""

    classes_: np.ndarray
    vectors_: np.ndarray
    weights_: np.ndarray
    intercept_: np.ndarray
    kernel_: dict[str, Any]
    """The arguments of ``pairwise_kernels``."""

    @classmethod
    def of(cls, fitted: Any) -> "KernelMachine | None":
        """The same machine as an ``SVC``; None if it would not give the same scores."""
        from scipy.optimize import least_squares

        is_plain = isinstance(fitted.kernel, str) and fitted.kernel != "precomputed"
        if not is_plain or hasattr(fitted, "predict_proba") or len(fitted.classes_) != 2:
            return None
        machine, vectors = cls(), fitted.support_vectors_
        machine.classes_, machine.vectors_ = fitted.classes_, vectors
        machine.weights_, machine.intercept_ = fitted.dual_coef_[0], fitted.intercept_
        machine.kernel_ = {"metric": fitted.kernel, "degree": fitted.degree, "coef0": fitted.coef0}
        probes = vectors[:50]
        scores = fitted.decision_function(probes)

        def misfit(log_gamma: np.ndarray) -> np.ndarray:
            machine.kernel_["gamma"] = float(np.exp(log_gamma[0]))
            return machine.decision_function(probes) - scores

        # An SVC does not publish the number that "scale" stands for, but its scores tell it.
        named = {"scale": 1 / (vectors.shape[1] * vectors.var()), "auto": 1 / vectors.shape[1]}
        start = np.log([named.get(fitted.gamma, fitted.gamma)])
        best = least_squares(misfit, start, xtol=1e-15, ftol=1e-15, gtol=1e-15).x
        return machine if np.abs(misfit(best)).max() < 1e-8 else None

    def fit(self, X: Any, y: Any) -> None:
        """It is only ever made by :meth:`of`."""
        raise TypeError("a saved SVM cannot be fitted again; fit the classifier that holds it")

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """The score of ``classes_[1]``, (records,)."""
        from sklearn.metrics.pairwise import pairwise_kernels

        kernels = pairwise_kernels(
            np.asarray(X, float), self.vectors_, filter_params=True, **self.kernel_
        )
        return kernels @ self.weights_ + self.intercept_

    def in_words(self) -> str:
        return "a support vector machine"

    def predict(self, X: np.ndarray) -> np.ndarray:
        """The likelier of ``classes_``."""
        return self.classes_[(self.decision_function(X) > 0).astype(int)]
