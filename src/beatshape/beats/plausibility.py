"""Signs that a record is spoiled: swapped electrodes, a wrong rate or a wrong gain.

Two small networks judge the swaps and the rate. ``training/plausibility.py`` makes their weights
and limits from PTB-XL's folds 1–9. Nothing is ever corrected.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from beatshape.beats.beats import Beats
from beatshape.records import STANDARD_LEADS

INDEPENDENT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB_SWAPS = {
    "the arm electrodes (LA–RA) may be swapped": ((-1, 0), (-1, 1)),
    "the right arm and left leg electrodes (RA–LL) may be swapped": ((1, -1), (0, -1)),
    "the left arm and left leg electrodes (LA–LL) may be swapped": ((0, 1), (1, 0)),
}
"""What each swap makes of the leads I and II, as weights on the true ones."""

_CHEST = "the chest leads (V1–V6) may be swapped or out of order"
_GRID = (10, 20, 10)
_FIXED_TIMES = np.r_[-0.44:-0.12:0.02, -0.12:0.12:0.008, 0.12:0.74:0.02]


@cache
def _weights() -> dict[str, np.ndarray]:
    with (files(__package__) / "plausibility.npz").open("rb") as stream, np.load(stream) as saved:
        return dict(saved)


def _log_odds(name: str, inputs: np.ndarray) -> np.ndarray:
    weights = _weights()
    for layer in range(3):
        inputs = np.maximum(inputs, 0) if layer else inputs
        inputs = inputs @ weights[f"{name}{2 * layer}"] + weights[f"{name}{2 * layer + 1}"]
    return inputs


def shapes(beats: Beats) -> np.ndarray:
    """:data:`INDEPENDENT_LEADS` at points aligned to the waves; zeros for an absent or bad one."""
    by_lead, values = np.zeros((8, sum(_GRID)), np.float32), beats.at(beats.wave_times(*_GRID))
    for row, lead in enumerate(INDEPENDENT_LEADS):
        if lead in beats.leads:
            by_lead[row] = values[beats.leads.index(lead)]
    return by_lead


def swap_inputs(values: np.ndarray) -> np.ndarray:
    """(..., inputs) from :func:`shapes`, whatever the gain: each wave is scaled by its own size."""
    limbs = np.concatenate([values[..., 1:2, :] - values[..., :1, :], values], axis=-2)
    whole = np.sqrt((limbs**2).mean((-2, -1), keepdims=True)) + 1e-6
    parts = np.split(limbs / whole, np.cumsum(_GRID[:2]), axis=-1)
    parts = [part / (np.sqrt((part**2).mean((-2, -1), keepdims=True)) + 0.05) for part in parts]
    return np.arcsinh(np.concatenate(parts, axis=-1)).reshape(*values.shape[:-2], -1)


def rate_inputs(beats: Beats) -> np.ndarray:
    """The intervals, and the size and the speed of all the leads together through the beat."""
    values = beats.at(np.array([_FIXED_TIMES, _FIXED_TIMES + 0.006]))
    profiles = np.sqrt([(values[:, 0] ** 2).sum(0), ((values[:, 1] - values[:, 0]) ** 2).sum(0)])
    waves, tops = beats.waves, profiles.max(1, keepdims=True) + 1e-9
    spans = [beats.rr, *(np.array(waves[3:]) - waves.qrs_onset), tops[1, 0] / tops[0, 0] + 1e-6]
    pr = np.nan_to_num(5 * (waves.qrs_onset - waves.p_onset))
    others = [pr, (len(beats.leads) - len(beats.bad_leads)) ** -0.5, beats.kept.mean()]
    logarithms = 2 * np.log(np.maximum(spans, 1e-3) / [0.8, 0.1, 0.3, 0.4, 0.3])
    return np.concatenate([*np.sqrt(profiles / tops), logarithms, others], dtype=np.float32)


def _relative_size(beats: Beats, usual: np.ndarray) -> float:
    """The usable standard leads' swing over their ``usual`` one; that of I for any other lead."""
    good = [row for row, lead in enumerate(beats.leads) if lead not in beats.bad_leads]
    rows = [STANDARD_LEADS.index(n) if n in STANDARD_LEADS else 0 for n in beats.leads]
    return float(np.ptp(beats.average, axis=1)[good].sum() / usual[rows][good].sum())


def _has_few_leads(beats: Beats) -> int:
    return int(len(beats.leads) - len(beats.bad_leads) < 8)


def _gain(beats: Beats) -> list[str]:
    size = _relative_size(beats, _weights()["usual_swings"])
    low, high = _weights()["gain_limits"][_has_few_leads(beats)]
    if low <= size <= high:
        return []
    side = "high" if size > 1 else "low"
    return [f"the gain may be too {side}, or the unit wrong: {size:.2g} × the usual size"]


def _rate(beats: Beats) -> list[str]:
    odds = _log_odds("rate", rate_inputs(beats)) - _weights()["rate_limits"][_has_few_leads(beats)]
    if odds.max() <= 0:
        return []
    stated, waves = ("half", "long") if odds[0] > odds[1] else ("double", "short")
    return [f"the stated sampling rate may be {stated} the true one: the waves are too {waves}"]


def _swaps(beats: Beats) -> list[str]:
    values = shapes(beats)
    held = np.count_nonzero(values, axis=1) > 0
    if not held[0]:
        return []
    limits = _weights()["swap_limits"][0 if held[2:].sum() > 3 else 1 if held[1] else 2]
    odds = _log_odds("swap", swap_inputs(values))
    passed = np.where(odds > limits, odds, -np.inf)
    notes = [[*LIMB_SWAPS][passed[:-1].argmax()]] if passed[:-1].max() > -np.inf else []
    return [*notes, _CHEST] if passed[-1] > -np.inf else notes


def doubts(beats: Beats) -> list[str]:
    """What seems wrong with beats of up to 40 Hz. At a wrong rate, swaps cannot be told."""
    return [*_gain(beats), *(_rate(beats) or _swaps(beats))]
