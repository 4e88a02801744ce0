"""SCP-ECG (EN 1064), plain or compressed without loss."""

from binascii import crc_hqx
from collections.abc import Iterator
from pathlib import Path
from struct import iter_unpack, unpack_from

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.machine import measurements
from beatshape.records.person import Person, person
from beatshape.records.record import Record
from beatshape.records.unpacking import require_small, whole_file

LEAD_CODES = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF"}
LEAD_CODES |= {2 + number: f"V{number}" for number in range(1, 7)}

Table = dict[str, tuple[int, int, bool]]
"""For each prefix: the bits of a value that follow it, else the value; and if that is a switch."""

_SECTION_HEAD = 16
_DEFAULT_TABLE = 19999
_HIGHPASS_TAG = 27  # in hundredths of a hertz
_PATIENT, _HUFFMAN, _LEADS, _BEAT_PLACES, _REFERENCE, _RHYTHM, _MEASURED = range(1, 8)
_UNMEASURED = 19999  # and above


def _sections(path: Path) -> dict[int, bytes]:
    content = whole_file(path)
    checksum, size = unpack_from("<HI", content)
    if size > len(content):
        raise BeatshapeError(f"it is truncated: it claims {size} bytes and holds {len(content)}")
    if crc_hqx(content[2:size], 0xFFFF) != checksum:
        raise BeatshapeError("wrong checksum: the file is damaged or is not SCP-ECG")
    pointers = content[6 + _SECTION_HEAD : 6 + unpack_from("<I", content, 10)[0]]
    return {
        number: content[start - 1 + _SECTION_HEAD : start - 1 + length]
        for number, length, start in iter_unpack("<HII", pointers[: len(pointers) // 10 * 10])
        if length and number <= _MEASURED
    }


def _is_version_3(path: Path) -> bool:
    """By the protocol's version in the first section's header, which is stated in tenths."""
    with path.open("rb") as stream:
        return stream.read(16)[15] >= 30


def _tags(sections: dict[int, bytes]) -> dict[int, bytes]:
    """The fields of the section on the patient and the acquisition."""
    section, place, tags = sections.get(_PATIENT, b""), 0, {}
    while place + 3 <= len(section):
        tag, size = unpack_from("<BH", section, place)
        tags[tag], place = section[place + 3 : place + 3 + size], place + 3 + size
    return tags


def read_person(path: Path) -> Person:
    """The patient's id, age and sex, and the time and the device."""
    tags = _tags(_sections(path))
    born, recorded = (
        "{:04d}{:02d}{:02d}".format(*unpack_from("<HBB", tags.get(tag, b"") + bytes(4)))
        for tag in (5, 25)
    )
    age, unit = unpack_from("<HB", tags.get(4, b"") + bytes(3))
    sex = {b"\1": "male", b"\2": "female"}.get(tags.get(8, b""), "")
    patient = tags.get(2, b"").partition(b"\0")[0].decode("latin-1")
    if len(clock := tags.get(26, b"")) >= 3:
        recorded += " {:02d}:{:02d}:{:02d}".format(*clock)
    device = tags.get(14, b"")[8:14].partition(b"\0")[0].decode("latin-1")
    return person(patient, sex, born, recorded, str(age), "?ymwdh"[unit : unit + 1], device)


def read_measurements(path: Path) -> dict[str, float]:
    """The global measurements of the first reference beat."""
    section = _sections(path).get(_MEASURED, b"")
    if len(section) < 22 or not section[0]:
        return {}
    values = unpack_from("<HH5H3h", section, 2)
    rr, _, p_on, p_off, onset, offset, end, *axes = (
        np.nan if value >= _UNMEASURED else value for value in values
    )
    stated = {"pr": onset - p_on, "qrs": offset - onset, "qt": end - onset}
    stated |= dict(zip(("p_axis", "qrs_axis", "t_axis"), axes, strict=True))
    if not p_off > p_on:
        del stated["pr"]
    rate = round(60_000 / rr, 1) if rr else None
    return measurements({**stated, "heart_rate": rate, "p_duration": p_off - p_on})


def _tables(section: bytes | None) -> list[Table]:
    """The Huffman tables; none if the samples are plain."""
    count = unpack_from("<H", section)[0] if section else 0
    if count == _DEFAULT_TABLE:
        table = {"0": (0, 0, False), "1" * 9 + "0": (8, 0, False), "1" * 10: (16, 0, False)}
        for size in range(1, 9):
            table |= {"1" * size + "00": (0, size, False), "1" * size + "01": (0, -size, False)}
        return [table]
    tables, place = [], 2
    for _ in range(count):
        assert section is not None
        end = place + 2 + 9 * unpack_from("<H", section, place)[0]
        codes = iter_unpack("<BBBhI", section[place + 2 : end])
        tables.append(  # a code's first bit is its lowest
            {
                f"{code:032b}"[::-1][:prefix]: (whole - prefix, value, not mode)
                for prefix, whole, mode, value, code in codes
            }
        )
        place = end
    return tables


def _coding(sections: dict[int, bytes], number: int, count: int, is_v3: bool) -> list[Table]:
    """The Huffman tables of a section of ``count`` samples a lead.

    In version 3 each section has a flag for them, and the default table need not be stated.
    """
    stated = _tables(sections.get(_HUFFMAN))
    flag, first_size = unpack_from("<BH", sections[number], 5)
    if is_v3 and flag:
        return stated or _tables(_DEFAULT_TABLE.to_bytes(2, "little"))
    return [] if is_v3 and first_size == 2 * count else stated


def _huffman(content: bytes, tables: list[Table], count: int) -> list[int]:
    bits = f"{int.from_bytes(content):0{8 * len(content)}b}"
    values: list[int] = []
    table, start, end = tables[0], 0, 1
    while len(values) < count and end <= min(len(bits), start + 32):
        if (code := table.get(bits[start:end])) is not None:
            size, value, switches = code
            if switches:
                table = tables[value - 1]
            elif size:
                values.append(int(bits[end : end + size], 2) - (bits[end] == "1") * 2**size)
            else:
                values.append(value)
            start = end = end + size
        end += 1
    return values


def _leads(
    section: bytes, counts: list[int], tables: list[Table], spare: int = 0
) -> list[np.ndarray]:
    """The rhythm's or the reference beat's leads in nanovolts; each may lack ``spare`` samples."""
    nanovolts, _, differences = unpack_from("<HHB", section)
    if differences > 2:
        raise BeatshapeError(f"its difference encoding is {differences}, and not 0, 1 or 2")
    place, leads = 6 + 2 * len(counts), []
    for size, count in zip(unpack_from(f"<{len(counts)}H", section, 6), counts, strict=True):
        content, place = section[place : place + size], place + size
        if tables:
            values = np.array(_huffman(content, tables, count), float)
        else:
            values = np.frombuffer(content, "<i2", min(count, len(content) // 2)).astype(float)
        if len(values) < count - spare:
            raise BeatshapeError(f"a lead claims {count} samples and holds {len(values)}")
        if differences == 2:  # the first two samples are given as they are
            values[1:2] -= 2 * values[0]
        for _ in range(differences):
            values = values.cumsum()
        leads.append(values * nanovolts)
    return leads


def _add_reference_beats(leads: list[np.ndarray], sections: dict[int, bytes], is_v3: bool) -> None:
    if not {_BEAT_PLACES, _REFERENCE} <= sections.keys():
        raise BeatshapeError("it states reference beat subtraction, and lacks that beat")
    if sections[_REFERENCE][2:4] != sections[_RHYTHM][2:4]:
        raise BeatshapeError("its reference beat has another sample time interval than its rhythm")
    milliseconds, fiducial, beats = unpack_from("<HHH", sections[_BEAT_PLACES])
    count = 1000 * milliseconds // unpack_from("<H", sections[_REFERENCE], 2)[0]
    tables = _coding(sections, _REFERENCE, count, is_v3)
    reference = _leads(sections[_REFERENCE], [count] * len(leads), tables)
    for kind, first, peak, last in iter_unpack("<HIII", sections[_BEAT_PLACES][6 : 6 + 14 * beats]):
        for lead, beat in zip(leads, reference, strict=True) if kind == 0 and first else ():
            lead[first - 1 : last] += beat[fiducial - 1 - peak + first : fiducial - peak + last]


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the rhythm data. Leads that were taken in turn keep their own seconds."""
    sections = _sections(path)
    if not {_LEADS, _RHYTHM} <= sections.keys():
        raise BeatshapeError("it has no rhythm data; export that, and not only the reference beat")
    microseconds, _, bimodal = unpack_from("<HBB", sections[_RHYTHM], 2)
    is_v3 = _is_version_3(path)
    if bimodal and not is_v3:  # version 3 gave this byte to the flag for Huffman coding
        raise BeatshapeError("its bimodal compression loses samples; export it without loss")
    count, flags = sections[_LEADS][:2]
    spans = list(iter_unpack("<IIB", sections[_LEADS][2 : 2 + 9 * count]))
    rate, earliest = 1e6 / microseconds, min(first for first, _, _ in spans)
    limits.check_shape(rate, count)
    require_small(8 * count * (max(last for _, last, _ in spans) - earliest))
    lengths = [last - first + 1 for first, last, _ in spans]
    # The standard counts from 1. Some converters write 0 and the number of samples.
    spare = 1 if earliest == 0 else 0
    leads = _leads(sections[_RHYTHM], lengths, _coding(sections, _RHYTHM, lengths[0], is_v3), spare)
    highpass = int.from_bytes(_tags(sections).get(_HIGHPASS_TAG, b"")[:2], "little") / 100
    if flags & 1:
        _add_reference_beats(leads, sections, is_v3)
    channels = [
        Channel.of(
            LEAD_CODES.get(code, f"code {code}" if code else ""),
            "nV",
            rate,
            np.r_[np.full(first - earliest, np.nan), lead],
            highpass=highpass,
        )
        for (first, _, code), lead in zip(spans, leads, strict=True)
    ]
    return windows_of(channels, start, duration, given)
