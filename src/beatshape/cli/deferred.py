"""Putting off an import that a library makes at once and seldom needs."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


def defer(name: str) -> None:
    """Let ``import name`` succeed at no cost. The module is imported when something in it is used.

    ``importlib.util.LazyLoader`` will not do, since the import statement itself wakes its modules.
    """
    if name in sys.modules:
        return
    waiting = ModuleType(name)

    def fetch(attribute: str) -> Any:
        if attribute.startswith("__") and attribute not in ("__path__", "__all__"):
            raise AttributeError(attribute)  # inspect looks through every module
        if sys.modules.get(name) is waiting:
            del sys.modules[name]
        return getattr(import_module(name), attribute)

    waiting.__getattr__ = fetch  # type: ignore[method-assign,assignment]
    sys.modules[name] = waiting
