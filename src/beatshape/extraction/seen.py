"""Remembering which records were learned from, without keeping them."""

from collections.abc import Sequence

import numpy as np

from beatshape._utils import bloom
from beatshape.extraction.lazy import ManyBeats, digests_of, read_summaries
from beatshape.records.signatures import BANDS

_FEWEST_SHARED = 2  # signatures; a stranger with a very regular rhythm may share one


def _signatures_of(handles: ManyBeats) -> list[str]:
    read_summaries(handles)
    return [signature for beats in handles for signature in beats.summary["signatures"]]


def memory_of(handles: ManyBeats) -> np.ndarray:
    """A Bloom filter that :func:`recognised` takes."""
    return bloom.filter_of(_signatures_of(handles))


def recognised(memories: Sequence[np.ndarray], handles: ManyBeats) -> np.ndarray:
    """The mask of the records that any of the ``memories`` was made from, at any sampling rate."""
    shared = bloom.recognised(memories, _signatures_of(handles)).reshape(-1, BANDS).sum(1)
    # Until version 1.3 a filter was made from the hashes of the very samples.
    return (shared >= _FEWEST_SHARED) | bloom.recognised(memories, digests_of(handles))
