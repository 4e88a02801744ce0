"""Philips Sierra XML, whose XLI compression ``sierraecg`` unpacks."""

from base64 import b64decode
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from beatshape._utils.extras import require_extra
from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.formats.xml_tree import number, parse, text
from beatshape.records.leads import LIMB_LEADS, STANDARD_LEADS
from beatshape.records.person import Person, person
from beatshape.records.record import Record

_MOST_PACKED_SAMPLES = 2**21  # they are unpacked in Python, one by one


def read_person(path: Path) -> Person:
    """The patient's id, age and sex."""
    root = parse(path)
    texts = [text(root, f".//generalpatientdata//{n}") for n in ("patientid", "sex", "dateofbirth")]
    ages = ((text(root, f".//age/{unit}"), unit) for unit in ("years", "months", "weeks", "days"))
    age, unit = next((pair for pair in ages if pair[0]), ("", "years"))
    return person(texts[0], texts[1], texts[2], text(root, "dataacquisition", "date"), age, unit)


def _unpacked(content: bytes, leads: int, samples: int) -> np.ndarray:
    """(leads, samples). The library's own loop over the leads never ends on some damaged sizes."""
    require_extra("formats", "Philips XML", "sierraecg")
    from sierraecg.lzw import LzwDecoder
    from sierraecg.xli import xli_decode_deltas

    if leads * samples > _MOST_PACKED_SAMPLES:
        raise BeatshapeError(f"it unpacks past the limit of {_MOST_PACKED_SAMPLES} samples")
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


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the whole recording, and not of its representative beats."""
    root = parse(path)
    if (waves := root.find(".//parsedwaveforms")) is None:
        raise BeatshapeError("it holds no waveforms")

    def setting(attribute: str, *tags: str) -> float:
        stated = [
            waves.get(attribute),
            *(text(root, f".//signalcharacteristics/{t}") for t in tags),
        ]
        return number(next(filter(None, stated), ""), attribute)

    rate = setting("samplespersecond", "samplingrate")
    microvolts = setting("resolution", "resolution", "signalresolution")
    count = int(setting("numberofleads", "numberchannelsvalid", "numberchannelsallocated"))
    samples = round(setting("durationperchannel") * rate / 1000)
    limits.check_shape(rate, count, samples)
    names = (waves.get("leadlabels", "").split() or list(STANDARD_LEADS))[:count]
    packing = waves.get("compression") or waves.get("compressmethod") or "Uncompressed"
    if waves.get("compressflag", "").lower() == "false" or packing == "Uncompressed":
        plain = waves.get("dataencoding") == "Plain"
        body = waves.text or ""
        values = np.array(body.split(), int) if plain else np.frombuffer(b64decode(body), "<i2")
        rows = values[: len(names) * samples].reshape(len(names), samples)
    elif packing == "XLI":
        rows = _unpacked(b64decode(waves.text or ""), len(names), samples)
        if tuple(names[:6]) == LIMB_LEADS:
            _restore_limb_leads(rows)
    else:
        raise BeatshapeError(
            f"its compression {packing!r} is not known; export it with XLI or none"
        )
    pairs = zip(names, rows * microvolts, strict=True)
    return windows_of([Channel.of(n, "uV", rate, row) for n, row in pairs], start, duration, given)
