"""Parsing the machines' XML, in which no entity is ever resolved."""

from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from beatshape.errors import BeatshapeError
from beatshape.records.unpacking import whole_markup


def parse(path: Path) -> Element:
    """The root, with every tag freed of its namespace."""
    try:
        root = ElementTree.fromstring(whole_markup(path, b"<"))
    except DefusedXmlException:
        raise BeatshapeError("its XML declares entities, which are not resolved") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text(parent: Element, path: str, attribute: str = "") -> str:
    """The text of the first element at ``path``, or its ``attribute``; empty if there is none."""
    element = parent.find(path)
    return (
        ""
        if element is None
        else ((element.get(attribute) if attribute else element.text) or "").strip()
    )


def number(value: str, what: str) -> float:
    """A number that must be there. Some machines write it with their country's decimal comma."""
    try:
        return float(value.replace(",", "."))
    except ValueError:
        raise BeatshapeError(f"its {what} is missing or is not a number") from None


def stated_number(value: str) -> float | None:
    """A number that a file may leave out, or replace by a word such as ``Off``."""
    try:
        return number(value, "")
    except BeatshapeError:
        return None
