"""Taking stretches and points out of a signal, compiled because every step does it."""

import numpy as np
from numba import njit


@njit(cache=True)
def _cut(signal: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    leads, samples = signal.shape
    stretches = np.empty((len(starts), leads, length), signal.dtype)
    for beat in range(len(starts)):
        start = starts[beat]
        for lead in range(leads):
            row = stretches[beat, lead]
            if 0 <= start <= samples - length:
                source = signal[lead, start:]
                for i in range(length):
                    row[i] = source[i]
            else:
                for i in range(length):
                    row[i] = signal[lead, min(max(start + i, 0), samples - 1)]
    return stretches


def cut(signal: np.ndarray, peaks: np.ndarray, before: int, after: int) -> np.ndarray:
    """(peaks, leads, before + after) from (leads, samples); the ends of the record are held."""
    return _cut(np.ascontiguousarray(signal), np.asarray(peaks, np.int64) - before, before + after)


@njit(cache=True)
def _interpolate(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    values = np.full((len(rows), len(positions)), np.nan)
    for i in range(len(positions)):
        if not np.isnan(positions[i]):
            position = min(max(positions[i], 0.0), rows.shape[1] - 1.001)
            left = np.uint64(position)
            for row in range(len(rows)):
                step = rows[row, left + np.uint64(1)] - rows[row, left]
                values[row, i] = rows[row, left] + step * (position - left)
    return values


def interpolate(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(..., samples) at fractional sample ``positions``, linearly, holding the ends."""
    rows = np.ascontiguousarray(values, np.float64).reshape(-1, values.shape[-1])
    positions = np.asarray(positions, np.float64)
    return _interpolate(rows, positions.ravel()).reshape(values.shape[:-1] + positions.shape)


def median(values: np.ndarray) -> float:
    """``np.median`` of a few values, without its overhead."""
    ordered = sorted(values.tolist())
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def chord(wave: np.ndarray) -> np.ndarray:
    """The straight line from the first sample of (..., samples) to the last."""
    shares = np.arange(wave.shape[-1], dtype=wave.dtype) / max(1, wave.shape[-1] - 1)
    return wave[..., :1] * (1 - shares) + wave[..., -1:] * shares
