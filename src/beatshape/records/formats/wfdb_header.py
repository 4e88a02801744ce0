"""WFDB headers, as their specification has them.

The ``wfdb`` package misreads several legal ones, drops the µ of µV, and takes longer over a header
than all the features take over the record.
"""

import re
from codecs import BOM_UTF8
from pathlib import Path
from typing import NamedTuple

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.person import Person, person
from beatshape.records.units import UNCALIBRATED

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RATE = re.compile(rf"({_NUMBER})(?:/.*)?")
_LAYOUT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_SCALE = re.compile(rf"({_NUMBER})(?:\(([-+]?\d+)\))?(?:/(\S*))?")
_FIELD = re.compile(r"\b(age|sex|ecg date|(?:subject|patient)[ _]?id)>?: *([^\s<]+)", re.IGNORECASE)
_OPTIONAL = ["0", "0", "0", "", "0", "0"]  # gain, resolution, zero, first value, checksum, block


class Signal(NamedTuple):
    """One signal's line. Its values are (sample − ``baseline``) / ``gain``, in ``unit``."""

    file: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    first_value: int
    checksum: int
    name: str


class Header(NamedTuple):
    """``rate`` counts frames a second; it and ``frames`` are 0 where they are not stated."""

    rate: float
    frames: int
    signals: list[Signal]
    segments: list[tuple[str, int]]
    comments: list[str]


def header_lines(path: Path) -> tuple[list[list[str]], list[str]]:
    """A header's specification lines, split into fields, and its comments."""
    if path.stat().st_size > limits.MAX_HEADER_BYTES:
        raise BeatshapeError(f"the header exceeds the limit of {limits.MAX_HEADER_BYTES} bytes")
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    lines = [line.strip() for line in text.replace("\r", "\n").split("\n") if line.strip()]
    return (
        [line.split() for line in lines if not line.startswith("#")],
        [line.lstrip("# ") for line in lines if line.startswith("#")],
    )


def named_files(header: bytes) -> tuple[list[str], bool]:
    """The files that a header names, and whether those are the headers of its segments."""
    starts = (line.split(None, 1) for line in header.removeprefix(BOM_UTF8).splitlines())
    record, *names = (fields[0] for fields in starts if fields and fields[0][:1] != b"#")
    files = [name.rpartition(b"/")[2].decode() for name in dict.fromkeys(names) if name != b"~"]
    return ([f"{name}.hea" for name in files], True) if b"/" in record else (files, False)


def _signal(fields: list[str]) -> Signal:
    scaling, _, zero, first, checksum, _ = [*fields[2:8], *_OPTIONAL[len(fields[2:8]) :]]
    layout, scale = _LAYOUT.fullmatch(fields[1]), _SCALE.fullmatch(scaling)
    if not (layout and scale):
        raise ValueError
    per_frame, skew, offset = (int(number or 0) for number in layout.groups()[1:])
    gain = float(scale[1])
    unit = (scale[3] or "mV") if gain else UNCALIBRATED
    numbers = per_frame or 1, skew, offset, gain or 1.0, int(scale[2] or zero)
    file, name = fields[0].rpartition("/")[2], " ".join(fields[8:])
    return Signal(file, layout[1], *numbers, unit, int(first or zero), int(checksum), name)


def read_header(path: Path) -> Header:
    """A record's header, or that of a record in segments."""
    lines, comments = header_lines(path)
    if not lines or len(lines[0]) < 2 or not lines[0][1].isdecimal():
        raise BeatshapeError("not a WFDB header: the first line lacks a name and a signal count")
    (name, count, *rest), body = lines[0], lines[1:]
    in_segments = "/" in name
    claimed, what = (name.rpartition("/")[2], "segments") if in_segments else (count, "signals")
    if claimed.lstrip("0") != str(len(body)).lstrip("0"):
        raise BeatshapeError(f"the header claims {claimed} {what} and describes {len(body)}")
    header, fields = Header(0.0, 0, [], [], comments), lines[0]
    try:
        rate = float(_RATE.fullmatch(rest[0])[1]) if rest else 0.0  # type: ignore[index]
        header = header._replace(rate=rate, frames=abs(int(rest[1])) if rest[1:] else 0)
        for fields in body:
            if in_segments:
                header.segments.append((fields[0].rpartition("/")[2], abs(int(fields[1]))))
            else:
                header.signals.append(_signal(fields))
    except (ValueError, TypeError, IndexError):
        raise BeatshapeError(f"the header's line {' '.join(fields)[:60]!r} is not valid") from None
    return header


def read_person(path: Path) -> Person:
    """The base time, and what the comments say of the patient, as PhysioNet's databases do."""
    lines, comments = header_lines(path)
    pairs = (pair for comment in comments for pair in _FIELD.findall(comment))
    fields = {re.sub(r"[ _]", "", name.lower()): value for name, value in pairs}
    clock, date = [*lines[0][4:6], "", ""][:2]
    day = re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", date or fields.get("ecgdate", ""))
    recorded = f"{day[3]}{day[2]:0>2}{day[1]:0>2} {clock}" if day else ""
    patient = fields.get("subjectid") or fields.get("patientid", "")
    stated = person(patient, fields.get("sex", ""), "", recorded, fields.get("age", ""))
    # A machine writes 0 for an unknown age, but a database writes it for an infant.
    return stated._replace(age=0.0) if fields.get("age") == "0" else stated
