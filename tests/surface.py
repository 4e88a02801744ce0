"""What users' programs and saved models rely on. Run it to add today's to released.txt."""

import inspect
import pkgutil
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
from helpers import ROOT

import beatshape as bs
from beatshape import methods
from beatshape._compat.names import MOVED
from beatshape.cli import arguments
from beatshape.config import building, composing
from beatshape.persistence import kinds

RELEASED = Path(__file__).with_name("released.txt")
OPTIONS = sorted((path.parent.name, path.stem) for path in (ROOT / "conf").glob("*/*.yaml"))
PARTS = ("feature_table_", "estimator_", "operating_point_")


def _arguments(name, function):
    yield f"python {name}"
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a constant or an exception
        return
    for place, parameter in enumerate(parameters):
        where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        optional = " optional" * (parameter.default is not parameter.empty)
        yield f"python {name} {parameter.name} {where}{optional}"


def _python():
    names = [f"methods.{module.name}" for module in pkgutil.iter_modules(methods.__path__)]
    for module in [bs, *(import_module(f"beatshape.{n}") for n in ("simulate", "report", *names))]:
        for name in getattr(module, "__all__", ()):
            yield from _arguments(f"{module.__name__}.{name}", getattr(module, name))


def _flags():
    for command, parser in arguments.parsers()[1].items():
        for action in parser._actions:
            yield from (f"flag {command} {flag}" for flag in action.option_strings or [action.dest])


def _keys(node, prefix):
    for key, value in node.items():
        yield from _keys(value, f"{prefix}.{key}") if isinstance(value, dict) else ()
        yield f"{prefix}.{key}"


@cache
def option_settings(group, option):
    """The settings with one option chosen."""
    needed = {
        "folder": f"{group}.root=x",
        "challenge": f"{group}.root=x",
        "server": "tracking.uri=x",
    }
    return composing.load([f"{group}={option}", *([needed[option]] if option in needed else [])])


def _config():
    yield from _keys(composing.load([]), "config ")
    for group, option in OPTIONS:
        yield f"config {group}={option}"
        if group not in ("experiment", "search", "test", "extra") and option != "server":
            yield from _keys(option_settings(group, option)[group], f"config {group}={option} ")


def _attributes(value):
    """Every attribute of this package's objects inside a fitted model."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _attributes(item)
    elif hasattr(value, "__dict__") and not isinstance(value, type):
        kind = type(value)
        if kind.__module__.startswith("beatshape.") and (name := kinds.kind_of(value)):
            saved = {*inspect.signature(kind).parameters, *kinds.FIELDS[name]}
            assert all(field in saved or field in PARTS for field in vars(value)), kind
            # Format 1 and pickles name a class by the module that it had then.
            modules = [kind.__module__, *(f"beatshape.{old}" for old in MOVED)]
            for module in modules:
                if getattr(import_module(module), kind.__name__, None) is kind:
                    yield from (f"stored {module}.{kind.__name__} {field}" for field in saved)
        yield from _attributes(vars(value))


def _columns_and_models():
    data = bs.load_simulated(8)
    every = "features=[default,compact,stemi,waveform,wavelet,demographics]"
    small = ["beats.cache=null", "beats.leads=[II,V2]", "decision.threshold=0.5"]
    large = [
        "features=clinical",
        "model.patients=1",
        "model.large.networks=1",
        "model.large.trees=1",
    ]
    for overrides in ([every], ["features=knmk", "model=stack"], ["model=lead_vote"], large):
        settings = composing.load([*overrides, *small, "decision.calibrate=false"])
        fitted = building.build_classifier(settings).fit(data.records, data.labels)
        yield from _attributes(fitted)
        yield from (f"column {name}" for name in np.ravel(fitted.columns_) if ".V2." not in name)


def surface():
    """One line for each name."""
    lines = {*_python(), *_flags(), *_config(), *_columns_and_models()}
    lines |= {
        f"stored field {kind} {name}" for kind, names in kinds.FIELDS.items() for name in names
    }
    lines |= {f"stored kind {kind}" for kind in kinds.HOMES}
    return {line.replace(" .", " ") for line in lines}


if __name__ == "__main__":
    earlier = RELEASED.read_text("utf-8").splitlines() if RELEASED.exists() else []
    new = {line for line in surface() if not line.startswith("stored beatshape.")}
    RELEASED.write_text("\n".join(sorted({*earlier, *new})) + "\n", "utf-8")
