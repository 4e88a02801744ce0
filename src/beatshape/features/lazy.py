"""A record's beats as a light handle: analysed on demand, and remembering what was measured."""

import json
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from beatshape.beats import Beats, analyse
from beatshape.beats.analysis import VERSION
from beatshape.beats.vcg import VCG_LEADS, with_vcg
from beatshape.errors import BeatshapeError
from beatshape.features import cache
from beatshape.records import Record, RecordSource

# A long recording whose first window is unusable, as after a flat start, gets this many more.
_SPARE_WINDOWS = 5
# About 0.3 MB each. It spares a pipeline's later steps and folds from analysing again.
_REMEMBERED = 1024
_recent: OrderedDict[str, Beats] = OrderedDict()


@dataclass(frozen=True)
class Settings:
    """How beats are made; see :class:`~beatshape.features.BeatExtractor`."""

    leads: tuple[str, ...]
    start: float
    duration: float
    rate: float
    lowpass: float | None
    vcg: bool


class Measurer(Protocol):
    """What a handle needs of a feature family."""

    def measure_masked(self, beats: Beats) -> np.ndarray: ...


class LazyBeats:
    """Stands for a record's :class:`~beatshape.beats.Beats` and has all their attributes.

    It holds no signal, so a large cohort's handles fit in memory and travel cheaply to workers.
    ``source`` is the record, with its ``id``, ``patient``, ``age`` and ``sex``.
    """

    def __init__(self, source: RecordSource, settings: Settings, folder: Path | None) -> None:
        self.source, self.settings, self.folder = source, settings, folder
        self.measured: dict[str, np.ndarray] = {}
        self._key: str | None = None
        self._summary: dict[str, Any] | None = None

    def __getattr__(self, name: str) -> Any:
        if name in Beats.__dataclass_fields__ or (name[0] != "_" and hasattr(Beats, name)):
            return getattr(self.load(), name)
        raise AttributeError(f"beats have no attribute {name!r}")

    @property
    def leads(self) -> tuple[str, ...]:
        """The leads, known without reading the record."""
        return self.settings.leads + VCG_LEADS * self.settings.vcg

    @property
    def key(self) -> str:
        """Names these beats by the signal's content, the settings and the analysis's version."""
        if self._key is None:
            span = self.settings.start, self.settings.duration
            self._key = f"{self.source.content_key(*span)} {self.settings} {VERSION}"
        return self._key

    @property
    def summary(self) -> dict[str, Any]:
        """The analysed window's ``digest``, whether it is ``simulated``, and its ``warnings``."""
        if self._summary is None:
            stored = cache.read(self.folder, self.key)
            self._summary = None if stored is None else json.loads(stored)
        if self._summary is None:
            self._analyse()
        assert self._summary is not None
        return self._summary

    def _analyse(self) -> Beats:
        settings, refusal = self.settings, None
        windows = self.source.windows(settings.start, settings.duration)
        for index, window in enumerate(islice(windows, 1 + _SPARE_WINDOWS)):
            start = settings.start + index * settings.duration
            try:
                beats = analyse(
                    window,
                    settings.leads,
                    rate=settings.rate,
                    lowpass=settings.lowpass,
                    start=start,
                )
            except BeatshapeError as error:
                refusal = refusal or error
                continue
            if index:  # the key may cover only the first window, which did not decide the result
                self._key = f"{self.key} {window.digest()}"
            self._remember(window, beats, moved=index > 0)
            return with_vcg(beats) if settings.vcg else beats
        raise refusal or BeatshapeError(f"the record has no samples from {settings.start:g} s on")

    def _remember(self, window: Record, beats: Beats, moved: bool) -> None:
        notes = [f"analysed from {beats.start:g} s on; what lies before is unusable"] * moved
        self._summary = {
            "digest": window.digest(),
            "simulated": window.simulated,
            "warnings": [*notes, *beats.warnings],
        }
        cache.write(self.folder, self.key, json.dumps(self._summary).encode())

    def load(self) -> Beats:
        """The beats themselves."""
        try:
            if self.key not in _recent:
                beats = self._analyse()
                _recent[self.key] = beats
        except BeatshapeError as error:
            raise BeatshapeError(f"{self.source.id}: {error}") from None
        beats = _recent[self.key]
        if len(_recent) > _REMEMBERED:
            _recent.popitem(last=False)
        return beats

    def measure(self, families: dict[str, Measurer], *, bulk: bool = False) -> None:
        """Fill ``measured`` for each family, by its key: from memory, the cache, or the beats.

        In ``bulk`` the beats are not kept afterwards, and errors do not name the record.
        """
        beats = None
        for key, family in families.items():
            if key in self.measured:
                continue
            stored = cache.read(self.folder, f"{self.key} {key}")
            if stored is None:
                beats = beats or (self._analyse() if bulk else self.load())
                stored = family.measure_masked(beats).tobytes()
                cache.write(self.folder, f"{self.key} {key}", stored)
            self.measured[key] = np.frombuffer(stored, np.float32)


ManyBeats = Sequence[LazyBeats] | np.ndarray
"""What a ``BeatExtractor`` gives and a family takes."""
