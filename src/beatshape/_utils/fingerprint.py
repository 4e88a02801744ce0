"""The one way to tell work apart: by its settings, its data, and the user's code in it.

The store's keys, saved comparison results, studies and the default output folders all use it.
"""

import hashlib
import inspect
import json
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib import import_module, util
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from beatshape._utils import source

# Known by name alone, so that upgrading one does not disown a study.
_STABLE = {"beatshape", "numpy", "scipy", "pandas", "sklearn", "pywt", "numba", "lightgbm"}
_STABLE |= sys.stdlib_module_names
_INSTALLED = tuple({sysconfig.get_path(name) + os.sep for name in ("purelib", "platlib")})
# What these reach cannot be read off the code.
_DYNAMIC = {"eval", "exec", "globals", "__import__", "import_module"}
_BOOKKEEPING = {"__dict__", "__weakref__", "__module__", "__doc__", "__annotations__"}
_BOOKKEEPING |= {"__firstlineno__", "__slotnames__", "__static_attributes__", "_abc_impl"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__", "__orig_bases__"}
_GENERATED = ("RequestMethod", "member_descriptor", "_tuplegetter")


def digest(plain: Any) -> str:
    """SHA-256 of a value that JSON can hold."""
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


@cache
def _origin(package: str) -> str:
    """The file from which a top-level module would be imported; empty if there is none."""
    try:
        return getattr(util.find_spec(package), "origin", None) or ""
    except (ImportError, ValueError):
        return ""


@cache
def _library(module: str) -> str | None:
    """What stands for the code of a module's installed package; None for the user's own."""
    package = module.partition(".")[0]
    if package == "__main__":  # even under `python -m` with an installed tool
        return None
    if package in _STABLE:
        return package
    if not _origin(package).startswith(_INSTALLED):
        return None
    origin = Path(_origin(package))
    files = sorted(origin.parent.rglob("*.py")) if origin.stem == "__init__" else [origin]
    return digest([package, *map(source.file_digest, files)])


def _home(value: Any) -> str | None:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return _library(name.partition(".")[0]) if isinstance(name, str) else None


def _importable(value: Any) -> bool:
    target: Any = sys.modules.get(getattr(value, "__module__", None) or "")
    for part in getattr(value, "__qualname__", "?").split("."):
        target = getattr(target, part, None)
    return target is value


class _Walk:
    """Hashes all that can be reached from a value."""

    def __init__(self) -> None:
        self.open: list[int] = []
        self.done: dict[int, tuple[Any, str]] = {}
        self.files: set[str] = set()
        self.appends = self.has_users_code = False

    def text(self, value: Any) -> str:
        if isinstance(value, str | os.PathLike):
            if len(text := os.fspath(value)) < 4096 and os.path.isfile(os.path.expanduser(text)):  # noqa: PTH111, PTH113
                self.files.add(text)
            return repr(text)
        if value is None or type(value) in (bool, int, float, complex, bytes, type(...)):
            return repr(value)
        if id(value) in self.open:
            return f"back {self.open[::-1].index(id(value))}"
        if id(value) not in self.done:
            self.open.append(id(value))
            # The value is kept, or another could take its id.
            self.done[id(value)] = value, digest([*map(self.text, self._parts(value))])
            self.open.pop()
        return self.done[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        """What a value is made of. Names are bytes, since text may name a file."""
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__.encode(), *value]
        if kind in (set, frozenset):
            return [b"set", *(text.encode() for text in sorted(map(self.text, value)))]
        if kind in (dict, MappingProxyType):
            return [b"dict", *(part for item in value.items() for part in item)]
        if kind is np.ndarray or isinstance(value, np.generic):
            if value.dtype.hasobject:
                return [value.shape, value.tolist()]
            return [
                str(value.dtype).encode(),
                value.shape,
                hashlib.sha256(value.tobytes()).digest(),
            ]
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_consts, repr(names).encode(), value.co_argcount]
        if isinstance(value, ModuleType):
            return self._module(value, [name for name in vars(value) if name[:2] != "__"])
        home = _home(value)
        if home and (_importable(value) or (kind is type and "<" not in value.__qualname__)):
            version = getattr(value, "version", None) if home == "beatshape" else None
            return [f"{home} {value.__qualname__} {version}".encode()]  # it may move in its package
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if hasattr(value, "__wrapped__") and _home(kind):  # static, cached or compiled
            return [kind.__name__.encode(), value.__wrapped__]
        if hasattr(value, "get_params"):
            return self._estimator(value)
        if isinstance(value, np.ufunc):
            return [value.__name__.encode()]
        if isinstance(reduced := value.__reduce_ex__(4), str):
            return [kind, reduced.encode()]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _estimator(self, value: Any) -> list[Any]:
        """Arguments count where they differ from their defaults, so that a release may add one."""
        if _home(type(value)) == "beatshape" and hasattr(value, "_stands_for"):
            fitted = {name: item for name, item in sorted(vars(value).items()) if name[-1] == "_"}
            return [*value._stands_for(), fitted]
        parameters, declared = (
            value.get_params(deep=False),
            inspect.signature(type(value)).parameters,
        )
        chosen = {
            name: item
            for name, item in sorted(parameters.items())
            if name not in getattr(value, "_no_effect_on_results", ())
            and not (name in declared and self.text(item) == self.text(declared[name].default))
        }
        state = {name: item for name, item in sorted(vars(value).items()) if name not in parameters}
        return [type(value), chosen, state]

    def _module(self, module: Any, names: list[str]) -> Any:
        """Of a user's module, only the attributes among ``names``. Anything else as it is."""
        if not isinstance(module, ModuleType):
            return module
        if home := _home(module):
            return [home.encode(), module.__name__.encode()]
        if self.open.count(id(module)) > 1:
            return [b"circle"]
        self.open.append(id(module))
        inside = vars(module)
        parts = [{name: self._module(inside[name], names) for name in names if name in inside}]
        self.open.pop()
        return parts

    def _class(self, kind: type) -> list[Any]:
        self.has_users_code = True
        members = {
            name: member
            for name, member in sorted(vars(kind).items())
            if name not in _BOOKKEEPING and type(member).__name__ not in _GENERATED
        }
        return [kind.__name__.encode(), kind.__bases__, members]

    def _function(self, function: FunctionType) -> list[Any]:
        code = function.__code__
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        closure = {name: cell.cell_contents for name, cell in cells}
        parts: list[Any] = [code, function.__defaults__, function.__kwdefaults__]
        if _library(str(function.__globals__.get("__name__")).partition(".")[0]):
            return [*parts, closure]  # such as a library's wrapper around the user's function
        self.has_users_code = True
        codes, nodes = list(source.nested(code)), source.syntax_of(code, code.co_filename)
        names = sorted({*closure, *(name for part in codes for name in part.co_names)})
        outer, variables = function.__globals__ | closure, source.variables(nodes, names)
        # Without a source, any other name may be a module that the function imports.
        unseen = [name for name in names if not nodes and name not in outer and _origin(name)]
        if _DYNAMIC & variables or "import_module" in names or not all(map(_library, unseen)):
            raise LookupError("the function's inputs cannot be determined")
        if "open" in names and any({"a", "ab", "a+"} & {*part.co_consts} for part in codes):
            self.appends = True
        logs = source.only_written(nodes or [])
        for name in sorted(variables & outer.keys()):
            is_log = name in logs and _home(type(outer[name])) in sys.stdlib_module_names
            if not is_log or isinstance(outer[name], ModuleType):
                parts.append(self._module(outer[name], names))
        for name in source.imported(nodes or []):
            name = util.resolve_name(name, function.__globals__.get("__package__"))
            parts.append(_library(name) or self._module(import_module(name), names))
        return [*parts, vars(function)]


def fingerprint(*values: Any) -> str | None:
    """A hash that differs whenever ``values`` may behave differently; None if that cannot be told.

    A library's class or function counts by its name, and so do ours: add ``built_in_code`` to
    what must not outlive an edit of those. The user's own counts by its code, with the variables,
    functions and modules that the code reads. A file that is named counts by its content. What
    code fetches in other ways, such as from a database, is not seen.
    """
    walk = _Walk()
    try:
        parts = [walk.text(values)]
        for path in map(Path, sorted(walk.files)):
            if not (walk.appends and path.suffix in ("", ".log", ".txt")):
                parts.append(source.file_digest(path.expanduser()))
    except Exception:  # users' objects may raise anything when they are looked into
        return None
    return digest(parts)[:32]


def has_users_code(value: Any) -> bool:
    """Whether ``value`` holds a function or a class that is no library's."""
    walk = _Walk()
    with suppress(Exception):  # it stops only inside such code, or at an object of the user's
        walk.text(value)
    return walk.has_users_code
