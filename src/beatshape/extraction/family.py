"""What all feature families share: naming, caching, and missing values for bad leads."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from beatshape._utils.fingerprint import fingerprint
from beatshape._utils.sequences import as_list
from beatshape.beats import Beats
from beatshape.errors import BeatshapeError
from beatshape.extraction.batch import measured
from beatshape.extraction.columns import WHOLE_RECORD, Column, columns_of
from beatshape.extraction.lazy import LazyBeats, ManyBeats, beats_of


def require_beats(X: Any) -> ManyBeats:
    """``X`` itself, if it came from a ``BeatExtractor``."""
    if not len(X) or not all(isinstance(item, LazyBeats) for item in X):
        raise BeatshapeError(
            "a feature family needs beats, not records: put BeatExtractor() before it"
        )
    return X


def names_of(step: Any) -> list[str]:
    """A fitted transformer's column names; none if it, or a step inside it, gives none."""
    try:
        return [str(name) for name in step.get_feature_names_out()]
    except AttributeError:
        return []


def _median_value(rows: np.ndarray) -> np.ndarray:
    """Each column's median. Of two middle values it is the one that comes first, not their mean.

    So a type or a count stays a whole number, and two angles near ±180° do not become 0°.
    """
    gaps = np.abs(rows.astype(np.float64) - np.nanmedian(rows.astype(np.float64), axis=0))
    return rows[np.nanargmin(gaps, axis=0), np.arange(rows.shape[1])]


