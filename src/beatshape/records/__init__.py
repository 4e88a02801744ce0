"""Recordings in millivolts, and one reader per format."""

from beatshape.records.files import RecordFile
from beatshape.records.finding import find_records, read_record
from beatshape.records.leads import LIMB_LEADS, STANDARD_LEADS
from beatshape.records.record import Record, RecordSource

__all__ = [
    "LIMB_LEADS",
    "STANDARD_LEADS",
    "Record",
    "RecordFile",
    "RecordSource",
    "find_records",
    "read_record",
]
