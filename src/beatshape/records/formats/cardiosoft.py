"""GE CardioSoft XML, in which UK Biobank's resting ECGs come."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.formats.xml_tree import number, parse, stated_number, text
from beatshape.records.leads import with_limb_leads
from beatshape.records.machine import measurements
from beatshape.records.person import Person, person
from beatshape.records.record import Record

_MEASUREMENTS = {
    "heart_rate": "VentricularRate",
    "pr": "PQInterval",
    "qrs": "QRSDuration",
    "qt": "QTInterval",
    "qtc": "QTCInterval",
    "p_duration": "PDuration",
    "p_axis": "PAxis",
    "qrs_axis": "RAxis",
    "t_axis": "TAxis",
}


def _moment(root: Element, path: str) -> str:
    """Like ``2020-04-03 09:05:00``, without the clock if there is none."""
    year, month, day, *clock = (
        text(root, f"{path}/{part}")
        for part in ("Year", "Month", "Day", "Hour", "Minute", "Second")
    )
    time = ":".join(part.zfill(2) for part in clock) if clock[0] else ""
    return f"{year}-{month.zfill(2)}-{day.zfill(2)} {time}"


def read_person(path: Path) -> Person:
    """The patient's id, age and sex, and the time and the device."""
    root = parse(path)
    return person(
        text(root, "PatientInfo/PID"),
        text(root, "PatientInfo/Gender"),
        _moment(root, "PatientInfo/BirthDateTime"),
        _moment(root, "ObservationDateTime"),
        text(root, "PatientInfo/Age"),
        text(root, "PatientInfo/Age", "units") or "years",
        text(root, ".//DeviceInfo/Desc"),
    )


def read_measurements(path: Path) -> dict[str, float]:
    """The machine's measurements."""
    root = parse(path)
    return measurements(
        {
            name: stated_number(text(root, f"RestingECGMeasurements/{tag}"))
            for name, tag in _MEASUREMENTS.items()
        }
    )


def _counts(lead: Element, claimed: str) -> np.ndarray:
    name = lead.get("lead", "")
    # A line may break in the middle of a number.
    cells = re.sub(r"\s", "", lead.text or "").strip(",").split(",")
    try:
        counts = np.array(cells, float)
    except ValueError:
        raise BeatshapeError(f"lead {name} holds something that is not a number") from None
    if claimed and len(counts) != number(claimed, "ChannelSampleCountTotal"):
        raise BeatshapeError(f"lead {name} claims {claimed} samples and holds {len(counts)}")
    return counts


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the resting ECG's strip."""
    root = parse(path)
    strip = root.find("StripData")
    if strip is None or strip.find("WaveformData") is None:
        raise BeatshapeError(
            "it has no StripData with a resting ECG; median beats and exercise tests are not read"
        )
    rate = number(text(strip, "SampleRate"), "sampling rate")
    step = number(text(strip, "Resolution"), "resolution")
    unit = re.sub("(?i)perlsb$", "", text(strip, "Resolution", "units")) or "uV"
    highpass = stated_number(text(root, "FilterSetting/HighPass"))
    channels = [
        Channel.of(
            lead.get("lead", ""),
            unit,
            rate,
            step * _counts(lead, text(strip, "ChannelSampleCountTotal")),
            highpass=highpass,
        )
        for lead in strip.findall("WaveformData")
    ]
    has_pacemaker = text(root, "PatientInfo/PaceMaker").lower() == "yes"
    remarks = ["the file says that the patient has a pacemaker"] if has_pacemaker else []
    for window in windows_of(channels, start, duration, given, remarks=remarks):
        signal, leads = with_limb_leads(window.signal, window.leads)
        yield replace(window, signal=signal, leads=leads)
