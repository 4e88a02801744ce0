"""The rhythm of the whole strip, from five kinds of sign that each have a file."""

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.atrial import atrial_activity
from beatshape.extraction.columns import Quantity
from beatshape.extraction.record_family import RecordFamily, Stretch
from beatshape.features.rhythm import atria, ectopy, intervals, p_waves, spikes

_SIGNS = (intervals, ectopy, p_waves, atria, spikes)


class Rhythm(RecordFamily):
    """RR intervals, ectopic beats, P waves, atrial activity between the beats, and pacing."""

    name = "rhythm"

    def record_quantities(self) -> list[Quantity]:
        return [quantity for sign in _SIGNS for quantity in sign.QUANTITIES]

    def measure_record(self, beats: Beats) -> np.ndarray:
        atrial = atrial_activity(beats)
        return np.concatenate([sign.measure(beats, atrial) for sign in _SIGNS])

    def stretches(self, beats: Beats, quantity: str) -> list[Stretch]:
        (sign,) = (sign for sign in _SIGNS if quantity in sign.QUANTITIES)
        return sign.stretches(beats)
