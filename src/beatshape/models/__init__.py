"""Estimators: arrays or beats in, scores out."""

from beatshape._compat.names import old_names_of
from beatshape.models.blend import Blend
from beatshape.models.by_size import BySize
from beatshape.models.ensemble import Ensemble
from beatshape.models.lead_vote import LeadVote
from beatshape.models.resnet import ResNet
from beatshape.models.score import PointScore
from beatshape.models.stack import FamilyStack
from beatshape.models.tabular import tabular
from beatshape.models.territories import Territories

__all__ = [
    "Blend",
    "BySize",
    "Ensemble",
    "FamilyStack",
    "LeadVote",
    "PointScore",
    "ResNet",
    "Territories",
    "tabular",
]
__getattr__ = old_names_of(__name__)
