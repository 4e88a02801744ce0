"""The feature families: a scikit-learn transformer and a file for each."""

from beatshape._compat.names import old_names_of
from beatshape.features.beat_to_beat import BeatToBeat
from beatshape.features.change import Change
from beatshape.features.clinical import Clinical
from beatshape.features.compact import Compact
from beatshape.features.covariates import Covariates
from beatshape.features.criteria import Criteria
from beatshape.features.demographics import Demographics
from beatshape.features.injury import Injury
from beatshape.features.knmk import Knmk
from beatshape.features.minirocket import MiniRocket
from beatshape.features.phase import PhasePortrait
from beatshape.features.rhythm import Rhythm
from beatshape.features.skeleton import Skeleton
from beatshape.features.spiral import SpiralBeam
from beatshape.features.stemi import StemiCriteria
from beatshape.features.table import Table
from beatshape.features.topology import Topology
from beatshape.features.variation import Variation
from beatshape.features.waveform import Waveform
from beatshape.features.wavelet import Wavelet

__getattr__ = old_names_of(__name__)
__all__ = [
    "BeatToBeat",
    "Change",
    "Clinical",
    "Compact",
    "Covariates",
    "Criteria",
    "Demographics",
    "Injury",
    "Knmk",
    "MiniRocket",
    "PhasePortrait",
    "Rhythm",
    "Skeleton",
    "SpiralBeam",
    "StemiCriteria",
    "Table",
    "Topology",
    "Variation",
    "Waveform",
    "Wavelet",
]
