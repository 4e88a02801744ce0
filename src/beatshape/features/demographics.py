"""Age and sex alone: what a classifier gets without looking at the heart."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import WHOLE_RECORD
from beatshape.extraction.family import require_beats
from beatshape.extraction.lazy import ManyBeats


def _age_and_sex(X: ManyBeats) -> np.ndarray:
    male: dict[str | None, int] = {"male": 1, "female": 0}
    sources = [beats.source for beats in require_beats(X)]
    return np.array([(source.age, male.get(source.sex)) for source in sources], np.float32)


class Demographics(TransformerMixin, BaseEstimator):
    """Age in years, and 1 for male or 0 for female. A high score here exposes confounding."""

    def fit(self, X: ManyBeats, y: Any = None) -> Self:
        """Nothing is learned."""
        if np.isnan(_age_and_sex(X)).all():
            raise BeatshapeError("demographics needs an age or a sex, and no record has either")
        self.n_features_out_ = 2
        return self

    def transform(self, X: ManyBeats) -> np.ndarray:
        """(records, 2), with NaN for what is unknown."""
        return _age_and_sex(X)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The two columns' names."""
        return np.array([f"demographics.{WHOLE_RECORD}.{name}" for name in ("age", "male")], object)
