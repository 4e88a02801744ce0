"""HL7 annotated ECGs."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.formats.xml_tree import number, parse, text
from beatshape.records.person import Person, person
from beatshape.records.record import Record
from beatshape.records.units import require_millivolts_per
from beatshape.records.unpacking import require_small

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


def read_person(path: Path) -> Person:
    """The subject's id, age and sex."""
    root = parse(path)
    times = (text(root, f"effectiveTime{part}", "value") for part in ("/center", "/low", ""))
    return person(
        text(root, ".//trialSubject/id", "extension"),
        text(root, ".//administrativeGenderCode", "code"),
        text(root, ".//birthTime", "value"),
        next(filter(None, times), ""),
    )


def _seconds(value: Element, tag: str) -> float:
    stated, unit = text(value, tag, "value"), text(value, tag, "unit")
    if tag == "head" and not unit and len(stated) >= 14:  # a time of day
        fraction = float("0." + "".join(stated[15:].replace("-", "+").split("+")[:1]))
        moment = datetime.strptime(stated[:14], "%Y%m%d%H%M%S")
        return (moment - datetime(2000, 1, 1)).total_seconds() + (
            fraction if stated[14:15] == "." else 0
        )
    return number(stated or "0", f"time's {tag}") * _SECONDS[unit or "s"]


def _millivolts(value: Element, tag: str) -> float:
    amount = number(text(value, tag, "value") or ("0" if tag == "origin" else ""), f"lead's {tag}")
    return amount and amount * require_millivolts_per(text(value, tag, "unit"))


def _stretches(sets: list[Element]) -> Iterator[tuple[str, float, float, np.ndarray]]:
    """Each sequence's code, start in seconds, rate and millivolts."""
    for together in sets:
        values = {text(s, "code", "code"): s.find("value") for s in together.iter("sequence")}
        time = next((value for code, value in values.items() if code.startswith("TIME")), None)
        if time is None or not (step := _seconds(time, "increment")):
            raise BeatshapeError("it states no sampling rate")
        for code, value in values.items():
            if value is not None and value is not time:
                digits = np.array(text(value, "digits").split(), float)
                signal = _millivolts(value, "origin") + digits * _millivolts(value, "scale")
                yield code, _seconds(time, "head"), round(1 / step, 6), signal


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the first rhythm series. Leads that were taken in turn keep their own seconds."""
    series = parse(path).iterfind("component/series")
    rhythm = next((s for s in series if text(s, "code", "code") in ("RHYTHM", "")), None)
    stretches = [] if rhythm is None else [*_stretches(rhythm.findall("component/sequenceSet"))]
    if not stretches:
        raise BeatshapeError("it has no rhythm series; export that, and not only the median beat")
    began, leads = min(head for _, head, _, _ in stretches), dict[str, tuple[float, np.ndarray]]()
    for code, head, rate, signal in stretches:
        limits.check_shape(rate, len(leads))
        first, (own_rate, held) = round((head - began) * rate), leads.get(code, (rate, np.empty(0)))
        require_small(8 * (first + len(signal)) * len(stretches))
        if own_rate == rate:
            held = np.r_[held, np.full(max(0, first + len(signal) - len(held)), np.nan)]
            held[first : first + len(signal)] = signal
            leads[code] = rate, held
    channels = [Channel.of(code, "mV", *lead) for code, lead in leads.items()]
    return windows_of(channels, start, duration, given)
