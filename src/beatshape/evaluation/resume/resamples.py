"""Resampled metrics on disk, since a comparison's intervals can take as long as its fits."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from beatshape._utils.storage import atomic


class SavedResamples(NamedTuple):
    """A ``folder`` of them, and the state of the ``code`` that they are good for."""

    folder: Path
    code: str

    def get(
        self, predictions: pd.DataFrame, how: str, compute: Callable[[], np.ndarray]
    ) -> np.ndarray:
        """What ``compute`` gives for these very ``predictions`` when it is done so."""
        rows = pd.util.hash_pandas_object(predictions, index=False).to_numpy()
        name = hashlib.sha256(f"{self.code} {how} {[*predictions]}".encode() + rows.tobytes())
        path = self.folder / f"{name.hexdigest()[:32]}.npz"
        with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(path) as saved:
            return saved["resampled"]
        resampled = compute()
        with atomic(path) as scratch:
            np.savez(scratch, resampled=resampled)
        return resampled
