"""Spiral-beam distances and the coefficients' spectrum as columns."""

import hashlib
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any

import numpy as np

from beatshape._utils.compute import TASKS_OF_A_LONG_JOB, Compute, lent_compute
from beatshape.beats import Beats
from beatshape.errors import BeatshapeError
from beatshape.extraction.columns import Quantity
from beatshape.extraction.family import require_beats
from beatshape.extraction.lazy import ManyBeats, beats_of, read_summaries
from beatshape.extraction.references import ReferenceLibrary, choose_references
from beatshape.extraction.some_leads import OfSomeLeads
from beatshape.methods.spiral import DETAIL, coefficients, contour
from beatshape.records.walls import WALLS
from beatshape.tasks.classes import encode
from beatshape.tasks.labels import Labels, with_findings

_BANDS = 20
_ENERGIES = [
    Quantity("energy_kept", "share of the beam's energy that the modes keep"),
    *(Quantity(f"energy_{n:02d}", f"the beam's amplitude in ring {n}") for n in range(_BANDS)),
]
# The paper's vote asks which class has the nearest reference.
_DISTANCES = [
    Quantity("mu_control", "μ to the nearest control", paper=True),
    Quantity("mu_case", "μ to the nearest case", paper=True),
    Quantity("mu_contrast", "μ to the nearest control less that to the nearest case", paper=True),
    Quantity("mu_contrast_3", "μ to three controls less that to three cases"),
]
_NEIGHBOURS = 3
_BATCH = 1024
_WORTH_WORKERS = 8000  # records; fewer are done before the workers have started
_REMEMBERED = 2048  # records, of 30 to 60 kB each
_recent_modes: OrderedDict[tuple[Any, ...], np.ndarray] = OrderedDict()


def _nearest(distances: np.ndarray, count: int) -> np.ndarray:
    """The mean of the ``count`` smallest values along the last axis that are not NaN."""
    smallest = np.sort(distances)[..., :count]
    known = np.count_nonzero(~np.isnan(smallest), axis=-1)
    return np.nansum(smallest, -1) / np.where(known, known, np.nan)


def _zeros_and_ones(X: ManyBeats, y: Any) -> Labels:
    """Classes get a column each, and a number is split at its median."""
    values, classes = np.asarray(y), np.unique(np.asarray(y))
    if len(classes) > 2 and values.dtype.kind == "f":
        values = values > min(np.median(values), classes[-2])
    elif len(classes) > 2 and values.ndim == 1:
        values = values[:, None] == classes
    elif not set(classes.tolist()) <= {0, 1}:
        values = encode(values)[0]
    return with_findings(values.astype(int), y, X)


