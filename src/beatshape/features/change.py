"""What is new since the patient's previous ECG."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from beatshape.beats import Beats
from beatshape.errors import announce
from beatshape.extraction.batch import measure_here
from beatshape.extraction.columns import WHOLE_RECORD, Column, Quantity, columns_of
from beatshape.extraction.family import require_beats
from beatshape.extraction.lazy import LazyBeats, ManyBeats, key_or_none
from beatshape.extraction.previous import ReadsPrevious
from beatshape.features.clinical import Clinical
from beatshape.features.spiral import SpiralBeam
from beatshape.features.topology import Topology
from beatshape.methods import spiral
from beatshape.methods.topology import reconnection_distance

_GRID = (0, 30, 20)
# The store holds what depends on one record. This spares every fold from measuring a pair again.
_REMEMBERED = 50_000
_recent: dict[tuple[Any, ...], Any] = {}


def _change_in(quantity: Any) -> Quantity:
    meaning = f"change in {quantity.meaning}"
    return Quantity(quantity, meaning, quantity.unit, quantity.wave, leads=quantity.leads)


_OF_THE_RECORD = [*map(_change_in, Clinical().record_quantities())]
_OF_A_LEAD = [
    *map(_change_in, Clinical().quantities()),
    Quantity("qrs_distance", "root mean square change in the QRS complex", "mV", "QRS"),
    Quantity("st_t_distance", "root mean square change in ST and T", "mV", "T"),
    Quantity("mu", "μ between the two beats' spiral beams", paper=True),
    Quantity("type_changed", "the topological type has changed", paper=True),
    Quantity("reconnections", "reconnections from the previous topological type", paper=True),
]


def _of_the_record(now: Beats, before: Beats) -> np.ndarray:
    changes = Clinical().measure_record(now) - Clinical().measure_record(before)
    is_angle = np.array([quantity.unit == "°" for quantity in _OF_THE_RECORD])
    return np.where(is_angle, (changes + 180) % 360 - 180, changes)


def _of_the_leads(now: Beats, before: Beats) -> np.ndarray:
    """(leads, quantities); NaN for a lead that is bad in either record."""
    clinical = Clinical().measure(now) - Clinical().measure(before)
    squares = (now.at(now.wave_times(*_GRID)) - before.at(before.wave_times(*_GRID))) ** 2
    distances = [np.sqrt(part.mean(1)) for part in np.hsplit(squares, [_GRID[1]])]
    ours, theirs = (spiral.intensity_spectrum(SpiralBeam().beams(b)[0]) for b in (now, before))
    mu = [spiral.mu(one[None], other[None])[0, 0] for one, other in zip(ours, theirs, strict=True)]
    types = list(
        zip(*([c.type for c in Topology().cardiograms(b)] for b in (before, now)), strict=True)
    )
    changed = [one != other for one, other in types]
    steps = [reconnection_distance(*pair) for pair in types]
    values = np.column_stack([clinical, *distances, mu, changed, steps])
    values[[lead in now.bad_leads or lead in before.bad_leads for lead in now.leads]] = np.nan
    return values


def changes(now: Beats, before: Beats) -> np.ndarray:
    """The values of :meth:`Change.untrained_columns` for two records with the same leads."""
    return np.concatenate([_of_the_record(now, before), _of_the_leads(now, before).ravel()])


def _measured(handle: LazyBeats) -> np.ndarray | float:
    """NaN for a first record, and where the previous one is unusable."""
    if handle.source.previous is None:
        return np.nan
    previous = LazyBeats(handle.source.previous, handle.settings, handle.folder)
    pair = handle.key, key_or_none(previous), handle.settings
    if pair not in _recent:
        is_unusable = measure_here([previous], {}, bulk=True)[0] or previous.unfit
        _recent[pair] = np.nan if is_unusable else changes(handle.load(), previous.load())
        if len(_recent) > _REMEMBERED:
            del _recent[next(iter(_recent))]
    return _recent[pair]


class Change(ReadsPrevious, TransformerMixin, BaseEstimator):
    """Differences from the patient's previous record. A first record has NaN in every column.

    They are those of :class:`Clinical`'s measurements, the size of the change in each lead's QRS
    and ST-T, μ between the two beats, and the change of topological type.

    The previous record is the patient's latest that is surely earlier, by the records' ``time``
    or their files'. It is found among the records that are given together.
    """

    name = "change"

    def untrained_columns(self, leads: Sequence[str]) -> list[Column]:
        """What each column is. None needs training."""
        whole = columns_of(self.name, [WHOLE_RECORD], _OF_THE_RECORD)
        return whole + columns_of(self.name, leads, _OF_A_LEAD)

    def fit(self, X: ManyBeats, y: Any = None) -> Self:
        """Note the leads."""
        self.leads_ = require_beats(X)[0].leads
        if all(beats.source.previous is None for beats in X):
            announce(
                "No record has an earlier one of its patient, so all the features of change are "
                "missing. They need each record's patient and time, from the files or from a table."
            )
        return self

    def transform(self, X: ManyBeats) -> np.ndarray:
        """(records, columns), in single precision."""
        X = require_beats(X)
        table = np.full((len(X), len(self.described_columns())), np.nan, np.float32)
        for row, handle in enumerate(X):
            table[row] = _measured(handle)
        return table

    def described_columns(self) -> list[Column]:
        """What each column of :meth:`transform` is."""
        check_is_fitted(self)
        return self.untrained_columns(self.leads_)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Such as ``change.all.qrs`` and ``change.V2.mu``."""
        return np.array([column.name for column in self.described_columns()], object)
