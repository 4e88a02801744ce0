"""Recognising signals again without keeping them, by Bloom filters of their hashes.

A filter has no entry for a record, and is made from no name. It can only answer someone who
already holds the recording, and says yes to about one stranger in 100,000.
"""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np

_BYTES_EACH, _PROBES, _FEWEST_BYTES = 3, 16, 256


def _bits(digests: Sequence[str], size: int) -> np.ndarray:
    """(digests, probes): the places of each one's bits among ``size`` bytes."""
    drawn = b"".join(hashlib.shake_256(text.encode()).digest(4 * _PROBES) for text in digests)
    return np.frombuffer(drawn, "<u4").reshape(-1, _PROBES) % (8 * size)


def filter_of(digests: Sequence[str]) -> np.ndarray:
    """The bytes of a filter that recognises these."""
    size = max(_FEWEST_BYTES, _BYTES_EACH * len(digests))
    marks = np.zeros(8 * size, bool)
    marks[_bits(digests, size)] = True
    return np.packbits(marks)


def recognised(filters: Iterable[np.ndarray], digests: Sequence[str]) -> np.ndarray:
    """The mask of the digests that any of the ``filters`` was made from."""
    known = np.zeros(len(digests), bool)
    for each in filters:
        places = _bits(digests, len(each))
        known |= (each[places // 8] & (128 >> places % 8)).all(1)
    return known
