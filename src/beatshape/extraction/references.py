"""A library of reference beams, and μ from other records to them."""

import hashlib
import zipfile
from collections import OrderedDict, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from beatshape._utils.storage import PathLike, atomic, claim_file
from beatshape.errors import BeatshapeError
from beatshape.methods.spiral import intensity_spectrum, mu
from beatshape.records import RecordSource
from beatshape.tasks.labels import with_findings

_FORMAT_VERSION = 2  # version 1 has no signals, and its patients are filled in
_DIGEST_LENGTH = 16
_CHUNK = 64
_MAX_REMEMBERED = 256  # references; each one's spectra take up to 0.5 MB
_FEW_RECORDS, _SMALL_COHORT, _REMEMBERED_BYTES = 4, 1000, 2**26
_recent_tables: OrderedDict[bytes, np.ndarray] = OrderedDict()


def _pseudonyms(sources: Sequence[RecordSource]) -> np.ndarray:
    # Short ids can be guessed from these, salted or not, so they are never written to a file.
    return np.array([hashlib.sha256(repr(s.patient).encode()).hexdigest()[:16] for s in sources])


def _walls(sources: Sequence[RecordSource], labels: np.ndarray) -> np.ndarray:
    return np.asarray(with_findings(labels, labels, sources).walls)


def choose_references(
    sources: Sequence[RecordSource], labels: np.ndarray, per_class: int, seed: int
) -> np.ndarray:
    """Indices of up to ``per_class`` records with and without each target, one per patient.

    They are drawn at random, taking the sites in turn so that a rare one is present.
    """
    order = np.random.default_rng(seed).permutation(len(sources))
    targets, walls = np.asarray(labels).reshape(len(sources), -1).T, _walls(sources, labels)
    chosen: set[int] = set()
    for members in (*(targets == 0), *(targets == 1)):
        by_patient = {sources[index].patient: index for index in order if members[index]}
        by_site = defaultdict(list)
        for index in by_patient.values():
            by_site[walls[index]].append(index)
        turns = [index for index in chain(*zip_longest(*by_site.values())) if index is not None]
        chosen.update(turns[: max(2, per_class // len(targets))])
    return np.array(sorted(chosen))


@lru_cache(maxsize=15)  # the leads of the library in use
def _spectra(library: "ReferenceLibrary", lead: int) -> np.ndarray:
    return intensity_spectrum(library.modes[:, lead])


def _to_references(library: "ReferenceLibrary", modes: np.ndarray) -> np.ndarray:
    table = np.empty((len(modes), modes.shape[1], len(library.modes)), np.float32)
    spectra = _spectra if len(library.modes) <= _MAX_REMEMBERED else _spectra.__wrapped__
    for lead in range(modes.shape[1]):
        references = spectra(library, lead)
        for first in range(0, len(modes), _CHUNK):
            rows = slice(first, first + _CHUNK)
            table[rows, lead] = mu(intensity_spectrum(modes[rows, lead]), references)
    return table


def _remembered(library: "ReferenceLibrary", modes: np.ndarray) -> np.ndarray:
    """The entries of a comparison, and the trials of a study, ask for the same pairs in each fold.

    Only whole tables are kept, since a pair's last digit may depend on the others beside it.
    """
    if not _FEW_RECORDS < len(modes) <= _SMALL_COHORT:
        return _to_references(library, modes)
    key = hashlib.sha256(f"{modes.shape}".encode() + modes.tobytes() + library.modes.tobytes())
    if (table := _recent_tables.get(key.digest())) is None:
        table = _recent_tables[key.digest()] = _to_references(library, modes)
        while sum(kept.nbytes for kept in _recent_tables.values()) > _REMEMBERED_BYTES:
            _recent_tables.popitem(last=False)
    return table


@dataclass(eq=False)
class ReferenceLibrary:
    """The spiral beams of some reference records, against which new records are compared.

    Parameters
    ----------
    modes : (references, leads, coefficients)
        The beams' coefficients.
    labels : (references, targets)
        1 for a case.
    sites
        Each reference's infarcted walls; empty text where they are unknown.
    patients
        Hashes of the patients. They are empty in a saved library.
    settings
        How the beams were made.
    signals
        For each reference, the hashes of its patient's training records, joined by spaces.
    """

    modes: np.ndarray
    labels: np.ndarray
    sites: np.ndarray
    patients: np.ndarray
    settings: str
    signals: np.ndarray | None = None

    @classmethod
    def of(
        cls, sources: Sequence[RecordSource], modes: np.ndarray, labels: np.ndarray, settings: str
    ) -> "ReferenceLibrary":
        """A library of these records."""
        sites = _walls(sources, labels)
        matrix = np.asarray(labels).reshape(len(modes), -1)
        return cls(modes, matrix, sites, _pseudonyms(sources), settings)

    def knowing(self, digests: Sequence[Sequence[str]]) -> "ReferenceLibrary":
        """The same, with each reference's ``signals``."""
        joined = [" ".join(sorted(digest[:_DIGEST_LENGTH] for digest in each)) for each in digests]
        return replace(self, signals=np.array(joined))

    def anonymous(self) -> "ReferenceLibrary":
        """The same, with nothing that was made from a patient's id."""
        return replace(self, patients=np.full(len(self.modes), ""))

    def distances(
        self, sources: Sequence[RecordSource] | None, modes: np.ndarray, digests: Sequence[str] = ()
    ) -> np.ndarray:
        """μ, (records, leads, references); NaN for a bad lead and for a record's own patient.

        That patient is known by the ``sources``, or in an anonymous library by the ``digests``.
        """
        table = _remembered(self, modes).copy()
        if sources is None:
            return table
        same_patient = _pseudonyms(sources)[:, None] == self.patients
        if self.signals is not None and len(digests) and not any(self.patients):
            short = np.array([digest[:_DIGEST_LENGTH] for digest in digests])
            same_patient = np.column_stack(
                [np.isin(short, known.split()) for known in self.signals]
            )
        return np.where(same_patient[:, None], np.nan, table)

    def save(self, path: PathLike) -> None:
        """Write a NumPy ``.npz`` file that holds no pickle, and nothing of the patients' ids."""
        fields = {name: v for name, v in asdict(self.anonymous()).items() if v is not None}
        with atomic(claim_file(path)) as scratch, scratch.open("wb") as stream:
            np.savez(stream, format_version=_FORMAT_VERSION, **fields)

    @classmethod
    def load(cls, path: PathLike) -> "ReferenceLibrary":
        """Read what :meth:`save` wrote."""
        try:
            with np.load(Path(path).expanduser(), allow_pickle=False) as stored:
                fields = dict(stored)
            version = int(fields.pop("format_version"))
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise BeatshapeError(f"{path} is missing or is not a reference library") from None
        if version not in (1, _FORMAT_VERSION):
            raise BeatshapeError(
                f"{path} has the unknown format version {version}; upgrade beatshape"
            )
        return cls(settings=str(fields.pop("settings")), **fields)


def forget_patients(fitted: Any) -> None:
    """Make every library inside a fitted estimator :meth:`ReferenceLibrary.anonymous`."""
    if isinstance(fitted, BaseEstimator):
        fitted = vars(fitted)
    if isinstance(fitted, dict):
        for name, part in fitted.items():
            if isinstance(part, ReferenceLibrary):
                fitted[name] = part.anonymous()
        fitted = list(fitted.values())
    for part in fitted if isinstance(fitted, list | tuple) else ():
        forget_patients(part)
