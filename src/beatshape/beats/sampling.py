"""Taking stretches and points out of a signal, compiled because every step does it."""

import numpy as np

from beatshape._utils.kernels import kernel


@kernel()
def _cut(signal: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    (leads, samples), length = signal.shape, out.shape[2]
    for beat in range(len(starts)):
        start = starts[beat]
        for lead in range(leads):
            row = out[beat, lead]
            if 0 <= start <= samples - length:
                source = signal[lead, start:]
                for i in range(length):
                    row[i] = source[i]
            else:
                for i in range(length):
                    row[i] = signal[lead, min(max(start + i, 0), samples - 1)]


def cut(signal: np.ndarray, peaks: np.ndarray, before: int, after: int) -> np.ndarray:
    """(peaks, leads, before + after) from (leads, samples); the ends of the record are held."""
    stretches = np.empty((len(peaks), len(signal), before + after), signal.dtype)
    _cut(np.ascontiguousarray(signal), np.asarray(peaks, np.int64) - before, stretches)
    return stretches


@kernel()
def _interpolate(rows: np.ndarray, positions: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(positions)):
        position = min(max(positions[i], 0.0), rows.shape[1] - 1.001)
        left = np.uint64(0 if np.isnan(positions[i]) else position)
        share = positions[i] if np.isnan(positions[i]) else position - left
        for row in range(len(rows)):
            out[row, i] = (
                rows[row, left] + (rows[row, left + np.uint64(1)] - rows[row, left]) * share
            )


def interpolate(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(..., samples) at fractional sample ``positions``, linearly, holding the ends."""
    rows = np.ascontiguousarray(values, np.float64).reshape(-1, values.shape[-1])
    positions = np.asarray(positions, np.float64)
    found = np.empty((len(rows), positions.size))
    _interpolate(rows, positions.ravel(), found)
    return found.reshape(values.shape[:-1] + positions.shape)


def median(values: np.ndarray) -> float:
    """``np.median`` of a few values, without its overhead."""
    ordered = sorted(values.tolist())
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def chord(wave: np.ndarray) -> np.ndarray:
    """The straight line from the first sample of (..., samples) to the last."""
    shares = np.arange(wave.shape[-1], dtype=wave.dtype) / max(1, wave.shape[-1] - 1)
    return wave[..., :1] * (1 - shares) + wave[..., -1:] * shares
