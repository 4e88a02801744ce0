"""Flutter waves, which keep step with the beats, and so survive averaging as false Q and ST.

They show alone between the end of T and the next QRS. If those stretches repeat with one period,
the waves under QRST are taken from whole periods before and after. With fast conduction, as at 2:1,
no such stretch is left, and the waves stay in the average.
"""

import numpy as np

from beatshape._utils.kernels import kernel

_PERIODS = (0.16, 0.3)  # seconds; 375 to 200 a minute
_SEARCH_RATE_HZ = 125
_LEAST_OVERLAP = 0.5  # seconds
_REPEATS, _OPPOSES = 0.6, -0.3  # correlations a period apart, and half a period apart
_FEWEST_PERIODS = 1.7
_LEAST_MV = 0.02
_REACH = 4  # periods
_EDGE = 0.03  # seconds


@kernel(fastmath=True)
def _lagged_sums(signal: np.ndarray, spans: np.ndarray, lags: np.ndarray, out: np.ndarray) -> None:
    """Add up for each lag: the products, the earlier and the later squares, and the pairs."""
    wave = np.empty(signal.shape[1], np.float32)
    for span in range(len(spans)):
        for lead in range(len(signal)):
            part, total = signal[lead, spans[span, 0] : spans[span, 1]], 0.0
            for i in range(len(part)):
                total += part[i]
            for i in range(len(part)):
                wave[i] = part[i] - total / len(part)
            for k in range(len(lags)):
                shared = early = late = 0.0
                moved, pairs = wave[lags[k] :], max(0, len(part) - lags[k])
                for i in range(pairs):
                    shared += wave[i] * moved[i]
                    early += wave[i] * wave[i]
                    late += moved[i] * moved[i]
                out[k, 0] += shared
                out[k, 1] += early
                out[k, 2] += late
                out[k, 3] += pairs


def _correlations(signal: np.ndarray, spans: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """(lags, 3) inside the ``spans``: the correlation, the pairs of samples, their mean square."""
    sums = np.zeros((len(lags), 4))
    _lagged_sums(signal, spans, lags, sums)
    # Over the mean of the two energies, so that a small U does not pass for a copy of P.
    energy = (sums[:, 1] + sums[:, 2]) / 2 + 1e-12
    return np.column_stack(
        (sums[:, 0] / energy, sums[:, 3] / len(signal), energy / (sums[:, 3] + 1))
    )


def period(signal: np.ndarray, fs: float, spans: np.ndarray) -> int | None:
    """The flutter waves' period in samples, if the ``spans`` of (leads, samples) hold any."""
    spans = spans[spans[:, 1] - spans[:, 0] > _PERIODS[0] * fs]
    step = max(1, round(fs / _SEARCH_RATE_HZ))
    shortest, longest = (round(seconds * fs / step) for seconds in _PERIODS)
    coarse = np.ascontiguousarray(signal[:, ::step])
    lags = np.arange(shortest, longest + 1)
    alike, pairs, squares = _correlations(coarse, spans // step, lags).T
    alike = np.where((pairs * step >= _LEAST_OVERLAP * fs) & (squares >= _LEAST_MV**2), alike, 0)
    best = lags[alike.argmax()]
    if alike.max() < _REPEATS or best in (shortest, longest):
        return None
    # The end of a sinus beat's T and the next P also make one period and a half.
    if np.count_nonzero(spans[:, 1] - spans[:, 0] >= _FEWEST_PERIODS * best * step) < 2:
        return None
    if _correlations(coarse, spans // step, np.array([best // 2]))[0, 0] > _OPPOSES:
        return None
    lags = best * step + np.arange(-step, step + 1)
    return int(lags[_correlations(np.ascontiguousarray(signal), spans, lags)[:, 0].argmax()])


def waves(signal: np.ndarray, fs: float, spans: np.ndarray, period: int) -> np.ndarray:
    """The flutter waves through all of (leads, samples), about a mean of 0."""
    alone, weight = np.zeros(signal.shape), np.zeros(signal.shape[1])
    for first, last in spans[spans[:, 1] - spans[:, 0] >= period].tolist():
        whole_periods = signal[:, last - (last - first) // period * period : last]
        alone[:, first:last] = signal[:, first:last] - whole_periods.mean(1, keepdims=True)
        inwards = np.minimum(np.arange(last - first), np.arange(last - first)[::-1]) + 1
        weight[first:last] = np.minimum(inwards / (_EDGE * fs), 1)
    total, weights = np.zeros(signal.shape), np.full(len(weight), 1e-9)
    padded = np.pad(np.vstack([alone * weight, weight]), [(0, 0), (_REACH * period,) * 2])
    for turn in range(-_REACH, _REACH + 1):
        moved = padded[:, (_REACH + turn) * period :][:, : len(weight)] / (1 + abs(turn)) ** 2
        total += moved[:-1]
        weights += moved[-1]
    return (total / weights).astype(signal.dtype)
