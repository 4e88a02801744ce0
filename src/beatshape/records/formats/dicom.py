"""DICOM waveforms, through ``pydicom``."""

import io
import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from beatshape._utils.extras import require_extra
from beatshape.errors import BeatshapeError
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.formats.scp import LEAD_CODES
from beatshape.records.person import Person, person
from beatshape.records.record import Record
from beatshape.records.units import UNCALIBRATED
from beatshape.records.unpacking import inflated_size, require_small, whole_file

_DEFLATED = b"1.2.840.10008.1.2.1.99"


def _open(path: Path) -> Any:
    require_extra("formats", "DICOM", "pydicom")
    import pydicom

    content = whole_file(path)
    if _DEFLATED in content[:4096]:  # the packed part follows the group whose length is at 140
        packed = content[144 + int.from_bytes(content[140:144], "little") :]
        require_small(inflated_size(packed, -zlib.MAX_WBITS))
    return pydicom.dcmread(io.BytesIO(content), force=True)


def read_person(path: Path) -> Person:
    """The patient's id, age and sex."""
    with warnings.catch_warnings(action="ignore"):
        file = _open(path)
        names = ("PatientID", "PatientSex", "PatientBirthDate", "PatientAge")
        patient, sex, born, age = (str(file.get(name) or "") for name in names)
        days = (file.get(name) for name in ("AcquisitionDateTime", "ContentDate", "StudyDate"))
        return person(
            patient, sex, born, str(next(filter(None, days), "")), age[:3], age[3:] or "y"
        )


def _lead_name(channel: Any) -> str:
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", str(source.get("CodeValue", "")))
    if code and int(code[1]):
        return LEAD_CODES.get(int(code[1]), f"code {code[1]}")
    label = str(channel.get("ChannelLabel") or source.get("CodeMeaning", ""))
    return label.partition("(")[0]  # Lead I (Einthoven)


def _channels(file: Any) -> list[Channel]:
    from pydicom.waveforms import multiplex_array

    groups = file.get("WaveformSequence") or []
    beat = re.compile("median|represent|average", re.IGNORECASE)
    strips = [
        n for n, g in enumerate(groups) if not beat.search(g.get("MultiplexGroupLabel") or "")
    ]
    if not strips:
        raise BeatshapeError("it has no rhythm waveform; a picture or a PDF of an ECG is not read")

    def rank(n: int) -> tuple[bool, int]:
        size = groups[n].NumberOfWaveformSamples * groups[n].NumberOfWaveformChannels
        return groups[n].get("WaveformOriginality") == "ORIGINAL", size

    group, channels = groups[index := max(strips, key=rank)], []
    digital = multiplex_array(file, index, as_raw=True).T
    # Many writers state a padding of 0, which is a value like any other.
    padding = np.frombuffer(bytes(group.get("WaveformPaddingValue") or b""), digital.dtype)
    for definition, row in zip(group.ChannelDefinitionSequence, digital, strict=True):
        step = float(definition.get("ChannelSensitivity") or 0)
        units = definition.get("ChannelSensitivityUnitsSequence")
        unit = str(units[0].CodeValue) if step and units else UNCALIBRATED
        step = (step or 1) * float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
        values = row * step + float(definition.get("ChannelBaseline") or 0)
        values[np.isin(row, padding[padding != 0])] = np.nan
        channels.append(
            Channel.of(_lead_name(definition), unit, float(group.SamplingFrequency), values)
        )
    return channels


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the largest original waveform that is no median beat."""
    with warnings.catch_warnings(action="ignore"):  # of every value that bends the standard
        channels = _channels(_open(path))
    return windows_of(channels, start, duration, given)
