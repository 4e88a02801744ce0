"""A recording in memory, and what every source of one offers."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from beatshape._compat.records import WholeInMlflow
from beatshape._utils.sequences import as_list
from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.leads import STANDARD_LEADS, UNNAMED_LEAD, are_other_leads, locate_leads
from beatshape.records.units import to_millivolts

UNNAMED = "unnamed-"
"""Starts the patient of a record that was given neither a patient nor an id."""

GRADES = ("good", "fair", "poor")
"""Of a record's signal quality, from the best down."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordSource(WholeInMlflow):
    """Who a recording belongs to, and a way to read it by window.

    ``patient`` defaults to ``id``. ``age`` is in years, ``sex`` is ``male`` or ``female``, and
    ``site`` lists the infarcted walls, such as ``inferior+lateral``. ``groups`` are further
    (factor, group) pairs by which results are broken down. ``findings`` names what else a
    cardiologist saw. Those three may tell the outcome, so a dataset hands them on with its labels,
    and transformers get the record :meth:`blinded`. ``covariates`` and ``table`` are the values, by
    name, that the families ``Covariates`` and ``Table`` read. ``time`` is when it was made, as in
    ``2020-03-31 14:05``, and ``previous`` is the patient's record before it, which ``Change``
    reads.
    """

    id: str = "record"
    patient: str = ""
    age: float | None = None
    sex: str | None = None
    site: str | None = None
    simulated: bool = False
    groups: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    findings: tuple[str, ...] = field(default=(), repr=False)
    covariates: Mapping[str, Any] = field(default_factory=dict, repr=False)
    table: Mapping[str, Any] = field(default_factory=dict, repr=False)
    time: Any = field(default=None, repr=False)
    previous: "RecordSource | None" = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "patient", self.id if self.patient == "" else str(self.patient))

    def details(self) -> dict[str, Any]:
        """Who the record belongs to, by name. A study's stamp depends on this list."""
        names = ("id", "patient", "age", "sex", "site", "simulated")
        return {name: getattr(self, name) for name in names}

    def blinded(self) -> Self:
        """The same record without its ``site``, ``groups`` and ``findings``."""
        if not (self.site or self.groups or self.findings):
            return self
        return self.carrying(site=None, groups=(), findings=())

    def carrying(self, **details: Any) -> Self:
        """The same record with other ``details``. Unlike ``replace``, it copies no signal."""
        changed = copy(self)
        vars(changed).update(details)
        return changed

    def windows(self, start: float, duration: float) -> Iterator["Record"]:
        """Consecutive stretches of ``duration`` seconds from ``start``; the last may be shorter."""
        raise NotImplementedError

    def content_key(self, start: float, duration: float) -> str:
        """A hash that changes whenever that window's samples do, or what is stated of them."""
        window = self.read(start, duration)
        if window.highpass is None and not window.remarks:
            return window.digest()
        stated = f"{window.digest()} {window.highpass} {window.remarks}"
        return hashlib.sha256(stated.encode()).hexdigest()

    def read(self, start: float = 0.0, duration: float = 10.0) -> "Record":
        """One window, in seconds."""
        for window in self.windows(start, duration):
            return window
        raise BeatshapeError(f"the record has no samples from {start:g} s on")


@dataclass(frozen=True, eq=False)
class Record(RecordSource):
    """An ECG in memory.

    Parameters
    ----------
    signal : (leads, samples)
        The samples in millivolts. NaN marks a missing sample.
    fs
        The sampling rate in hertz.
    leads
        The name of each row, in any order and usual spelling. The rows are put in the standard
        order, and other channels are dropped. A lone lead may be called ``ECG``, and a Holter's two
        or three may keep names such as ``ECG1`` or ``CM5``.
    id, patient
        The record's name, and whose it is. The patient defaults to the id. With neither, each
        distinct signal counts as a patient of its own.
    age, sex
        The age in years, and ``male`` or ``female``.
    site
        The infarcted walls, such as ``inferior+lateral``.
    simulated
        Whether the signal is simulated. Every result then says so.
    groups
        Pairs of a factor and a group, such as ``("ward", "ICU")``, for the subgroup results.
    findings
        What else a cardiologist saw, which some models learn beside the outcome.
    covariates, table
        The values, by name, that the families ``Covariates`` and ``Table`` read.
    time, previous
        When it was recorded, as in ``2020-03-31 14:05``, and the patient's record before it. The
        family ``Change`` reads these.
    highpass
        The cut-off in hertz of a high-pass filter that it is known to have passed.
    remarks
        Anything else in its file that a reader of the results should know.
    """

    signal: np.ndarray = field(repr=False)
    fs: float
    leads: Sequence[str] = STANDARD_LEADS
    highpass: float | None = field(default=None, repr=False, kw_only=True)
    remarks: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        unnamed = self.id == RecordSource.id and self.patient == ""
        super().__post_init__()
        object.__setattr__(self, "leads", as_list(self.leads))
        signal = np.asarray(self.signal, dtype=np.float64)
        if signal.ndim != 2 or len(signal) != len(self.leads):
            raise BeatshapeError(
                f"the signal has shape {signal.shape}, not ({len(self.leads)} leads, samples); "
                "Record.from_array takes either orientation"
            )
        limits.check_shape(self.fs, *signal.shape)
        if self.leads == [UNNAMED_LEAD] or are_other_leads(self.leads):
            places = {lead: place for place, lead in enumerate(self.leads)}
        else:
            places = locate_leads(self.leads)
        signal = signal[list(places.values())]
        signal[np.isinf(signal)] = np.nan
        object.__setattr__(self, "signal", signal)
        object.__setattr__(self, "leads", tuple(places))
        if unnamed:
            object.__setattr__(self, "patient", f"{UNNAMED}{self.digest()[:12]}")

    @classmethod
    def from_array(
        cls,
        array: ArrayLike,
        fs: float,
        leads: Sequence[str] = STANDARD_LEADS,
        unit: str | None = None,
        **details: Any,
    ) -> "Record":
        """A record from (leads, samples), (samples, leads) or one lead's (samples,) in ``unit``.

        With no unit, millivolts are assumed if the amplitudes are plausible.
        """
        signal, leads = np.atleast_2d(np.asarray(array, dtype=np.float64)), as_list(leads)
        if len(signal) != len(leads) and signal.shape[-1] == len(leads):
            signal = signal.T
        record = cls(signal, fs, leads, **details)
        return replace(record, signal=to_millivolts(record.signal, [""] * len(record.leads), unit))

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.signal.shape[1] / self.fs

    def digest(self) -> str:
        """SHA-256 of the rate, the leads and the samples to the nearest 0.1 µV."""
        digest = hashlib.sha256(f"{self.fs:.6g} {self.leads}".encode())
        digest.update((np.round(self.signal, 4) + 0.0).tobytes())
        return digest.hexdigest()

    def windows(self, start: float, duration: float) -> Iterator["Record"]:
        for first, last in window_bounds(start, duration, self.fs, self.signal.shape[1]):
            yield replace(self, signal=self.signal[:, first:last])


def window_bounds(
    start: float, duration: float, fs: float, samples: int
) -> Iterator[tuple[int, int]]:
    """First and one-past-last sample of each consecutive window."""
    limits.check_window(start, duration)
    step = max(1, round(duration * fs))
    for first in range(round(start * fs), samples, step):
        yield first, min(first + step, samples)
