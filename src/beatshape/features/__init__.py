"""One scikit-learn transformer per feature family, and the cache that they share."""

from beatshape.features.clinical import Clinical
from beatshape.features.demographics import Demographics
from beatshape.features.extractor import BeatExtractor
from beatshape.features.family import Family
from beatshape.features.knmk import Knmk
from beatshape.features.phase import PhasePortrait
from beatshape.features.references import ReferenceLibrary
from beatshape.features.skeleton import Skeleton
from beatshape.features.spiral import SpiralBeam
from beatshape.features.tables import extract
from beatshape.features.topology import Topology
from beatshape.features.type_changes import follow_type
from beatshape.features.waveform import Waveform
from beatshape.features.wavelet import Wavelet

__all__ = [
    "BeatExtractor",
    "Clinical",
    "Demographics",
    "Family",
    "Knmk",
    "PhasePortrait",
    "ReferenceLibrary",
    "Skeleton",
    "SpiralBeam",
    "Topology",
    "Waveform",
    "Wavelet",
    "extract",
    "follow_type",
]
