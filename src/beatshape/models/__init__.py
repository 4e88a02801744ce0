"""Classifiers from records to decisions, and their storage."""

from beatshape.models.by_size import BySize
from beatshape.models.classifier import BeatClassifier
from beatshape.models.ensemble import Ensemble
from beatshape.models.explaining import evidence
from beatshape.models.fusion import Blend, FamilyStack
from beatshape.models.lead_vote import LeadVote
from beatshape.models.prediction import predict_records
from beatshape.models.resnet import ResNet
from beatshape.models.store import load_model, save_model
from beatshape.models.tabular import tabular
from beatshape.models.territories import Territories

__all__ = [
    "BeatClassifier",
    "Blend",
    "BySize",
    "Ensemble",
    "FamilyStack",
    "LeadVote",
    "ResNet",
    "Territories",
    "evidence",
    "load_model",
    "predict_records",
    "save_model",
    "tabular",
]
