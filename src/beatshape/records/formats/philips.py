"""Philips Sierra XML, whose XLI compression ``sierraecg`` unpacks."""

from base64 import b64decode
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from beatshape._utils.extras import require_extra
from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.formats.xml_tree import number, parse, stated_number, text
from beatshape.records.leads import LIMB_LEADS, STANDARD_LEADS
from beatshape.records.machine import measurements
from beatshape.records.person import Person, person
from beatshape.records.record import Record

_MOST_PACKED_SAMPLES = 2**21  # they are unpacked in Python, one by one
_OTHER_SYSTEMS = ("MIDA", "EASI", "FRANK", "NEHB")
_OTHER_PLACES = ("MASON", "MODIFIED")


def read_person(path: Path) -> Person:
    """The patient's id, age and sex, and the time and the device."""
    root = parse(path)
    texts = [text(root, f".//generalpatientdata//{n}") for n in ("patientid", "sex", "dateofbirth")]
    ages = ((text(root, f".//age/{unit}"), unit) for unit in ("years", "months", "weeks", "days"))
    age, unit = next((pair for pair in ages if pair[0]), ("", "years"))
    recorded = " ".join(text(root, "dataacquisition", name) for name in ("date", "time"))
    return person(texts[0], texts[1], texts[2], recorded, age, unit, text(root, ".//machine"))


def read_measurements(path: Path) -> dict[str, float]:
    """The machine's global measurements."""
    root = parse(path)
    tags = {"heart_rate": "heartrate", "pr": "print", "qrs": "qrsdur", "qt": "qtint"}
    tags |= {"qtc_bazett": "qtcb", "qtc_fridericia": "qtcf", "p_duration": "pdur"}
    tags |= {f"{wave}_axis": f"{wave}frontaxis" for wave in ("p", "qrs", "t")}
    # Version 1.03 of the schema has "mean" before most names.
    texts = {
        name: text(root, f".//globalmeasurements/{tag}")
        or text(root, f".//globalmeasurements/mean{tag}")
        for name, tag in tags.items()
    }
    return measurements({name: stated_number(value) for name, value in texts.items()})


def _unpacked(content: bytes, leads: int, samples: int) -> np.ndarray:
    """(leads, samples). The library's own loop over the leads never ends on some damaged sizes."""
    require_extra("formats", "Philips XML", "sierraecg")
    from sierraecg.lzw import LzwDecoder
    from sierraecg.xli import xli_decode_deltas

    if leads * samples > _MOST_PACKED_SAMPLES:
        raise BeatshapeError(f"unpacked, it exceeds the limit of {_MOST_PACKED_SAMPLES} samples")
    rows, place = [], 0
    for _ in range(leads):
        size = int.from_bytes(content[place : place + 4], "little")
        first = int.from_bytes(content[place + 6 : place + 8], "little", signed=True)
        decoder = LzwDecoder(content[place + 8 : place + 8 + size], bits=10)
        stream = list(islice(iter(decoder.read, -1), 2 * samples + 2))
        stream += [0] * (len(stream) % 2)
        if len(stream) != 2 * samples:
            raise BeatshapeError("its waveforms are damaged or truncated")
        rows.append(xli_decode_deltas(stream, first))
        place += 8 + size
    return np.array(rows, int)


def _restore_limb_leads(rows: np.ndarray) -> None:
    """XLI keeps only how far III, aVR, aVL and aVF are from what I and II make them."""
    rows[2] = rows[1] - rows[0] - rows[2]
    rows[3] = -rows[3] - (rows[0] + rows[1]) // 2
    rows[4] = (rows[0] - rows[2]) // 2 - rows[4]
    rows[5] = (rows[1] + rows[2]) // 2 - rows[5]


class _Settings(NamedTuple):
    """The waveforms' own attributes win over the acquisition's, since they may be edited."""

    root: Element
    waves: Element

    def text(self, *names: str) -> str:
        stated = [self.waves.get(name) for name in names]
        stated += [text(self.root, f".//signalcharacteristics/{name}") for name in names]
        return next(filter(None, stated), "")

    def number(self, *names: str) -> float:
        return number(self.text(*names), names[0])


