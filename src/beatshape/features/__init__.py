"""The feature families: a scikit-learn transformer and a file for each."""

from beatshape.extraction import BeatExtractor, Family, ReferenceLibrary, extract, follow_type
from beatshape.features.clinical import Clinical
from beatshape.features.criteria import Criteria
from beatshape.features.demographics import Demographics
from beatshape.features.injury import Injury
from beatshape.features.knmk import Knmk
from beatshape.features.minirocket import MiniRocket
from beatshape.features.phase import PhasePortrait
from beatshape.features.skeleton import Skeleton
from beatshape.features.spiral import SpiralBeam
from beatshape.features.topology import Topology
from beatshape.features.variation import Variation
from beatshape.features.waveform import Waveform
from beatshape.features.wavelet import Wavelet
from beatshape.moved import answer_to_old_names

answer_to_old_names()

# The names from extraction were released from here too.
__all__ = [
    "BeatExtractor",
    "Clinical",
    "Criteria",
    "Demographics",
    "Family",
    "Injury",
    "Knmk",
    "MiniRocket",
    "PhasePortrait",
    "ReferenceLibrary",
    "Skeleton",
    "SpiralBeam",
    "Topology",
    "Variation",
    "Waveform",
    "Wavelet",
    "extract",
    "follow_type",
]
