"""Hashes of a recording that stay the same when it is resampled, rescaled or rounded."""

import hashlib

import numpy as np

from beatshape.records.record import Record

BANDS = 4
_FIRST_BIN, _BITS = 20, 48
_BINS = _FIRST_BIN + np.arange(BANDS * _BITS)
# The gaps vary, or every regular rhythm of one rate would give the same bits.
_PARTNERS = _BINS + 2 + _BINS % 5


def signatures(window: Record) -> list[str]:
    """One for each of four frequency bands of the first lead that is not flat.

    A bit is the sign of the phase difference between two nearby frequencies, which a delay of a
    few milliseconds hardly changes. Rounding may still turn a bit over, so a copy of a recording
    shares most of its signatures, and not always all. For 10 s the bands span 2 to 21 Hz.
    """
    leads = np.nan_to_num(window.signal)
    lead = leads[np.argmax(np.ptp(leads, axis=1) > 0)]
    spectrum = np.fft.rfft(lead * np.sin(np.pi * np.arange(len(lead)) / len(lead)) ** 2)
    if len(spectrum) <= _PARTNERS.max():  # a short window at a low rate has too few frequencies
        return [f"{window.digest()} {band}" for band in range(BANDS)]
    bits = (spectrum[_BINS] * spectrum[_PARTNERS].conj()).imag > 0
    bands = np.packbits(bits.reshape(BANDS, _BITS), axis=1)
    return [hashlib.sha256(bytes([n, *band])).hexdigest()[:16] for n, band in enumerate(bands)]
