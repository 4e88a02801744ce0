"""The base of the families that see the whole record, and not one averaged beat."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatshape.beats import Beats
from beatshape.errors import BeatshapeError
from beatshape.extraction.family import CrossLeadFamily


class Stretch(NamedTuple):
    """A part of the strip, in seconds of ``Beats.signal``, and a few words to write on it."""

    start: float
    end: float
    label: str = ""


class RecordFamily(CrossLeadFamily):
    """A transformer from a record's strip to columns named ``family.all.quantity``.

    A subclass sets ``name`` and defines :meth:`record_quantities` and :meth:`measure_record`, which
    may read ``beats.signal`` and every beat's place and kind. It is stored, extracted in parallel
    and explained like any :class:`Family`. With :meth:`stretches`, its evidence is drawn on the
    strip.
    """

    def record_quantities(self) -> Sequence[str]:
        """The names of what is measured. A ``Quantity`` also says what it is."""
        raise NotImplementedError

    def measure_record(self, beats: Beats) -> np.ndarray:
        """(quantities,) from one record alone."""
        raise NotImplementedError

    def stretches(self, beats: Beats, quantity: str) -> list[Stretch]:
        """Where on the strip one of the quantities shows; by default nowhere."""
        return []

    def measure_masked(self, beats: Beats) -> np.ndarray:
        values, count = (
            np.array(self.measure_record(beats), np.float32),
            len(self.record_quantities()),
        )
        if values.shape != (count,):
            raise BeatshapeError(
                f"{type(self).__name__}.measure_record gave the shape {values.shape}, "
                f"not ({count} quantities,)"
            )
        values[np.isinf(values)] = np.nan
        return values
