"""The opponent among features: MiniRocket (Dempster, Schmidt and Webb 2021), through sktime."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from beatshape._utils.extras import require_extra
from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import WHOLE_RECORD
from beatshape.extraction.family import require_beats
from beatshape.extraction.lazy import ManyBeats
from beatshape.features.waveform import Waveform

_BATCH = 1024
_FIXED_KERNELS = 84


class MiniRocket(TransformerMixin, BaseEstimator):
    """MiniRocket's features of the averaged beat (Dempster et al. 2021).

    Each is the share of the beat on which a fixed convolution exceeds a bias. The biases are
    quantiles of the training records. A bad lead counts as flat.

    Parameters
    ----------
    kernels
        The number of features. It is rounded down to a multiple of 84.
    beat
        A :class:`Waveform` that samples the averaged beat; by default every 5 ms.
    random_state
        The seed of the random numbers.
    """

    name = "minirocket"

    def __init__(
        self, kernels: int = 10_000, beat: Waveform | None = None, random_state: int = 0
    ) -> None:
        self.kernels = kernels
        self.beat = beat
        self.random_state = random_state

    def _refuse_bad_settings(self) -> None:
        require_extra("rocket", "features=minirocket", "sktime")
        if not isinstance(self.kernels, int) or self.kernels < _FIXED_KERNELS:
            raise BeatshapeError(f"kernels must be a whole number, {_FIXED_KERNELS} or more")

    def _series(self, X: ManyBeats) -> np.ndarray:
        return np.nan_to_num((self.beat or Waveform(0.005)).measurements(X))

    def _fitted_on(self, series: np.ndarray) -> Any:
        self._refuse_bad_settings()
        from sktime.transformations.rocket import MiniRocketMultivariate

        return MiniRocketMultivariate(self.kernels, random_state=self.random_state).fit(series)

    def fit(self, X: ManyBeats, y: Any = None) -> Self:
        """Draw each convolution's leads and biases."""
        self.leads_ = require_beats(X)[0].leads
        self.parameters_ = list(self._fitted_on(self._series(X)).parameters)
        return self

    def transform(self, X: ManyBeats) -> np.ndarray:
        """(records, kernels), in single precision."""
        check_is_fitted(self)
        if require_beats(X)[0].leads != self.leads_:
            raise BeatshapeError(f"fitted on the leads {self.leads_} and given {X[0].leads}")
        series = self._series(X)
        # Only the arrays are kept, so that a saved model holds nothing of sktime's.
        rocket = self._fitted_on(series[:1])
        rocket.parameters = tuple(map(np.array, self.parameters_))
        table = np.empty((len(X), len(self.parameters_[-1])), np.float32)
        for first in range(0, len(X), _BATCH):
            table[first : first + _BATCH] = rocket.transform(series[first : first + _BATCH])
        return table

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """``minirocket.all.k0000`` and so on: each mixes several leads."""
        check_is_fitted(self)
        numbers = range(len(self.parameters_[-1]))
        return np.array([f"{self.name}.{WHOLE_RECORD}.k{n:04d}" for n in numbers], object)
