"""From a file's channels to records: which leads they are, at one rate, in millivolts."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations
from statistics import multimode
from typing import Any, NamedTuple

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.leads import (
    LIMB_LEADS,
    LIMB_WEIGHTS,
    SCALED_APART,
    STANDARD_LEADS,
    UNNAMED_LEAD,
    are_other_leads,
    canonical_lead,
    limbs_scaled_apart,
    locate_leads,
)
from beatshape.records.record import Record, window_bounds
from beatshape.records.units import to_millivolts
from beatshape.records.unpacking import require_small

ECG_WORDS = ("ecg", "ekg", "экг")

_SAYS_ECG = re.compile("|".join(ECG_WORDS), re.IGNORECASE)
_SAYS_NOTHING = re.compile(
    r"(ecg|ekg|ch|chan|channel|col|column|lead|sig|signal|val|value|values|data|voltage|amplitude"
    r"|[muµμ]?v|x|y|unnamed)?\d*"
)
_MOST_RESIDUE = 0.3
_ALIASING_BELOW_HZ = 250
_MARGIN = 32  # samples, so that windows join without a seam


class Given(NamedTuple):
    """What the user supplies where a file is silent, and which of an array's records is meant."""

    fs: float | None = None
    unit: str | None = None
    channels: Sequence[str] | None = None
    part: int | None = None


class Channel(NamedTuple):
    """``read(first, last)`` gives some of its ``length`` samples, in ``unit`` if that is stated.

    ``highpass`` is its filter's cut-off in hertz. ``remark`` is what the file says against it,
    which makes it a gap unless it is ``usable``.
    """

    name: str
    unit: str
    rate: float
    length: int
    read: Callable[[int, int], np.ndarray]
    highpass: float | None = None
    remark: str = ""
    usable: bool = True

    @classmethod
    def of(cls, name: str, unit: str, rate: float, values: np.ndarray, **stated: Any) -> "Channel":
        """A channel whose samples are at hand."""
        return cls(name, unit, rate, len(values), lambda first, last: values[first:last], **stated)


def on_one_clock(stretches: Sequence[tuple[float, Channel]]) -> list[Channel]:
    """A channel for each name, from stretches that each begin at some second.

    Where two overlap the later in the list wins, and where there is none a channel is NaN.
    """
    began, joined = min(start for start, _ in stretches), dict[str, Channel]()
    for start, stretch in stretches:
        limits.check_shape(stretch.rate, len(joined))
        first = round((start - began) * stretch.rate)
        require_small(8 * (first + stretch.length) * len(stretches))
        values, before = np.full(first + stretch.length, np.nan), joined.get(stretch.name)
        if before and (before.rate, before.unit) == (stretch.rate, stretch.unit) and before.usable:
            values = np.r_[before.read(0, before.length), values[before.length :]]
        values[first : first + stretch.length] = stretch.read(0, stretch.length)
        whole = Channel.of(stretch.name, stretch.unit, stretch.rate, values)
        joined[stretch.name] = stretch._replace(length=whole.length, read=whole.read)
    return list(joined.values())


def _is_nameless(name: str) -> bool:
    return bool(_SAYS_NOTHING.fullmatch(re.sub(r"[\W_]", "", name.lower())))


def name_leads(names: Sequence[str], given: Sequence[str] | None) -> tuple[dict[str, int], bool]:
    """Each lead's channel, and whether that rests on the standard order, and so needs checking."""
    # V1 to V12 are R's names for unnamed columns, and not the chest leads.
    numbered = [name.upper() for name in names] == [f"V{n}" for n in range(1, 13)]
    if any(map(canonical_lead, names)) and not numbered:
        return locate_leads(names), False
    ecg = [index for index, name in enumerate(names) if _SAYS_ECG.search(name)]
    if given:
        rows = next(
            (choice for choice in (range(len(names)), ecg) if len(choice) == len(given)), None
        )
        if rows is None:
            raise BeatshapeError(
                f"--channels lists {len(given)} channels, but the file has {len(names)}"
            )
        return {lead: rows[place] for lead, place in locate_leads(given).items()}, False
    if len(ecg) == 1 or (len(names) == 1 and _is_nameless(names[0])):
        return {UNNAMED_LEAD: ecg[0] if ecg else 0}, False
    for rows in (range(len(names)), ecg):
        if are_other_leads([names[row] for row in rows]):
            return {names[row].strip(): row for row in rows}, False
    unnamed = range(len(names)) if all(map(_is_nameless, names)) else ecg
    if len(unnamed) in (2, 3) and "x" not in map(str.lower, names):  # x may be the time
        return {f"{UNNAMED_LEAD}{n}": row for n, row in enumerate(unnamed, 1)}, False
    if len(names) == len(STANDARD_LEADS) and all(map(_is_nameless, names)):
        return {lead: index for index, lead in enumerate(STANDARD_LEADS)}, True
    listed = ", ".join(map(repr, names[:15])) if any(names) else f"{len(names)} unnamed channels"
    raise BeatshapeError(
        f"no ECG lead among {listed}; name the leads in their order, as in --channels I,II,V1"
    )


