"""Voltage units, and the check that stands in for a missing one."""

import re
import warnings
from functools import lru_cache

import numpy as np

from beatshape.errors import BeatshapeError

# The odd spellings are µ as other code pages and double encodings show it.
_MICRO = ("u", "µ", "μ", "âµ", "î¼", "æ", "micro", "mc")
_PREFIXES = {"": 1000.0, "m": 1.0, "milli": 1.0, "n": 1e-6} | dict.fromkeys(_MICRO, 1e-3)
_MILLIVOLTS = {
    prefix + volt: factor for prefix, factor in _PREFIXES.items() for volt in ("v", "volt", "volts")
} | {"в": 1000.0, "мв": 1.0, "мкв": 1e-3, "ìâ": 1.0, "ìêâ": 1e-3}

PLAUSIBLE_SWING_MV = (0.05, 20.0)
UNCALIBRATED = "uncalibrated"
"""The unit of samples of which a file says that it does not know the scale."""


@lru_cache(maxsize=256)
def millivolts_per(unit: str) -> float | None:
    """Millivolts in one ``unit``, in any case; None if it is no voltage."""
    return _MILLIVOLTS.get(re.sub(r"[\s()\[\]'\"]", "", unit).lower())


def require_millivolts_per(unit: str) -> float:
    """As :func:`millivolts_per`, but an unknown unit is refused."""
    factor = millivolts_per(unit)
    if unit == UNCALIBRATED:
        raise BeatshapeError("it is uncalibrated, so the unit is unknown; give --unit mV, uV or V")
    if factor is None:
        raise BeatshapeError(f"unknown unit {unit!r}; give --unit mV, uV or V")
    return factor


def typical_swing(signal: np.ndarray) -> float:
    """The median lead's range, without its rarest values; ``signal`` is (leads, samples)."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        low, high = np.nanpercentile(signal, [0.2, 99.8], axis=1)
    swings = (high - low)[high > low]
    return float(np.median(swings)) if swings.size else 0.0


def to_millivolts(signal: np.ndarray, stated: list[str], given: str | None) -> np.ndarray:
    """Convert (leads, samples) by each lead's ``stated`` unit, or by ``given`` where it has none.

    With neither, millivolts are assumed only if the amplitudes are plausible.
    """
    fallback = None if given is None else require_millivolts_per(given)
    factors = []
    for unit in stated:
        factor = millivolts_per(unit) or fallback
        factors.append(require_millivolts_per(unit) if factor is None and unit.strip() else factor)
    assumed = [factor is None for factor in factors]
    swing = typical_swing(signal[assumed]) if any(assumed) else 0.0
    if swing and not PLAUSIBLE_SWING_MV[0] <= swing <= PLAUSIBLE_SWING_MV[1]:
        raise BeatshapeError(
            f"no unit is stated and an amplitude of {swing:.3g} is implausible in millivolts; "
            "give --unit mV, uV or V"
        )
    return signal * np.array([factor or 1.0 for factor in factors])[:, None]
