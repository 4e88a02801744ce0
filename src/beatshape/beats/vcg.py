"""Vectorcardiogram leads derived from the twelve."""

from dataclasses import replace

import numpy as np

from beatshape.beats.beats import Beats

VCG_LEADS = ("X", "Y", "Z")
SOURCE_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")

# The regression of Kors, van Herpen, Sittig and van Bemmel (1990).
_KORS = np.array(
    [
        [0.38, -0.07, -0.13, 0.05, -0.01, 0.14, 0.06, 0.54],
        [-0.07, 0.93, 0.06, -0.02, -0.05, 0.06, -0.17, 0.13],
        [0.11, -0.23, -0.43, -0.06, -0.14, -0.20, -0.11, 0.31],
    ],
    np.float32,
)


def with_vcg(beats: Beats) -> Beats:
    """The same beats with X, Y and Z appended; they are bad if any lead that they need is."""
    rows = [beats.leads.index(lead) for lead in SOURCE_LEADS]
    spoilt = VCG_LEADS if beats.bad_leads.keys() & set(SOURCE_LEADS) else ()
    weights = np.zeros_like(_KORS) if spoilt else _KORS
    return replace(
        beats,
        leads=(*beats.leads, *VCG_LEADS),
        average=np.vstack([beats.average, weights @ beats.average[rows]]),
        signal=np.vstack([beats.signal, weights @ beats.signal[rows]]),
        bad_leads=beats.bad_leads | dict.fromkeys(spoilt, "derived from a bad lead"),
    )
