"""The sampling rate of a signal table, from its time column or the lines above its header."""

import re

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import limits

_TIME_NAMES = {"t", "time", "times", "clock", "timestamp", "elapsed", "elapsedtime", "zeit"}
_TIME_NAMES |= {"temps", "tiempo", "tempo", "время"}
_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_SECONDS |= dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3)
_SECONDS |= dict.fromkeys(("us", "µs", "μs", "microseconds"), 1e-6)
_SECONDS |= dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0)
_SECONDS |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0)
_NO_TIME_ALONE = {"h", "hr", "hrs"}  # a heart rate, more likely
_STEP, _GAP = r"(?P<step>\d*[.,]?\d+(?:e[-+]?\d+)?)", r"[\s:=,;|\"]*"
_STATED_STEPS = [
    re.compile(rf"^\W*(?:sampl\w*[\s_]*)?interval{_GAP}{_STEP}{_GAP}(?P<unit>\w+)", re.IGNORECASE),
    re.compile(rf"{_STEP}{_GAP}(?P<unit>\w+)/sample", re.IGNORECASE),
]
_STATED_RATE = re.compile(
    r"(?:sampl\w*[\s_]*(?:rate|fre[qk]\w*)|\bfs\b|abtastrate|messrate|échantillonnage|muestreo"
    r"|campionamento|amostragem|bemonsteringsfrequentie|дискретизации)[\W_]*(k?hz)?[\W_]*"
    r"(\d+(?:[.,]\d+)?)\s*(k?hz)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")


def time_unit(name: str) -> str | None:
    """The unit in a time column's name, empty if it has none; None for other columns."""
    word = re.sub(r"[\W_]", "", name.lower())
    if word in _NO_TIME_ALONE:
        return None
    if word in _TIME_NAMES:
        return ""
    units = (unit for unit in _SECONDS if word.endswith(unit))
    return next((u for u in units if word.removesuffix(u) in {"", *_TIME_NAMES}), None)


def clock_seconds(cell: str) -> float | None:
    """Seconds in ``mm:ss.fff`` or ``hh:mm:ss.fff``, which may follow a date."""
    match = _CLOCK.search(cell)
    if match is None:
        return None
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def stated_rate(preamble: list[str]) -> float | None:
    """The rate in a line such as ``Sample rate: 500 Hz``, ``Interval= 2 ms`` or ``2 ms/sample``."""
    for line in preamble:
        if match := _STATED_RATE.search(line):
            kilo = "k" in (match[1] or match[3] or "").lower()
            number = match[2]
            if not kilo and re.fullmatch(r"\d{1,2}[.,]\d{3}", number):  # 1,000 Hz
                number = re.sub("[.,]", "", number)
            return float(number.replace(",", ".")) * (1000 if kilo else 1)
    for step in (pattern.search(line) for pattern in _STATED_STEPS for line in preamble):
        if step and step["unit"].lower() in _SECONDS:
            return rate_from_step(float(step["step"].replace(",", ".")) or np.inf, step["unit"])
    return None


def check_even(times: np.ndarray, lines: list[int]) -> float:
    """The step of a time column, which must be even up to rounding."""
    if not np.isfinite(times).all():
        raise BeatshapeError(f"line {lines[int(np.isfinite(times).argmin())]} has no time")
    step = (times[-1] - times[0]) / (len(times) - 1)
    error = np.abs(times - times[0] - step * np.arange(len(times)))
    if not (step > 0 and error.max() <= 1.01 * step):
        steps = np.diff(times)
        worst = int(np.abs(steps - np.median(steps)).argmax())
        raise BeatshapeError(
            f"the time column is uneven at line {lines[worst + 1]}; "
            "correct it, or remove it and give --fs"
        )
    return float(step)


def rate_from_step(step: float, unit: str, known: float | None = None) -> float | None:
    """Hertz from a time column's step; None where the column could be a sample counter.

    One without a unit agrees with a ``known`` rate if any unit would give that.
    """
    factor = _SECONDS.get(unit.strip("()[]' ").lower())
    if factor is None:
        if known and any(abs(step * seconds * known - 1) < 0.01 for seconds in _SECONDS.values()):
            return known
        # Only seconds give a step this small at a rate within the limits.
        if step > 1.02 / limits.MIN_RATE_HZ:
            return None
        factor = 1.0
    rate = 1 / (step * factor)
    return float(round(rate)) if abs(rate - round(rate)) < 1e-3 * rate else rate