class SpiralBeam(OfSomeLeads):
    """Each lead's distance μ to reference beats from the training records, and its beam's modes.

    A record is never compared with a reference from its own patient. Once saved, or inside a
    ``BeatClassifier``, it knows no patient, and recognises the training records by their signals.

    Parameters
    ----------
    detail
        ``medium`` (N_q = 50, 300 coefficients) or ``high`` (150 and 600).
    lift
        How far the beat's minimum is lifted above zero, as a share of its range.
    references
        The most references per class.
    random_state
        The seed for drawing the references.
    leads
        The leads to measure; by default all.
    """

    name = "spiral"
    learns = "μ"
    learning_parameters = ("references", "random_state")

    def __init__(
        self,
        detail: str = "medium",
        lift: float | None = 0.1,
        references: int = 32,
        random_state: int = 0,
        leads: Sequence[str] | None = None,
    ) -> None:
        self.detail = detail
        self.lift = lift
        self.references = references
        self.random_state = random_state
        self.leads = leads

    def quantities(self) -> list[Quantity]:
        return list(_ENERGIES)

    def beams(self, beats: Beats) -> tuple[np.ndarray, np.ndarray]:
        """One record's coefficients, (leads, count), and the share of the energy that they keep."""
        if self.detail not in DETAIL:
            raise BeatshapeError(f"unknown detail {self.detail!r}; choose medium or high")
        modes, kept = coefficients(contour(beats.period, self.lift), *DETAIL[self.detail])
        _recent_modes[self._beam_key(beats)] = modes
        if len(_recent_modes) > _REMEMBERED:
            _recent_modes.popitem(last=False)
        return modes, kept

    def _beam_key(self, beats: Beats) -> tuple[Any, ...]:
        shape = hashlib.sha256(beats.average.tobytes()).digest()
        return shape, beats.rr, repr([*map(float, beats.waves)]), self.detail, self.lift

    def measure(self, beats: Beats) -> np.ndarray:
        modes, kept = self.beams(beats)
        # Mode n is a ring of radius √n, so these bands are rings of equal width.
        edges = np.linspace(1, np.sqrt(modes.shape[1]), _BANDS, endpoint=False) ** 2 - 1
        energy = np.add.reduceat(np.abs(modes) ** 2, np.ceil(edges).astype(int), axis=1)
        return np.column_stack([kept, np.sqrt(energy), modes.view(np.float32)])

    def measure_masked(self, beats: Beats) -> np.ndarray:
        """Without the coefficients: they are as large as the average, and quick to make from it."""
        values, skip = super().measure_masked(beats), len(self.record_quantities())
        named = values[skip:].reshape(len(self.leads_among(beats.leads)), -1)[
            :, : len(self.quantities())
        ]
        return np.concatenate([values[:skip], named.ravel()])

    def modes(self, X: ManyBeats) -> np.ndarray:
        """The beams' coefficients, (records, leads, count); zeros for a bad lead."""
        beams: list[Any] = [None] * len(X)
        for row, whole in beats_of(require_beats(X)):
            beats = self.averaged_leads(whole)
            modes = _recent_modes.get(self._beam_key(beats))
            modes = self.beams(beats)[0] if modes is None else modes
            beams[row] = modes * np.array([[lead not in beats.bad_leads] for lead in beats.leads])
        return np.nan_to_num(beams)

    def settings(self, X: ManyBeats) -> str:
        """What two beams must share for their μ to mean something."""
        made = X[0].settings
        return (
            f"detail={self.detail} lift={self.lift} lowpass={made.lowpass} "
            f"leads={','.join(self._leads_of(X))}"
        )

    def library(self, X: ManyBeats, y: Any) -> ReferenceLibrary:
        """A library of all of ``X``, with the labels ``y``."""
        return self._library(X, _zeros_and_ones(X, y), X)

    def _library(self, X: ManyBeats, y: np.ndarray, training: ManyBeats) -> ReferenceLibrary:
        sources = [beats.source for beats in X]
        read_summaries(training)
        signals: dict[str, list[str]] = {source.patient: [] for source in sources}
        for beats in training:
            if beats.source.patient in signals:
                signals[beats.source.patient].append(beats.summary["digest"])
        library = ReferenceLibrary.of(sources, self.modes(X), y, self.settings(X))
        return library.knowing([signals[source.patient] for source in sources])

    def distances(self, X: ManyBeats, library: ReferenceLibrary) -> np.ndarray:
        """μ to each reference, (records, leads, references)."""
        if library.settings != self.settings(X):
            raise BeatshapeError(
                f"the reference library was made with {library.settings}, not {self.settings(X)}"
            )
        read_summaries(X)
        size, compute = _BATCH, Compute()
        if len(X) >= _WORTH_WORKERS:
            # The workers of a long job leave when it ends, and free their memory for the fit.
            size, compute = min(_BATCH, len(X) // TASKS_OF_A_LONG_JOB), lent_compute()
        batches = [X[first : first + size] for first in range(0, len(X), size)]
        return np.vstack(list(compute.map(self._to_library, batches, library)))

    def _to_library(self, X: ManyBeats, library: ReferenceLibrary) -> np.ndarray:
        sources, digests = [b.source for b in X], [b.summary["digest"] for b in X]
        return library.distances(sources, self.modes(X), digests)

    def learn(self, X: ManyBeats, y: Any) -> None:
        if y is None:
            raise BeatshapeError("SpiralBeam needs labels to choose its references")
        y, sources = _zeros_and_ones(X, y), [beats.source for beats in X]
        chosen = choose_references(sources, y, self.references, self.random_state)
        self.library_ = self._library(np.fromiter(X, object)[chosen], y[chosen], X)

    def learned_quantities(self) -> list[Quantity]:
        targets = self.library_.labels.shape[1]
        suffixes = [""] if targets == 1 else [f"_target{index}" for index in range(targets)]
        return [
            *(Quantity(q + end, q.meaning, paper=q.paper) for end in suffixes for q in _DISTANCES),
            *(
                Quantity(f"mu_contrast_{wall}", f"nearness to the {wall} infarcts")
                for wall in WALLS
            ),
        ]

    def apply_learned(self, X: ManyBeats) -> np.ndarray:
        distances = self.distances(X, self.library_)
        columns = []
        for target in self.library_.labels.T:
            groups = distances[..., target == 0], distances[..., target == 1]
            control, case = (_nearest(group, 1) for group in groups)
            several = _nearest(groups[0], _NEIGHBOURS) - _nearest(groups[1], _NEIGHBOURS)
            columns += [control, case, control - case, several]
        for wall in WALLS:
            there = np.array([wall in site for site in self.library_.sites])
            columns.append(_nearest(distances[..., ~there], 1) - _nearest(distances[..., there], 1))
        return np.stack(columns, axis=-1)