def _keeps_identities(steps: np.ndarray) -> bool:
    residue = np.abs(steps - np.array([*LIMB_WEIGHTS.values()]) @ steps[:2]) ** 2
    return bool(residue.sum(1).max() <= _MOST_RESIDUE**2 * (steps[:2] ** 2).sum(1).max())


def require_standard_order(signal: np.ndarray, fs: float) -> None:
    """Refuse twelve unnamed (leads, samples) whose first six do not keep the limb identities."""
    lag = max(1, round(0.02 * fs))  # differences, since each lead may drift by itself
    steps = signal[:6, lag:] - signal[:6, :-lag]
    steps = steps[:, np.isfinite(steps).all(0)]
    if steps.size and _keeps_identities(steps):
        return
    if steps.size and limbs_scaled_apart(steps):
        raise BeatshapeError(f"{SCALED_APART}; export the leads in millivolts")
    advice = "name them in their order with --channels"
    for order in permutations(range(2, 6)) if steps.size else ():
        if _keeps_identities(steps[[0, 1, *order]]):
            names = ["I", "II", *(LIMB_LEADS[2 + order.index(row)] for row in range(2, 6))]
            advice = f"they fit --channels {','.join([*names, *STANDARD_LEADS[6:]])}"
            break
    raise BeatshapeError(
        "its twelve unnamed leads are not in the standard order, as III is not II − I or aVR, "
        f"aVL and aVF do not follow; {advice}"
    )


def _at_rate(channel: Channel, first: int, last: int, rate: float) -> np.ndarray:
    """A channel's values at the samples ``first`` to ``last`` of another rate; NaN past its end."""
    if channel.rate == rate:
        values = channel.read(min(first, channel.length), min(last, channel.length))
        lacking = last - first - len(values)
        return np.r_[values, np.full(lacking, np.nan)] if lacking else values
    from scipy import ndimage

    places = np.arange(first, last) * channel.rate / rate
    begin = max(0, min(int(places[0]), channel.length - 1) - _MARGIN)
    values = np.array(channel.read(begin, min(int(places[-1]) + _MARGIN, channel.length)), float)
    gaps = np.interp(places - begin, np.arange(len(values)), np.isnan(values)) > 0
    values = np.nan_to_num(values)
    if rate < min(channel.rate, _ALIASING_BELOW_HZ):
        values = ndimage.gaussian_filter1d(values, 0.4 * channel.rate / rate, mode="nearest")
    values = ndimage.map_coordinates(values, [places - begin], order=3, mode="nearest")
    return np.where(gaps | (places >= channel.length), np.nan, values)


def _remarks(names: Sequence[str], leads: Sequence[Channel]) -> tuple[str, ...]:
    """Each remark once, with the leads that it is about."""
    about: dict[str, list[str]] = {}
    for name, channel in zip(names, leads, strict=True):
        if channel.remark:
            about.setdefault(channel.remark, []).append(name)
    return tuple(
        f"{remark} for {'every lead' if len(some) == len(leads) else ', '.join(some)}"
        for remark, some in about.items()
    )


def windows_of(
    channels: Sequence[Channel],
    start: float,
    duration: float,
    given: Given,
    simulated: bool = False,
    remarks: Sequence[str] = (),
) -> Iterator[Record]:
    """Consecutive windows of the ECG leads, at the rate that most of them have."""
    limits.check_shape(limits.MIN_RATE_HZ, len(channels))
    places, assumed = name_leads([channel.name for channel in channels], given.channels)
    leads, unit = [channels[index] for index in places.values()], given.unit
    for channel in leads:
        limits.check_shape(channel.rate, len(leads), channel.length)
    remarks = (*remarks, *_remarks(list(places), leads))
    usable = np.array([channel.usable for channel in leads])
    if not usable.any():
        raise BeatshapeError(f"no lead is usable: {'; '.join(remarks)}")
    highpass = max(channel.highpass or 0 for channel in leads) or None
    stated: Any = {"simulated": simulated, "highpass": highpass, "remarks": remarks}
    rate = max(multimode(channel.rate for channel in leads))
    length = max(round(channel.length * rate / channel.rate) for channel in leads)
    for first, last in window_bounds(start, duration, rate, length):
        values = np.array([_at_rate(channel, first, last, rate) for channel in leads], np.float64)
        values[np.isinf(values)] = values[~usable] = np.nan
        if assumed:
            require_standard_order(values, rate)
        signal = to_millivolts(values, [channel.unit for channel in leads], unit)
        yield Record(signal, rate, list(places), id="window", **stated)
        unit, assumed = unit or "mV", False  # the first window has settled both