def _content(settings: _Settings) -> bytes:
    encoding, body = settings.text("dataencoding") or "Base64", settings.waves.text or ""
    if encoding.lower() == "hex":
        return bytes.fromhex("".join(body.split()))
    if encoding.lower() != "base64":
        raise BeatshapeError(f"its dataencoding {encoding!r} is not Base64, Hex or Plain")
    return b64decode(body)


def _uncompressed(settings: _Settings, signed: bool) -> np.ndarray:
    if settings.text("dataencoding").lower() == "plain":
        return np.array((settings.waves.text or "").split(), int)
    bits = int(settings.text("nbitspersample", "bitspersample") or 16)
    if not (0 < bits <= 16 or bits == 32):
        raise BeatshapeError(f"its bitspersample is {bits}; up to 16, and 32, are read")
    content, size = _content(settings), (bits + 7) // 8
    values = np.frombuffer(content, f"<u{size}", len(content) // size).astype(int) % 2**bits
    return np.where(values >= 2 ** (bits - 1), values - 2**bits, values) if signed else values


def _counts(settings: _Settings, names: list[str], samples: int) -> np.ndarray:
    """(leads, samples), less the stated offset."""
    signed = settings.text("signalsigned").lower() != "false"
    packing = settings.text("compression", "compressmethod") or "Uncompressed"
    if settings.text("compressflag").lower() == "false" or packing == "Uncompressed":
        values = _uncompressed(settings, signed)
        if len(values) < len(names) * samples:
            raise BeatshapeError("its waveforms are truncated, or its bitspersample is wrong")
        rows = values[: len(names) * samples].reshape(len(names), samples)
    elif packing != "XLI":
        raise BeatshapeError(
            f"its compression {packing!r} is not known; export it with XLI or none"
        )
    elif not signed:
        raise BeatshapeError("its signalsigned is False, and XLI is read only with signed samples")
    else:
        rows = _unpacked(_content(settings), len(names), samples)
        if tuple(names[:6]) == LIMB_LEADS:
            _restore_limb_leads(rows)
    return rows - number(settings.text("signaloffset") or "0", "signaloffset")


def _lead_names(settings: _Settings, count: int, given: Given) -> tuple[list[str], list[str]]:
    """The channels' names, and remarks on how they differ from the standard leads."""
    # The schema's "i" is one of Frank's electrodes, and not lead I.
    labels = ["Frank's i" if name == "i" else name for name in settings.text("leadlabels").split()]
    remarks = []
    if derived := settings.text("derivedleads").split():
        remarks.append(f"the file's derivedleads says that {', '.join(derived)} were not measured")
    for field in ("acquisitiontype", "electrodeplacement", "leadset"):
        stated = settings.text(field)
        if stated.upper().startswith(_OTHER_SYSTEMS) and not labels:
            if not given.channels:
                raise BeatshapeError(
                    f"its {field} is {stated}, so its channels are not the standard leads; "
                    "export the twelve leads that the machine derives"
                )
            labels = [""] * count
        if stated.upper().startswith((*_OTHER_SYSTEMS, *_OTHER_PLACES)):
            remarks.append(
                f"the file's {field} is {stated}, so its leads differ from standard ones"
            )
            break
    return (labels or list(STANDARD_LEADS))[:count], remarks


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the whole recording, and not of its representative beats."""
    root = parse(path)
    if (waves := root.find(".//parsedwaveforms")) is None:
        raise BeatshapeError("it holds no waveforms")
    settings = _Settings(root, waves)
    rate = settings.number("samplespersecond", "samplingrate")
    microvolts = settings.number("resolution", "signalresolution")
    count = int(settings.number("numberofleads", "numberchannelsvalid", "numberchannelsallocated"))
    samples = round(settings.number("durationperchannel") * rate / 1000)
    limits.check_shape(rate, count, samples)
    names, remarks = _lead_names(settings, count, given)
    highpass = stated_number(settings.text("hipass", "signalbandwidth").partition("-")[0])
    channels = [
        Channel.of(name, "uV", rate, row * microvolts, highpass=highpass)
        for name, row in zip(names, _counts(settings, names, samples), strict=True)
    ]
    return windows_of(channels, start, duration, given, remarks=remarks)
