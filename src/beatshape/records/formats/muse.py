"""GE MUSE XML."""

import re
import zlib
from base64 import b64decode
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import Channel, Given, on_one_clock, windows_of
from beatshape.records.formats.xml_tree import number, parse, stated_number, text
from beatshape.records.leads import with_limb_leads
from beatshape.records.machine import measurements
from beatshape.records.person import Person, person
from beatshape.records.record import Record

_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.](\d{4})")


def _year_first(dates: list[str], others: list[str]) -> list[str]:
    """MUSE puts the month first, unless full stops or any date of the file show otherwise."""
    found = [match for date in [*dates, *others] if (match := _YEAR_LAST.match(date))]
    is_day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)

    def turned(match: re.Match[str]) -> str:
        month, day = (match[3], match[1]) if is_day_first else (match[1], match[3])
        return f"{match[4]}-{month:0>2}-{day:0>2}"

    return [_YEAR_LAST.sub(turned, date) for date in dates]


def read_person(path: Path) -> Person:
    """The patient's id, age and sex, and the time and the device."""
    root = parse(path)

    def stated(*names: str) -> str:
        return " ".join(text(root, f".//{name}") for name in names)

    born, recorded = _year_first(
        [stated("DateofBirth"), stated("AcquisitionDate", "AcquisitionTime")], [stated("EditDate")]
    )
    return person(
        stated("PatientID"),
        stated("Gender"),
        born,
        recorded,
        stated("PatientAge"),
        stated("AgeUnits") or "y",
        stated("AcquisitionDevice"),
    )


def read_measurements(path: Path) -> dict[str, float]:
    """The machine's measurements, with any correction by the cardiologist who read it."""
    root = parse(path)
    tags = {"heart_rate": "VentricularRate", "pr": "PRInterval", "qrs": "QRSDuration"}
    tags |= {"qt": "QTInterval", "qtc_bazett": "QTCorrected", "qtc_fridericia": "QTcFrederica"}
    tags |= {"p_axis": "PAxis", "qrs_axis": "RAxis", "t_axis": "TAxis"}
    texts = {name: text(root, f"RestingECGMeasurements/{tag}") for name, tag in tags.items()}
    return measurements({name: stated_number(value) for name, value in texts.items()})


def _stretch(lead: Element, rate: float, highpass: float | None) -> tuple[float, Channel]:
    """A lead, with its start in seconds."""
    name, content = text(lead, "LeadID"), b64decode(text(lead, "WaveFormData"))
    if (claimed := text(lead, "LeadDataCRC32")).strip("0") and int(claimed) != zlib.crc32(content):
        raise BeatshapeError(f"wrong checksum for lead {name}: the file is damaged or was edited")
    if stated_number(text(lead, "LeadTimeOffset")):
        raise BeatshapeError(f"lead {name} has a LeadTimeOffset, which is not supported")
    samples = np.frombuffer(content, f"<i{text(lead, 'LeadSampleSize') or 2}")
    if len(samples) != int(text(lead, "LeadSampleCountTotal") or len(samples)):
        raise BeatshapeError(f"lead {name} is truncated")
    step = number(text(lead, "LeadAmplitudeUnitsPerBit"), f"resolution of lead {name}")
    unit = text(lead, "LeadAmplitudeUnits") or "uV"
    remark = "the file states LeadOff" if text(lead, "LeadOff").upper() == "TRUE" else ""
    first = number(text(lead, "LeadOffsetFirstSample") or "0", "LeadOffsetFirstSample")
    return first / rate, Channel.of(
        name, unit, rate, samples * step, highpass=highpass, remark=remark
    )


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the rhythm strip. Only I and II of the limb leads are stored."""
    strips = parse(path).iter("Waveform")
    strip = next((each for each in strips if text(each, "WaveformType").lower() == "rhythm"), None)
    if strip is None:
        raise BeatshapeError("it has no rhythm strip; export that, and not only the median beat")
    rate = number(text(strip, "SampleBase"), "sampling rate")
    rate *= 10 ** number(text(strip, "SampleExponent") or "0", "sampling rate")
    if (sampling := text(strip, "SampleType")).upper() not in ("", "CONTINUOUS_SAMPLES"):
        raise BeatshapeError(
            f"its SampleType is {sampling!r}, and only continuous samples are read"
        )
    highpass = (stated_number(text(strip, "HighPassFilter")) or 0) / 100  # hundredths of a hertz
    limits.check_shape(rate, 0)
    stretches = [_stretch(lead, rate, highpass) for lead in strip.iter("LeadData")]
    if not stretches:
        raise BeatshapeError("its rhythm strip holds no lead")
    for window in windows_of(on_one_clock(stretches), start, duration, given):
        signal, leads = with_limb_leads(window.signal, window.leads)
        yield replace(window, signal=signal, leads=leads)
