"""The machinery under the feature families: lazy beats, batches, and the store."""

from beatshape.extraction.columns import Quantity
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.family import Family
from beatshape.extraction.published import AsPublished
from beatshape.extraction.record_family import RecordFamily
from beatshape.extraction.references import ReferenceLibrary
from beatshape.extraction.tables import extract
from beatshape.extraction.type_changes import follow_type

__all__ = [
    "AsPublished",
    "BeatExtractor",
    "Family",
    "Quantity",
    "RecordFamily",
    "ReferenceLibrary",
    "extract",
    "follow_type",
]
