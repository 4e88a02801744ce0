"""A zip of recordings as a folder: ``x.zip/a.hea`` names a file in it.

What is read is unpacked into a temporary folder, which is deleted afterwards.
"""

import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath

from beatshape.errors import BeatshapeError
from beatshape.records import formats, limits
from beatshape.records.formats.wfdb_header import named_files
from beatshape.records.unpacking import zip_members

FEW_PDFS = 50
"""Up to so many PDFs in a folder are opened to tell whether they are ECGs."""

_NO_TEXT = set(formats.ENDINGS) - {".csv", ".tsv", ".txt"}


def is_archive(path: Path) -> bool:
    """Whether this is a zip of files, and not one compressed table."""
    if path.suffix.lower() != ".zip" or not path.is_file():
        return False
    with suppress(BeatshapeError, OSError):  # reading it names the cause
        names = [Path(name) for name in zip_members(path)]
        return len(names) > 1 or any(name.suffix.lower() in _NO_TEXT for name in names)
    return False


def archive_around(path: Path) -> Path | None:
    """The zip that a path leads into, if it does."""
    if ".zip" not in str(path.parent).lower():
        return None
    return next((p for p in path.parents if p.suffix.lower() == ".zip" and p.is_file()), None)


def _require_within_limit(size: int) -> None:
    if size > limits.MAX_UNPACKED_ARCHIVE_BYTES:
        most = limits.MAX_UNPACKED_ARCHIVE_BYTES // 2**20
        raise BeatshapeError(f"the archive exceeds the limit of {most} MiB; unpack it")


class _Archive:
    """An open zip within the limits. ``files`` has each visible file by its path."""

    def __init__(self, path: Path) -> None:
        try:
            self.zip = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
            raise BeatshapeError("not a readable archive: it is damaged") from None
        entries = [entry for entry in self.zip.infolist() if not entry.is_dir()]
        if len(entries) > limits.MAX_FILES_IN_AN_ARCHIVE:
            most = limits.MAX_FILES_IN_AN_ARCHIVE
            raise BeatshapeError(f"the archive exceeds the limit of {most} files; unpack it")
        self.files: dict[PurePosixPath, zipfile.ZipInfo] = {}
        for entry in entries:
            name = PurePosixPath(entry.filename.replace("\\", "/"))
            if name.is_absolute() or ".." in name.parts or ":" in name.as_posix()[:2]:
                raise BeatshapeError(f"the archive's file {entry.filename!r} lies outside it")
            if name in self.files:
                raise BeatshapeError(f"the archive holds {entry.filename!r} twice")
            if not any(part.startswith((".", "__MACOSX")) for part in name.parts):
                self.files[name] = entry

    def unpack(self, name: PurePosixPath, target: Path, only_head: bool = False) -> None:
        """``zipfile`` stops at the stated size, and verifies the checksum."""
        if self.files[name].flag_bits & 1:
            raise BeatshapeError("the archive needs a password; unpack it")
        if not only_head:
            _require_within_limit(self.files[name].file_size)
        try:
            with self.zip.open(self.files[name]) as packed, target.open("wb") as plain:
                if only_head:
                    plain.write(packed.read(formats.HEAD_BYTES))
                else:
                    shutil.copyfileobj(packed, plain)
        except Exception as error:  # each compression has errors of its own
            raise BeatshapeError(f"cannot unpack {name} from the archive: {error}") from None


@lru_cache(maxsize=2)  # its list of files takes longer to read than a record
def _kept_open(path: Path, *state: int) -> _Archive:
    return _Archive(path)


def _opened(path: Path) -> _Archive:
    status = path.stat()
    return _kept_open(path.absolute(), status.st_mtime_ns, status.st_size, os.getpid())


def _may_hold_several(form: formats.Format | None) -> bool:
    return form is not None and hasattr(form.reader, "count_records")


@contextmanager
def outline(path: Path, is_wanted: Callable[[str], bool] = lambda _: False) -> Iterator[Path]:
    """A folder with the archive's names, and only as much content as listing its records takes.

    That is WFDB headers, a few PDFs, files that may hold several records, and the start of each
    file whose name does not tell its format.
    A file whose name ``is_wanted`` is whole too.
    """
    archive, size = _opened(path), 0
    has_few_pdfs = sum(name.suffix.lower() == ".pdf" for name in archive.files) <= FEW_PDFS
    whole = (formats.WFDB, formats.PDF) if has_few_pdfs else (formats.WFDB,)
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, path.name)).mkdir()
        for name, entry in archive.files.items():
            (target := folder / name).parent.mkdir(parents=True, exist_ok=True)
            form = formats.by_ending(target)
            is_signal = name.with_suffix(".hea") in archive.files and form is not formats.WFDB
            if form is None and not is_signal:
                archive.unpack(name, target, only_head=True)
                form = formats.by_content(target)
            if name.suffix.lower() in (".dat", ".mat") and is_signal:
                target.touch()
            elif form in whole or _may_hold_several(form) or is_wanted(name.name):
                size += entry.file_size
                _require_within_limit(size)
                archive.unpack(name, target)
            else:
                target.touch()
        yield folder


@contextmanager
def as_file(path: Path, around: Path) -> Iterator[Path]:
    """One file of the archive ``around`` it, unpacked with those that its header names."""
    archive, inside = _opened(around), PurePosixPath(path.relative_to(around).as_posix())
    names = (inside, inside.with_name(f"{inside.name}.hea"))
    if (first := next((name for name in names if name in archive.files), None)) is None:
        raise BeatshapeError("no such file")
    with tempfile.TemporaryDirectory() as scratch:
        waiting = [first]
        while waiting:
            name = waiting.pop()
            if name in archive.files and not (target := Path(scratch, name.name)).exists():
                archive.unpack(name, target)
                with suppress(ValueError), target.open("rb") as stream:
                    if name.suffix.lower() == ".hea":
                        parts = named_files(stream.read(limits.MAX_HEADER_BYTES))[0]
                        waiting += [name.parent / part for part in parts]
        yield Path(scratch, first.name)
