"""How fast and how regularly the beats follow each other."""

from itertools import pairwise

import numpy as np

from beatshape.beats import Beats
from beatshape.beats.atrial import Atrial
from beatshape.beats.sampling import median
from beatshape.extraction.columns import Quantity
from beatshape.extraction.record_family import Stretch

_ALIKE = 0.04  # of the median interval
_FLOOR = 0.004  # keeps a logarithm from measuring the sampling's own jitter

QUANTITIES = [
    Quantity("mean_rate", "mean heart rate", "/min"),
    Quantity("normal_rate", "heart rate between normal beats", "/min"),
    Quantity("rr_shortest", "shortest RR interval", "s"),
    Quantity("rr_longest", "longest RR interval", "s"),
    Quantity("rr_range", "longest RR interval less the shortest", "s"),
    Quantity("rr_step", "median change from one RR interval to the next", "s"),
    Quantity("rr_rms_step", "root mean square change between RR intervals", "s"),
    Quantity("rr_variation", "logarithm of the RR intervals' relative spread"),
    Quantity("rr_deviation", "logarithm of their median relative deviation"),
    Quantity("rr_small_step", "logarithm of the lower quartile of their relative changes"),
    Quantity("rr_usual_step", "logarithm of the median of their relative changes"),
    Quantity("rr_large_step", "logarithm of the largest of their relative changes"),
    Quantity("rr_usual_share", "share of RR intervals near the median"),
    Quantity("rr_clusters", "logarithm of the median gap to the most similar RR interval"),
    Quantity("rr_smoothness", "changes between RR intervals over their spread"),
    Quantity("rr_turns", "share of RR intervals at which the trend turns"),
    Quantity("rr_second", "logarithm of the change over two beats against one, low in bigeminy"),
    Quantity("rr_third", "logarithm of the change over three beats against one, low in trigeminy"),
    Quantity("rr_drop", "smallest ratio of an RR interval to the one before"),
    Quantity("rr_rebound", "largest ratio of an RR interval to the one before"),
    Quantity("rr_dip", "deepest dip of an RR interval below both of its neighbours"),
    Quantity("rr_dips", "share of RR intervals that dip by a tenth"),
    Quantity("nn_range", "range of the intervals between normal beats", "s"),
    Quantity("nn_variation", "logarithm of the relative spread of those intervals"),
    Quantity("nn_smoothness", "changes between those intervals over their spread"),
]


def _log(share: float) -> float:
    return np.log(share + _FLOOR)


def _change_over(relative: np.ndarray, beats: int) -> float:
    changes = np.abs(relative[beats:] - relative[:-beats])
    return _log(median(changes)) if len(changes) else np.nan


def _smoothness(relative: np.ndarray) -> float:
    """Von Neumann's ratio: near 0 for a slow swell, 2 for chance and 4 for alternation."""
    if len(relative) < 3:
        return np.nan
    return (np.diff(relative) ** 2).mean() / (relative.var() + _FLOOR**2)


def measure(beats: Beats, atrial: Atrial) -> np.ndarray:
    """:data:`QUANTITIES`; those that need three intervals are NaN with fewer."""
    rr = np.diff(beats.peaks) / beats.fs
    is_normal = beats.kinds == "normal"
    # The pause after an early beat ends on a normal one, so both ends have to be normal.
    between_normal = is_normal[1:] & is_normal[:-1]
    nn = rr[between_normal] if between_normal.any() else rr
    rates = [60 / rr.mean(), 60 / nn.mean(), rr.min(), rr.max(), rr.max() - rr.min()]
    if len(rr) < 3:
        return np.r_[rates, np.full(len(QUANTITIES) - len(rates), np.nan)]
    usual = median(rr)
    relative, signed = rr / usual, np.diff(rr)
    steps, ratios = np.sort(np.abs(signed)) / usual, rr[1:] / rr[:-1]
    gaps = np.diff(np.sort(relative))
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    dips = 1 - rr[1:-1] / np.minimum(rr[:-2], rr[2:])
    return np.array(
        [
            *rates,
            median(steps) * usual,
            np.sqrt((signed**2).mean()),
            _log(relative.std()),
            _log(median(np.abs(relative - 1))),
            _log(steps[len(steps) // 4]),
            _log(median(steps)),
            _log(steps[-1]),
            (np.abs(relative - 1) < _ALIKE).mean(),
            _log(median(nearest)),
            _smoothness(relative),
            (signed[1:] * signed[:-1] < 0).mean(),
            _change_over(relative, 2) - _change_over(relative, 1),
            _change_over(relative, 3) - _change_over(relative, 1),
            ratios.min(),
            ratios.max(),
            dips.max(),
            (dips > 0.1).mean(),
            nn.max() - nn.min(),
            _log(nn.std() / usual),
            _smoothness(nn / usual),
        ]
    )


def stretches(beats: Beats) -> list[Stretch]:
    """Each RR interval, with its length in milliseconds."""
    times = (beats.peaks / beats.fs).tolist()
    return [Stretch(a, b, f"{1000 * (b - a):.0f}") for a, b in pairwise(times)]
