"""A recording on disk, which is read only when and where it is needed."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike
from beatshape.errors import BeatshapeError
from beatshape.records import formats
from beatshape.records.archives import archive_around, as_file
from beatshape.records.channels import Given
from beatshape.records.formats.wfdb_header import named_files
from beatshape.records.person import Person
from beatshape.records.record import Record, RecordSource

_SIGNAL_SUFFIXES = (".dat", ".mat", ".xyz")
_MAX_HASHED_BYTES = 2**24


def resolve(path: PathLike) -> Path:
    """The file to open for a path given with or without its ending."""
    path = Path(path).expanduser()
    if path.suffix.lower() in _SIGNAL_SUFFIXES:
        for header in (path.with_suffix(".hea"), Path(f"{path}.hea")):
            if header.is_file():
                return header
    if path.is_file():
        return path
    endings = [*formats.ENDINGS, *map(str.upper, formats.ENDINGS)]
    return next((file for end in endings if (file := Path(f"{path}{end}")).is_file()), path)


def split_part(path: Path) -> tuple[Path, int | None]:
    """``x.npy#3`` as that file, and which of its records is meant."""
    match = re.fullmatch(r"(.+)#(\d+)", path.name)
    if (
        match
        and not path.is_file()
        and (path.with_name(match[1]).is_file() or archive_around(path))
    ):
        return path.with_name(match[1]), int(match[2])
    return path, None


def record_name(path: Path) -> str:
    """A file's path as a record's name: WFDB records go without their ending."""
    return (path.with_suffix("") if path.suffix == ".hea" else path).as_posix()


def _short_file(path: str) -> bytes:
    with open(path, "rb", buffering=0) as stream:  # noqa: PTH123 (a Path costs as much as the read)
        if os.fstat(stream.fileno()).st_size > _MAX_HASHED_BYTES:
            raise ValueError
        return stream.read()


@lru_cache(maxsize=2)  # each of an array's records asks in turn
def _ids_in(path: Path, _changed: int) -> list[str]:
    with suppress(BeatshapeError, OSError):  # reading it names the cause
        form = formats.format_of(path)
        if hasattr(form.reader, "record_ids"):
            with form.one_line_errors():
                return form.reader.record_ids(path)
    return []


def id_in_array(record: "RecordFile") -> str | None:
    """The id that an array of several records gives this one, if it gives any."""
    if record.part is None or not record.path.is_file():
        return None
    ids = _ids_in(record.path, record.path.stat().st_mtime_ns)
    return ids[record.part] if record.part < len(ids) else None


@dataclass(frozen=True, eq=False)
class RecordFile(RecordSource):
    """A recording that stays on disk until it is read.

    Parameters
    ----------
    path
        The file. ``x.npy#3`` names the fourth record of an array.
    fs, unit, channels
        The sampling rate in hertz, the unit (``mV``, ``uV`` or ``V``) and the leads' names in
        order, for files that do not state them.
    part
        Which of an array's records it is.
    id, patient, age, sex, site, simulated, groups, findings, covariates, table, time, previous
        As for :class:`Record`.
    """

    path: Path
    fs: float | None = None
    unit: str | None = None
    channels: Sequence[str] | None = None
    part: int | None = None

    def __post_init__(self) -> None:
        path, part = split_part(resolve(self.path))
        part = self.part if part is None else part
        if self.id == RecordSource.id:
            object.__setattr__(self, "id", record_name(path) + ("" if part is None else f"#{part}"))
        # Absolute, because a worker may have another working folder.
        object.__setattr__(self, "path", path.absolute())
        object.__setattr__(self, "part", part)
        object.__setattr__(self, "channels", self.channels and tuple(as_list(self.channels)))
        super().__post_init__()

    @contextmanager
    def _unpacked(self, archive: Path) -> Iterator["RecordFile"]:
        with as_file(self.path, archive) as file:
            yield self.carrying(path=file)

    def _format(self) -> formats.Format:
        if not self.path.is_file():
            raise BeatshapeError("no such file")
        try:
            return formats.format_of(self.path)
        except OSError as error:
            raise BeatshapeError(f"cannot read it: {error.strerror or error}") from None
        except BeatshapeError:
            if self.path.suffix.lower() in _SIGNAL_SUFFIXES:
                raise BeatshapeError(f"its header {self.path.stem}.hea is missing") from None
            raise

    def _stated(self, function: str) -> Any:
        """What that function of the file's reader gives; None if it has none, or fails."""
        with suppress(BeatshapeError):  # reading the signal names the cause
            if archive := archive_around(self.path):
                with self._unpacked(archive) as plain:
                    return plain._stated(function)
            form = self._format()
            if hasattr(form.reader, function):
                part = [self.part] if hasattr(form.reader, "count_records") else []
                with form.one_line_errors():
                    return getattr(form.reader, function)(self.path, *part)
        return None

    def identified(self) -> "RecordFile":
        """The same, with the patient's id, age and sex that its file states and it lacks."""
        if self.path.suffix == ".hea" or (stated := self._stated("read_person")) is None:
            return self
        return replace(
            self,
            patient=stated.patient if self.patient == self.id else self.patient,
            age=stated.age if self.age is None else self.age,
            sex=self.sex or stated.sex,
        )

    def windows(self, start: float, duration: float) -> Iterator[Record]:
        if archive := archive_around(self.path):
            with self._unpacked(archive) as plain:
                yield from plain.windows(start, duration)
            return
        form, given = self._format(), Given(self.fs, self.unit, self.channels, self.part)
        with form.one_line_errors():
            for window in form.reader.read_windows(self.path, start, duration, given):
                details = self.details()
                details["simulated"] |= window.simulated
                yield window.carrying(
                    **details,
                    groups=self.groups,
                    findings=self.findings,
                    covariates=self.covariates,
                    table=self.table,
                    time=self.time,
                    previous=self.previous,
                )

    def content_key(self, start: float, duration: float) -> str:
        # Hashing a short record's bytes is many times quicker than parsing them.
        with suppress(OSError, ValueError):  # reading it names the cause
            given, path = f"{self.fs} {self.unit} {self.channels}", str(self.path)
            if self.part is None:
                digest = hashlib.sha256(given.encode() + (content := _short_file(path)))
                names, segments = named_files(content) if path.endswith(".hea") else ([], False)
                for name in names:
                    digest.update(_short_file(path[: path.rindex(os.sep) + 1] + name))
                digest.update(self.path.suffix.lower().encode())
                if not segments:
                    return digest.hexdigest()
        return super().content_key(start, duration)


def machine_measurements(record: RecordSource) -> dict[str, float]:
    """What the machine that wrote a record's file measured, if the file says."""
    if not isinstance(record, RecordFile) or record.path.suffix == ".hea":
        return {}
    return record._stated("read_measurements") or {}


def stated_person(record: RecordSource) -> Person:
    """All that a record's file says of its patient, its time and its device."""
    return (record._stated("read_person") if isinstance(record, RecordFile) else None) or Person()
