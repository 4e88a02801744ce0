"""A high-pass filter as free text states it."""

import re
from collections.abc import Iterable

_HERTZ = r"(\d*[.,]?\d+)"
_PATTERNS = (
    rf"\b(?:hpf?|high[ _-]?pass(?:[ _-]?filter)?|hochpass)[\s:=,;|\"]*{_HERTZ}[\s,;|\"]*hz",
    rf"\b(?:band[ _-]?(?:pass|width)|filter)[\s:=,;|\"]*{_HERTZ}\s*(?:hz)?\s*(?:-|–|to)\s*\d+\s*hz",
)


def stated_highpass(lines: Iterable[str]) -> float | None:
    """The cut-off in hertz from a line such as ``HP:0.5Hz`` or ``Bandwidth: 0.5-40 Hz``."""
    for line in lines:
        if "hz" not in (line := line.lower()):
            continue
        for pattern in _PATTERNS:
            if match := re.search(pattern, line):
                return float(match[1].replace(",", "."))
    return None
