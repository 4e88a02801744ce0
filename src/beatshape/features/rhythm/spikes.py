"""A pacemaker's spikes, or at a low sampling rate the ripple that is left of them."""

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.atrial import Atrial
from beatshape.beats.pacing import follows_a_spike, sharpness
from beatshape.extraction.columns import Quantity
from beatshape.extraction.record_family import Stretch

# Points of ``sharpness``, which are 10 ms apart and have QRS onset at 28.
_PLACES = {
    "before_p": ("before P", slice(0, 22)),
    "at_onset": ("at QRS onset", slice(22, 32)),
    "in_qrs": ("inside QRS", slice(32, None)),
}

QUANTITIES = [
    Quantity("spike_share", "share of beats that follow a pacing spike"),
    *(
        Quantity(f"{which}_ripple_{place}", f"logarithm of the {beat}'s ripple {words}")
        for which, beat in (("usual", "median beat"), ("sharp", "second sharpest beat"))
        for place, (words, _) in _PLACES.items()
    ),
    Quantity("ripple_floor", "logarithm of the ripple's floor"),
]


def measure(beats: Beats, atrial: Atrial) -> np.ndarray:
    """:data:`QUANTITIES`. The ripple is a fourth difference over the size of the beat."""
    ranked = np.sort(sharpness(beats), axis=0)
    usual, sharp = ranked[len(ranked) // 2], ranked[-2]
    ripples = [beat[points].max() for beat in (usual, sharp) for _, points in _PLACES.values()]
    return np.array([follows_a_spike(beats).mean(), *np.log(np.add([*ripples, usual.min()], 1e-3))])


def stretches(beats: Beats) -> list[Stretch]:
    """The spikes that were found, or else each QRS onset."""
    if len(beats.spikes):
        return [Stretch(time - 0.02, time + 0.02, "spike") for time in beats.spikes.tolist()]
    onsets = (beats.peaks / beats.fs + beats.landmarks[:, 2]).tolist()
    return [Stretch(max(0, onset - 0.04), onset + 0.04) for onset in onsets]
