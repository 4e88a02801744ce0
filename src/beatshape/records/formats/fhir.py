"""HL7 FHIR in JSON: an Observation with sampled data, alone or in a Bundle."""

import json
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.formats.scp import LEAD_CODES
from beatshape.records.leads import UNNAMED_LEAD, canonical_lead
from beatshape.records.person import Person, person
from beatshape.records.record import Record
from beatshape.records.unpacking import whole_markup

# IEEE 11073 numbers a lead's potential, and the lead itself, as SCP-ECG does from these codes on.
_FIRST_CODES = (131328, 131072, 256)
_LEAD_OF_CODE = {str(first + n): lead for first in _FIRST_CODES for n, lead in LEAD_CODES.items()}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_NO_VALUE = {"E", "L", "U"}  # an error, and below and above the limits of detection

Resource = dict[str, Any]


@lru_cache(maxsize=1)  # each of a Bundle's records asks in turn
def _parsed(content: bytes) -> list[Resource]:
    try:
        root = json.loads(content)
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise BeatshapeError(f"its JSON is damaged or truncated: {cause}") from None
    if not isinstance(root, dict) or "resourceType" not in root:
        raise BeatshapeError("this JSON is not a FHIR Observation or Bundle")
    entries = root.get("entry", []) if root["resourceType"] == "Bundle" else [{"resource": root}]
    return [e["resource"] | {"fullUrl": e.get("fullUrl")} for e in entries if "resource" in e]


def _resources(path: Path) -> list[Resource]:
    return _parsed(whole_markup(path, b"{[,"))


def _lead_name(item: Resource) -> str:
    """By its words first: the standard's own example has codes that are not its leads'."""
    code = item.get("code", {})
    codings = code.get("coding", [])
    words = [str(coding.get("display", "")) for coding in codings] + [str(code.get("text", ""))]
    words = [word.replace("ELEC_POTL", "") for word in words if word]
    named = [*map(canonical_lead, words), *(_LEAD_OF_CODE.get(str(c.get("code"))) for c in codings)]
    if any(str(coding.get("code")) == str(_FIRST_CODES[0]) for coding in codings):
        words.append(UNNAMED_LEAD)
    return next(filter(None, [*named, *words[::-1]]), "")


def _is_of_an_ecg(name: str) -> bool:
    return bool(canonical_lead(name)) or any(
        word in name.lower() for word in ("ecg", "ekg", "electrocardiog")
    )


def _when(observation: Resource) -> str:
    period = observation.get("effectivePeriod", {}).get("start", "")
    return str(
        observation.get("effectiveDateTime") or observation.get("effectiveInstant") or period
    )


def _recordings(path: Path) -> list[tuple[Resource, list[Resource]]]:
    """Each recording's first Observation, and all its sampled items.

    Observations of one subject and time are one recording, as long as no lead comes again.
    """
    recordings: list[tuple[Resource, list[Resource]]] = []
    last_key = None
    for resource in _resources(path):
        items = [i for i in (resource, *resource.get("component", [])) if "valueSampledData" in i]
        names = {*map(_lead_name, items)}
        is_ecg = any(map(_is_of_an_ecg, [*names, _lead_name(resource)]))
        if not items or not is_ecg or resource.get("status") == "entered-in-error":
            continue
        key = (resource.get("subject"), _when(resource))
        if key == last_key and names.isdisjoint(map(_lead_name, recordings[-1][1])):
            recordings[-1][1].extend(items)
        else:
            recordings.append((resource, items))
        last_key = key
    if not recordings:
        raise BeatshapeError("it has no Observation with the sampled data of an ECG")
    return recordings


def count_records(path: Path) -> int:
    """A Bundle may hold several recordings."""
    return len(_recordings(path))


def _recording(path: Path, part: int | None) -> tuple[Resource, list[Resource]]:
    recordings = _recordings(path)
    if (part is None and len(recordings) > 1) or (part or 0) >= len(recordings):
        raise BeatshapeError(
            f"it holds {len(recordings)} records; name one of them, such as {path.name}#0"
        )
    return recordings[part or 0]


def read_person(path: Path, part: int | None = None) -> Person:
    """The subject's id, and the time; and age and sex if the Bundle holds that Patient."""
    observation = _recording(path, part)[0]
    subject = observation.get("subject", {})
    reference = subject.get("reference", "").partition("/_history")[0]
    patient = reference.replace(":", "/").rpartition("/")[2]
    about: Resource = {}
    for resource in _resources(path):
        is_meant = patient == resource.get("id") or reference == resource["fullUrl"]
        if resource.get("resourceType") == "Patient" and is_meant:
            about = resource
    return person(
        patient or str(subject.get("identifier", {}).get("value", "")),
        about.get("gender", ""),
        about.get("birthDate", ""),
        _when(observation),
        device=observation.get("device", {}).get("display", ""),
    )


def _channel(item: Resource) -> Channel:
    """SampledData's value is origin + factor × data."""
    sampled, name = item["valueSampledData"], _lead_name(item)
    if sampled.get("dimensions", 1) != 1:
        raise BeatshapeError(
            f"its sampled data has {sampled['dimensions']} dimensions, which name no leads; "
            "give each lead a component of its own"
        )
    if "period" in sampled:
        seconds = float(sampled["period"]) / 1000
    else:  # from release 5 on
        seconds = float(sampled.get("interval", 0)) * _SECONDS.get(sampled.get("intervalUnit"), 0)
    if not seconds > 0:
        raise BeatshapeError("it states no constant sampling period")
    cells = ["nan" if cell in _NO_VALUE else cell for cell in str(sampled.get("data", "")).split()]
    try:
        data = np.array(cells, float)
    except ValueError:
        raise BeatshapeError(f"lead {name} holds something that is not a number") from None
    origin = sampled.get("origin", {})
    values = float(origin.get("value", 0)) + float(sampled.get("factor", 1)) * data
    rate = 1 / seconds
    rate = round(rate) if abs(round(rate) / rate - 1) < 2e-4 else rate  # 1.953 ms is 512 Hz
    return Channel.of(name, origin.get("code") or origin.get("unit") or "", float(rate), values)


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of one recording's leads."""
    channels = [*map(_channel, _recording(path, given.part)[1])]
    return windows_of(channels, start, duration, given)
