"""Filling the page templates. Every value is escaped, and pictures are embedded."""

from base64 import b64encode
from collections.abc import Mapping
from functools import cache
from math import isnan
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from beatshape.report.traces import LOG_ODDS
from beatshape.version import __version__


def with_interval(scores: Mapping[str, Any], name: str) -> str:
    """A metric as ``0.953 (0.921–0.980)``."""
    if isnan(scores[name]):
        return "–"
    if isnan(scores[f"{name}_low"]):
        return number(scores[name])
    value, low, high = (number(scores[name + end]) for end in ("", "_low", "_high"))
    return f"{value} ({low}{' to ' if scores[f'{name}_low'] < 0 else '–'}{high})"


def number(value: float) -> str:
    """With three decimals, or fewer for a large number."""
    if isnan(value):
        return "–"
    return f"{value:z.{3 if abs(value) < 10 else 1 if abs(value) < 1000 else 0}f}"


@cache
def templates() -> Environment:
    """The templates, with their filters."""
    environment = Environment(
        loader=PackageLoader("beatshape.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["interval"] = with_interval
    environment.filters["number"] = number
    environment.filters["named"] = lambda key, task: task.metrics[key]
    environment.filters["signed"] = LOG_ODDS.signed
    environment.filters["embedded"] = lambda png: f"data:image/png;base64,{b64encode(png).decode()}"
    return environment


def render(template: str, **values: Any) -> str:
    """One self-contained page."""
    return templates().get_template(template).render(version=__version__, **values)
