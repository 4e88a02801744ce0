"""Refusing settings that cannot work, by their names."""

from numbers import Integral, Real
from typing import Any

from beatshape._utils.sequences import as_list
from beatshape.errors import BeatshapeError


def require_counts(owner: Any, **least: int) -> None:
    """Each named attribute must be a whole number, or a list of them, of at least that size."""
    for name, limit in least.items():
        values = as_list(getattr(owner, name))
        if not (values and all(isinstance(v, Integral) and int(v) >= limit for v in values)):
            raise BeatshapeError(f"{name} must be a whole number, {limit} or more")


def require_shares(owner: Any, *names: str) -> None:
    """Each named attribute must be a number from 0 to 1."""
    for name in names:
        if not (isinstance(value := getattr(owner, name), Real) and 0 <= float(value) <= 1):
            raise BeatshapeError(f"{name} must lie between 0 and 1, not {value!r}")
