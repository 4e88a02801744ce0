"""A record's beats as a light handle, which is analysed or read from the store on demand."""

import hashlib
import json
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property, lru_cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from beatshape._utils.fingerprint import digest
from beatshape._utils.source import built_in_code
from beatshape.beats import Beats, analyse
from beatshape.beats.analysis import VERSION
from beatshape.beats.grade import grade_of
from beatshape.beats.highpass import filtering_in_words
from beatshape.beats.quality import too_few_leads
from beatshape.beats.vcg import VCG_LEADS, with_vcg
from beatshape.beats.windows import first_usable, usable_until
from beatshape.errors import BeatshapeError
from beatshape.extraction.cache import light, store
from beatshape.extraction.cache.store import Entry
from beatshape.records import RecordSource
from beatshape.records.signatures import signatures

BEATS, SUMMARY = "beats", "summary"
"""The two kinds of result that every record has. A family's kind is ``name key``."""

# About 0.3 MB each. It spares a pipeline's later steps and folds from analysing again.
_REMEMBERED = 1024
_recent: OrderedDict[tuple[bytes, "Settings"], tuple[Beats, Any]] = OrderedDict()


@dataclass(frozen=True)
class Settings:
    """How beats are made; see :class:`~beatshape.BeatExtractor`."""

    leads: tuple[str, ...]
    start: float
    duration: float
    windows: int
    rate: float
    lowpass: float | None
    atrial_waves: bool
    legacy_measurements: bool
    vcg: bool

    @property
    def span(self) -> tuple[float, float]:
        """Where the windows start, and how long they last together, in seconds."""
        return self.start, self.windows * self.duration


