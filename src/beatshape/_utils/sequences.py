"""Arguments that take several things, and are given one."""

import os
from collections.abc import Iterable
from typing import Any


def as_list(items: Any) -> list[Any]:
    """``items`` as a list. A lone name, path or object is one item, never its characters."""
    lone = isinstance(items, str | bytes | os.PathLike) or not isinstance(items, Iterable)
    return [items] if lone else list(items)
