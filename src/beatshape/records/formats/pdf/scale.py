"""A page's speed and gain, from its printed scale, its calibration pulses and its grid."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from beatshape.errors import BeatshapeError
from beatshape.records.formats.pdf.shapes import Pulse

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_SPEED = re.compile(rf"{_NUMBER}\s*(mm|cm|мм)\s*/\s*(?:s|с)", re.IGNORECASE)
_GAIN = re.compile(rf"(?:{_NUMBER}\s*/\s*)?{_NUMBER}\s*(mm|cm|мм)\s*/\s*(?:mv|мв)", re.IGNORECASE)
_CHEST = re.compile(r"(chest|precordial|brust\w*|v1\s*-\s*v6)\W*$", re.IGNORECASE)
_USUAL_GAINS = (2.5, 5.0, 10.0, 20.0, 40.0)
_USUAL_PULSE_SECONDS = (0.1, 0.2)
_AGREEMENT = 0.03
_ZOOMS = (0.55, 1.5)  # from A4 to A5, and to A3


class Scale(NamedTuple):
    """Millimetres on the page for a second, and for a millivolt of limb and of chest leads.

    ``remark`` says what could not be checked.
    """

    speed: float
    limb_gain: float
    chest_gain: float
    remark: str = ""


def _value(number: str, unit: str) -> float:
    return float(number.replace(",", ".")) * (10 if unit.lower() == "cm" else 1)


def _listed(values: Sequence[float]) -> str:
    return " and ".join(f"{value:.3g}" for value in sorted(set(values)))


def states_a_speed(text: str) -> bool:
    """Whether a page prints its own scale."""
    return bool(_SPEED.search(text))


def _printed_speed(text: str) -> float:
    speeds = [_value(*found) for found in _SPEED.findall(text)]
    if not any(speeds):
        raise BeatshapeError(
            "no speed such as 25 mm/s is printed on it, so its time scale is unknown"
        )
    if len(set(speeds)) > 1:
        raise BeatshapeError(f"it prints the speeds {_listed(speeds)} mm/s; export it with one")
    return speeds[0]


def _printed_gains(text: str) -> tuple[float, float] | None:
    """Of the limb and the chest leads: ``10 mm/mV``, ``10/5 mm/mV`` or ``Chest: 5 mm/mV``."""
    limb, chest = list[float](), list[float]()
    for found in _GAIN.finditer(text):
        first, last, unit = found.groups()
        if first:
            limb.append(_value(first, unit))
        is_of_chest = first or _CHEST.search(text[: found.start()][-20:])
        (chest if is_of_chest else limb).append(_value(last, unit))
    if len(set(limb)) > 1 or len(set(chest)) > 1:
        raise BeatshapeError(
            f"it prints the gains {_listed(limb + chest)} mm/mV, but does not say which leads "
            "have which gain"
        )
    return (limb[0], (chest or limb)[0]) if any(limb) and all(chest) else None


def _agree(measured: float, stated: float) -> bool:
    return abs(measured / stated - 1) <= _AGREEMENT


def _zoom(grid_step: float | None, pulses: Sequence[Pulse], speed: float, gain: float) -> float:
    """By how much the page was shrunk or enlarged, as when it is printed to fit."""
    if grid_step:
        zooms = [grid_step, grid_step / 5]  # its lines are 1 mm or 5 mm apart
    else:  # a pulse shows it only if its width and its height have changed alike
        zooms = [
            pulse.heights[0] / gain
            for pulse in pulses
            for seconds in _USUAL_PULSE_SECONDS
            if _agree(pulse.heights[0] / gain, pulse.width / seconds / speed)
        ]
    zoom = next((zoom for zoom in zooms if _ZOOMS[0] <= zoom <= _ZOOMS[1]), 1.0)
    return 1.0 if abs(zoom - 1) < 0.003 else zoom


def _gains_by_pulses(pulses: Sequence[Pulse], zoom: float) -> tuple[float, float]:
    shapes = {
        tuple(next((g for g in _USUAL_GAINS if _agree(h / zoom, g)), 0.0) for h in pulse.heights)
        for pulse in pulses
    }
    if len(shapes) != 1 or not all(gains := shapes.pop()):
        raise BeatshapeError(
            "no gain such as 10 mm/mV can be read on it, and it has no calibration pulse "
            "that shows the gain"
        )
    return gains[0], gains[-1]


def scale_of(text: str, pulses: Sequence[Pulse], grid_step: float | None) -> Scale:
    """The scale on which the page's ``text`` and its pulses agree."""
    speed, printed = _printed_speed(text), _printed_gains(text)
    zoom = _zoom(grid_step, pulses, speed, printed[0] if printed else 10.0)
    gains = printed or _gains_by_pulses(pulses, zoom)
    for height in (height / zoom for pulse in pulses for height in pulse.heights):
        if not any(_agree(height, gain) for gain in gains):
            raise BeatshapeError(
                f"it prints {_listed(gains)} mm/mV, but a calibration pulse is {height:.1f} mm high"
            )
    remark = ""
    if not pulses and not grid_step:
        remark = "the page has no calibration pulse or grid to check its printed scale by"
    return Scale(speed * zoom, gains[0] * zoom, gains[1] * zoom, remark)