def _hash(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()[: store.KEY_BYTES]


@lru_cache(maxsize=256)
def _shelf_key(settings: Settings, kind: str) -> str:
    # The derived leads are added after the beats are stored.
    made, code = astuple(settings)[:-1], ["records", "methods", "beats", "extraction"]
    if kind not in (BEATS, SUMMARY):
        made, code = astuple(settings), [*code, "features"]
    return digest([made, kind, VERSION, built_in_code(*code)])[:32]


class LazyBeats:
    """Stands for a record's :class:`~beatshape.beats.Beats` and has all their attributes.

    It holds no signal, so a large cohort's handles fit in memory and travel cheaply to workers.
    ``source`` is the record, with its ``id``, ``patient``, ``age`` and ``sex``, and with nothing
    that tells its outcome. ``held`` has the results that are not in the store at ``folder``.
    """

    def __init__(self, source: RecordSource, settings: Settings, folder: Path | None) -> None:
        self._as_given, self.settings, self.folder = source, settings, folder
        self.held: dict[str, Entry] = {}
        self.known_key: bytes | None = None
        self.known_summary: dict[str, Any] | None = None

    def __getattr__(self, name: str) -> Any:
        if name in Beats.__dataclass_fields__ or (name[0] != "_" and hasattr(Beats, name)):
            return getattr(self.load(), name)
        raise AttributeError(f"beats have no attribute {name!r}")

    def __copy__(self) -> "LazyBeats":
        twin = LazyBeats(self.source, self.settings, self.folder)
        vars(twin).update(vars(self), held=dict(self.held))
        return twin

    @cached_property
    def source(self) -> RecordSource:
        """The record, blinded."""
        return self._as_given.blinded()

    def rename(self, record: RecordSource) -> None:
        """Stand for the same signal under other details, and forget what tells its outcome."""
        self._as_given = self.source = record.blinded()

    @property
    def leads(self) -> tuple[str, ...]:
        """The leads, known without reading the record."""
        return self.settings.leads + (VCG_LEADS if self.settings.vcg else ())

    @property
    def key(self) -> bytes:
        """Names the record by its content."""
        if self.known_key is None:
            self.known_key = _hash(self.source.content_key(*self.settings.span))
        return self.known_key

    def shelf(self, kind: str) -> store.Shelf | None:
        """Where the results of this kind are stored, if anywhere."""
        if self.folder is None:
            return None
        return store.shelf(self.folder, kind.rsplit(" ", 1)[0], _shelf_key(self.settings, kind))

    @property
    def summary(self) -> dict[str, Any]:
        """The window's ``digest``, ``rate``, ``filtering``, ``warnings``, ``quality`` and more."""
        if self.known_summary is None:
            read_summaries([self])
        if self.known_summary is None:
            self.whole()
        assert self.known_summary is not None
        return self.known_summary

    @property
    def unfit(self) -> str | None:
        """Why no model should answer for this record, if none should."""
        return "; ".join(self.summary["warnings"]) if self.summary["too_few_leads"] else None

    @property
    def _analyser(self) -> Callable[..., Beats]:
        names = ("leads", "rate", "lowpass", "atrial_waves", "legacy_measurements")
        return partial(analyse, **{name: getattr(self.settings, name) for name in names})

    def later_windows(self, first: Beats) -> list[Beats]:
        """The beats of the usable windows that follow the ``first`` within the settings' span."""
        settings = self.settings
        start, end = first.start + settings.duration, sum(settings.span)
        later = usable_until(self.source, start, end, settings.duration, self._analyser)
        return [with_vcg(beats) if settings.vcg else beats for beats in later]

    def analyse(self) -> Beats:
        """Read the record and find its beats, of which all but the signal is then ``held``."""
        settings, began = self.settings, time.process_time()
        analysed = first_usable(
            self.source, settings.start, settings.duration, self._analyser, settings.windows
        )
        window, beats = analysed.window, analysed.beats
        self.known_summary = {
            "digest": window.digest(),
            "signatures": signatures(window),
            "simulated": window.simulated,
            "rate": window.fs,
            "filtering": filtering_in_words(window.highpass, beats.warnings),
            "warnings": analysed.warnings,
            "quality": grade_of(analysed).word,
            "mostly_unread": analysed.mostly_unread,
            "too_few_leads": bool(too_few_leads(len(beats.leads), len(beats.bad_leads))),
        }
        if analysed.is_later:  # the key may cover only the first window, which decided nothing
            first = self.source.content_key(*settings.span)
            self.known_key = _hash(f"{first} {self.known_summary['digest']}")
        self.held[BEATS] = light.pack(beats)
        taken = np.array([time.process_time() - began])
        self.held[SUMMARY] = Entry(marks=taken, text=json.dumps(self.known_summary))
        return with_vcg(beats) if settings.vcg else beats

    def whole(self) -> Beats:
        """The beats with their signal, which are remembered for a while."""
        try:
            beats, summary = _recent.get((self.key, self.settings)) or (self.analyse(), None)
        except BeatshapeError as error:
            raise BeatshapeError(f"{self.source.id}: {error}") from None
        self.known_summary = self.known_summary or summary
        _recent[self.key, self.settings] = beats, self.known_summary
        if len(_recent) > _REMEMBERED:
            _recent.popitem(last=False)
        return beats

    def unpacked(self, entry: Entry, remember: bool = True) -> Beats:
        """This record's beats from their ``entry``; ``remember`` keeps any signal they need."""
        again = self.whole if remember else self.analyse
        return light.unpack(entry, self.settings.leads, self.settings.vcg, again)

    def load(self) -> Beats:
        """The beats themselves."""
        return _loaded(self)


ManyBeats = Sequence[LazyBeats] | np.ndarray
"""What a ``BeatExtractor`` gives and a family takes."""


def key_or_none(beats: LazyBeats) -> bytes:
    """The key, or for a record that cannot be read one that no shelf has."""
    try:
        return beats.key
    except BeatshapeError:  # analysing it names the cause
        return b""


def entries(handles: Any, kind: str) -> Iterator[tuple[int, Entry]]:
    """The index and the result of each handle that has one of this kind, in any order."""
    stored = []
    for index, beats in enumerate(handles):
        if kind in beats.held:
            yield index, beats.held[kind]
        elif beats.folder is not None:
            stored.append(index)
    for _, group in groupby(stored, lambda i: (handles[i].folder, handles[i].settings)):
        rows = list(group)
        keys = [key_or_none(handles[row]) for row in rows]
        for place, entry in handles[rows[0]].shelf(kind).read(keys):
            yield rows[place], entry


def read_summaries(handles: ManyBeats) -> None:
    """Give each handle its stored summary, if it has one and lacks it."""
    lacking = [beats for beats in handles if beats.known_summary is None]
    for index, entry in entries(lacking, SUMMARY):
        lacking[index].known_summary = json.loads(entry.text)


def digests_of(handles: ManyBeats) -> list[str]:
    """The hash of each record's analysed samples."""
    read_summaries(handles)
    return [beats.summary["digest"] for beats in handles]


@lru_cache(maxsize=8)  # a transformer reads one attribute after another
def _loaded(handle: LazyBeats) -> Beats:
    return next(beats_of([handle]))[1]


def beats_of(handles: ManyBeats) -> Iterator[tuple[int, Beats]]:
    """Each handle's index and beats, in any order."""
    missing = set(range(len(handles)))
    for index, entry in entries(handles, BEATS):
        missing.remove(index)
        yield index, handles[index].unpacked(entry)
    for index in sorted(missing):
        yield index, handles[index].whole()
