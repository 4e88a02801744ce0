"""Recognising a piece of work, so that a saved result is reused only for the same one."""

import hashlib
import json
from dataclasses import asdict
from inspect import signature
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from beatshape.evaluation.cohort import Cohort
from beatshape.evaluation.splits import Protocol
from beatshape.features.family import Family, code_stamp


def _chosen(value: Any, without: str) -> dict[str, Any]:
    """The arguments that differ from their defaults, so that a release may add a parameter."""
    given = value.get_params(deep=False) if isinstance(value, BaseEstimator) else asdict(value)
    defaults = {name: p.default for name, p in signature(type(value)).parameters.items()}
    return {
        name: item
        for name, item in given.items()
        if name != without and repr(item) != repr(defaults.get(name))
    }


def _describe(value: Any) -> Any:
    """What JSON cannot hold by itself. An estimator is its class, its code and its parameters."""
    if isinstance(value, BaseEstimator):
        kind: type = type(value)
        package = kind.__module__.partition(".")[0]  # a class may move within its package
        version = value.version if isinstance(value, Family) else None
        return [package, kind.__qualname__, version, code_stamp(kind), _chosen(value, "cache")]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return getattr(value, "__qualname__", None) or str(value)


def identity(cohort: Cohort, protocol: Protocol, *parts: Any) -> str:
    """A hash of the data, the splits and ``parts``, such as a classifier."""
    described = [cohort.fingerprint, cohort.external, _chosen(protocol, "resamples"), *parts]
    text = json.dumps(described, default=_describe, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]
