"""Format 1: which classes a model saved by skops may name without the user's say-so."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from sklearn.base import BaseEstimator

from beatshape.errors import BeatshapeError
from beatshape.moved import MOVED

_PACKAGES = ("sklearn.", "beatshape.extraction.", "beatshape.features.", "beatshape.models.")
# Parts of fitted estimators that are not estimators themselves.
_PARTS = (
    "beatshape.extraction.references.ReferenceLibrary",
    "numpy.dtype",
    "sklearn._loss.",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.metrics._dist_metrics.",
    "sklearn.neighbors._ball_tree.",
    "sklearn.neighbors._kd_tree.",
    "sklearn.tree._tree.Tree",
)


def is_trusted(name: str) -> bool:
    """Whether ``module.Class`` is an estimator of scikit-learn or this package, or part of one."""
    module, _, attribute = name.rpartition(".")
    module = MOVED.get(module, module)
    name = f"{module}.{attribute}"
    if not name.startswith((*_PACKAGES, *_PARTS)):
        return False
    try:
        kind = getattr(import_module(module), attribute)
    except (ImportError, AttributeError):
        return False
    # A module also holds what it imported, such as Path; only its own classes count.
    own = isinstance(kind, type) and kind.__module__.rpartition(".")[2] == module.rpartition(".")[2]
    return own and (issubclass(kind, BaseEstimator) or name.startswith(_PARTS))


def load_trusted(folder: Path, content: bytes, trust: Sequence[str]) -> Any:
    """What skops saved, if each class in it :func:`is_trusted` or is named in ``trust``."""
    import skops.io

    types = skops.io.get_untrusted_types(data=content)
    if foreign := [name for name in types if name not in trust and not is_trusted(name)]:
        flags = " ".join(f"--trust {name}" for name in foreign)
        raise BeatshapeError(f"{folder} uses code from elsewhere; if you trust it, add {flags}")
    try:
        return skops.io.loads(content, trusted=types)
    except (ImportError, AttributeError, TypeError) as error:
        raise BeatshapeError(
            f"{folder} needs other code or versions ({error}); see its requirements.txt"
        ) from None