class Family(TransformerMixin, BaseEstimator):
    """A transformer from beats to columns named ``family.lead.quantity``.

    A subclass sets ``name`` and defines :meth:`quantities` and :meth:`measure`. It then gets
    caching, parallel extraction, and NaN in the columns of bad leads.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    """Raise it when the same beats would give other values."""
    learns: ClassVar[str] = ""
    """Its learned columns in a few words, by which a run names them if they are left out."""
    learning_parameters: ClassVar[tuple[str, ...]] = ()
    """Parameters that :meth:`measure` does not use, and that need not invalidate the cache."""

    def quantities(self) -> Sequence[str]:
        """The names of what is measured in each lead. A ``Quantity`` also says what it is."""
        raise NotImplementedError

    def measure(self, beats: Beats) -> np.ndarray:
        """(leads, quantities) from one record alone. Further columns are kept for learning."""
        raise NotImplementedError

    def record_quantities(self) -> Sequence[str]:
        """The names of what is measured once for all leads."""
        return []

    def measure_record(self, beats: Beats) -> np.ndarray:
        """The values of :meth:`record_quantities`."""
        return np.empty(0)

    def leads_among(self, leads: Sequence[str]) -> tuple[str, ...]:
        """Those of the beats' leads that it measures: by default all."""
        return tuple(leads)

    def learned_quantities(self) -> Sequence[str]:
        """The names of each lead's further columns, which depend on the training records."""
        return []

    def learn(self, X: ManyBeats, y: Any) -> None:
        """Fit what :meth:`apply_learned` needs."""

    def apply_learned(self, X: ManyBeats) -> np.ndarray:
        """(records, leads, learned quantities)."""
        return np.empty((len(X), len(self.leads_), 0))

    def cache_key(self) -> str | None:
        """Names this family's measurements by its code, version and parameters, if that can be."""
        used = {
            name: value
            for name, value in sorted(self.get_params(deep=False).items())
            if name not in self.learning_parameters
        }
        return fingerprint(type(self), used)

    def _kind(self) -> str | None:
        """What the store calls this family's measurements; None if they cannot be kept."""
        key = self.cache_key()
        return key and f"{getattr(self, 'name', type(self).__name__)} {key}"

    def measure_masked(self, beats: Beats) -> np.ndarray:
        """The flat single-precision vector that is cached: the record's values, then the leads'."""
        per_lead = np.array(self.measure(beats), np.float32)
        leads, count = len(beats.leads), len(self.quantities())
        if per_lead.ndim != 2 or len(per_lead) != leads or per_lead.shape[1] < count:
            raise BeatshapeError(
                f"{type(self).__name__}.measure gave the shape {per_lead.shape}, "
                f"not ({leads} leads, {count} quantities)"
            )
        if beats.bad_leads:
            per_lead[[lead in beats.bad_leads for lead in beats.leads]] = np.nan
        values = np.concatenate([self.measure_record(beats), per_lead.ravel()], dtype=np.float32)
        values[np.isinf(values)] = np.nan
        return values

    def measure_windows(self, first: Beats, later: Sequence[Beats]) -> np.ndarray:
        """:meth:`measure_masked` of a record's first window, or the medians over its windows.

        What is kept for learning, such as a beam's modes, has no median, and is the first's.
        """
        values = self.measure_masked(first)
        if not later:
            return values
        every = np.array([values, *map(self.measure_masked, later)])
        skip, leads = len(self.record_quantities()), len(self.leads_among(first.leads))
        is_named = np.ones(len(values), bool)
        is_named[skip:].reshape(leads, -1)[:, len(self.quantities()) :] = False
        # A value that most windows lack, such as the PR in fibrillation, is lacking.
        is_known = np.isnan(every).mean(0) <= 0.5
        values[is_named] = np.nan
        values[is_named & is_known] = _median_value(every[:, is_named & is_known])
        return values

    def _leads_of(self, X: ManyBeats) -> tuple[str, ...]:
        return self.leads_among(require_beats(X)[0].leads)

    def _gather(self, X: ManyBeats, part: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """``part`` of each record's :meth:`measure_masked`, stacked."""
        X, kind, table = require_beats(X), self._kind(), None
        if kind is None:
            measurements: Any = (
                (row, self.measure_windows(beats, X[row].later_windows(beats)))
                for row, beats in beats_of(X)
            )
        else:
            measurements = measured(X, kind, self)
        for row, values in measurements:
            values = part(values)
            table = np.empty((len(X), *values.shape), np.float32) if table is None else table
            table[row] = values
        assert table is not None
        return table

    def measurements(self, X: ManyBeats, part: slice = slice(None)) -> np.ndarray:
        """A ``part`` of what :meth:`measure` gave for each record, (records, leads, values)."""
        skip, leads = len(self.record_quantities()), len(self._leads_of(X))
        return self._gather(X, lambda values: values[skip:].reshape(leads, -1)[:, part])

    def untrained_columns(self, leads: Sequence[str]) -> list[Column]:
        """The columns that need no training."""
        whole = columns_of(self.name, [WHOLE_RECORD], self.record_quantities())
        return whole + columns_of(self.name, self.leads_among(as_list(leads)), self.quantities())

    def untrained_names(self, leads: Sequence[str]) -> list[str]:
        """Their names."""
        return [column.name for column in self.untrained_columns(leads)]

    def untrained(self, X: ManyBeats) -> np.ndarray:
        """Those columns, (records, columns)."""
        skip, leads = len(self.record_quantities()), len(self._leads_of(X))
        count = len(self.quantities())

        def named(values: np.ndarray) -> np.ndarray:
            if len(values) == skip + leads * count:
                return values
            per_lead = values[skip:].reshape(leads, -1)[:, :count].ravel()
            return np.concatenate([values[:skip], per_lead]) if skip else per_lead

        return self._gather(X, named)

    def fit(self, X: ManyBeats, y: Any = None) -> Self:
        """Note the leads, and learn from the training records if the family does."""
        self.leads_ = self._leads_of(X)
        self.learn(X, y)
        return self

    def transform(self, X: ManyBeats) -> np.ndarray:
        """(records, columns), in single precision."""
        check_is_fitted(self)
        if self._leads_of(X) != self.leads_:
            raise BeatshapeError(f"fitted on the leads {self.leads_} and given {X[0].leads}")
        learned = self.apply_learned(X).reshape(len(X), -1)
        untrained = self.untrained(X)
        return np.hstack([untrained, learned], dtype=np.float32) if learned.size else untrained

    def described_columns(self) -> list[Column]:
        """What each column of :meth:`transform` is."""
        check_is_fitted(self)
        learned = columns_of(self.name, self.leads_, self.learned_quantities())
        return self.untrained_columns(self.leads_) + learned

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """``family.lead.quantity`` for each column."""
        return np.array([column.name for column in self.described_columns()], object)


class CrossLeadFamily(Family):
    """A family whose columns each describe all leads together, so it has none for a single lead."""

    def quantities(self) -> Sequence[str]:
        """Nothing is measured lead by lead."""
        return []

    def measure(self, beats: Beats) -> np.ndarray:
        """Nothing is measured lead by lead."""
        return np.empty((len(beats.leads), 0))


def families_in(estimators: Iterable[Any]) -> dict[str, Family]:
    """The families anywhere inside some estimators, by their kind of result."""
    families = {}
    for estimator in estimators:
        parts = estimator.get_params().values() if isinstance(estimator, BaseEstimator) else ()
        for part in (estimator, *parts):
            if isinstance(part, Family) and (kind := part._kind()):
                families[kind] = part
    return families
