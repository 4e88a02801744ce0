"""Recognising a piece of work, so that a saved result is reused only for the same one."""

import hashlib
import json
from dataclasses import asdict
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from beatshape.evaluation.cohort import Cohort
from beatshape.evaluation.splits import Protocol
from beatshape.features.family import Family, code_stamp


def _describe(value: Any) -> Any:
    """What JSON cannot hold by itself. An estimator is its class, its code and its parameters."""
    if isinstance(value, BaseEstimator):
        kind: type = type(value)
        parameters = {k: v for k, v in value.get_params(deep=False).items() if k != "cache"}
        code = value.cache_key() if isinstance(value, Family) else code_stamp(kind)
        return [kind.__module__, kind.__qualname__, code, parameters]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return getattr(value, "__qualname__", None) or str(value)


def identity(cohort: Cohort, protocol: Protocol, *parts: Any) -> str:
    """A hash of the data, the splits and ``parts``, such as a classifier."""
    splits = {name: value for name, value in asdict(protocol).items() if name != "resamples"}
    described = [cohort.fingerprint, cohort.external, splits, *parts]
    text = json.dumps(described, default=_describe, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]
