"""Finding the recordings in files and folders."""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from beatshape._utils.sequences import as_list
from beatshape._utils.storage import PathLike, claimed
from beatshape.errors import BeatshapeError, BeatshapeWarning
from beatshape.records import formats
from beatshape.records.archives import FEW_PDFS, is_archive, outline
from beatshape.records.files import RecordFile, record_name, resolve
from beatshape.records.formats.wfdb_header import named_files
from beatshape.records.record import Record
from beatshape.records.unpacking import COMPRESSED_ENDINGS

# Files that PhysioNet and this package put beside recordings.
_NOT_RECORDS = {"license", "readme", "sha256sums", "labels", "records", "sources", "diagnoses"}
_NOT_RECORDS |= {"ptbxl_database", "scp_statements", "ludb", "controls", "annotators"}
_NOT_RECORDS |= {"conditionnames_snomed-ct", "dx_mapping_scored", "dx_mapping_unscored"}
_NOT_RECORDS |= {"md5sums", "ptbxl_v102_changelog", "ptbxl_v103_changelog", "example_physionet"}
_SIDE_FILES = {"REFERENCE.csv", "index.html", "robots.txt"}
_NAMED_FILES = 20


def _each_record(file: Path) -> list[Path]:
    """The file, or for an array of several records ``x.npy#0`` and so on."""
    with suppress(BeatshapeError, OSError):  # reading it names the cause
        if file.suffix != ".hea" and hasattr(
            (form := formats.format_of(file)).reader, "count_records"
        ):
            with form.one_line_errors():
                if (count := form.reader.count_records(file)) > 1:
                    return [Path(f"{file}#{part}") for part in range(count)]
    return [file]


def _parts_of(header: Path) -> list[str]:
    with suppress(OSError, ValueError), header.open("rb") as stream:
        return named_files(stream.read(2**20))[0]
    return []


def _is_recording(file: Path) -> bool:
    with suppress(OSError):
        return bool(formats.by_ending(file) or (file.is_file() and formats.by_content(file)))
    return False


def _documents_among(recordings: list[Path]) -> set[Path]:
    """The PDFs without traces, such as a protocol, if a few lie among recordings of another format.

    Among PDFs alone, such a file is a record that fails with the reason.
    """
    pdfs = [file for file in recordings if file.suffix.lower() == ".pdf"]
    if not 0 < len(pdfs) <= FEW_PDFS or len(pdfs) == len(recordings):
        return set()
    return {file for file in pdfs if not formats.PDF.reader.has_traces(file)}


def _walk(folder: Path) -> tuple[list[Path], list[Path]]:
    recordings, unread = [], []
    for place, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "~$"))]
        here, headers = Path(place), {name for name in names if name.lower().endswith(".hea")}
        parts = {part for name in headers for part in _parts_of(here / name)}
        stems, ours = {name[:-4] for name in headers}, claimed(here) - headers
        for name in set(names) - parts - ours - _SIDE_FILES:
            stem = name.rpartition(".")[0] or name
            bare = Path(stem).stem if name.lower().endswith(COMPRESSED_ENDINGS) else stem
            if name.startswith((".", "~$")) or bare.lower() in _NOT_RECORDS:
                continue
            if stem in stems and name.lower().endswith(".mat"):
                continue
            if _is_recording(file := here / name):
                recordings.append(file)
            elif stem not in stems:
                unread.append(file)
    if documents := _documents_among(recordings):
        recordings, unread = list({*recordings} - documents), [*unread, *documents]
    return [path for file in sorted(recordings) for path in _each_record(file)], sorted(unread)


def _archived_paths(archive: Path) -> tuple[list[Path], list[Path]]:
    """As :func:`record_paths`, for a zip. One inside it is not opened."""
    with outline(archive) as folder:
        recordings, unread = (
            [archive / file.relative_to(folder) for file in files] for files in _walk(folder)
        )
    return recordings, unread


def record_paths(folder: Path) -> tuple[list[Path], list[Path]]:
    """The recordings at any depth in a folder or a zip; and the files that are not read.

    Neither has a record's signal files, segments and annotations, or beatshape's own tables.
    """
    if is_archive(folder):
        try:
            return _archived_paths(folder)
        except BeatshapeError as error:
            raise BeatshapeError(f"{folder}: {error}") from None
    recordings, unread = _walk(folder)
    for archive in filter(is_archive, [*recordings, *unread]):
        with suppress(BeatshapeError):  # it then stays a file that is not read
            inside, others = _archived_paths(archive)
            if inside:
                recordings = [file for file in recordings if file != archive] + inside
                unread = sorted({*unread, *others} - {archive})
    return recordings, unread


def unread_note(folder: Path, unread: Sequence[Path]) -> str:
    """Counts and names them."""
    names = [file.relative_to(folder).as_posix() for file in unread[:_NAMED_FILES]]
    more = f" and {len(unread) - len(names)} more" if len(unread) > len(names) else ""
    count = "1 file is" if len(unread) == 1 else f"{len(unread)} files are"
    return f"{count} in no known format, and not read: {', '.join(names)}{more}"


def _folder_or_file(given: PathLike) -> Path:
    """A folder is meant, though a file of its name lies beside it.

    Only a WFDB record, whose name has no ending, goes before a folder without recordings.
    """
    folder, file = Path(given).expanduser(), resolve(given)
    if not folder.is_dir() or (file.suffix == ".hea" and not record_paths(folder)[0]):
        return file
    return folder


def find_records(
    *paths: PathLike | Sequence[PathLike],
    fs: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
) -> list[RecordFile]:
    """Find the recordings in some files and folders, without reading their signals.

    Parameters
    ----------
    *paths
        Files, folders or zip archives. Folders are searched at any depth.
    fs, unit, channels
        The sampling rate in hertz, the unit (``mV``, ``uV`` or ``V``) and the leads' names in
        order, for files that do not state them.

    Returns
    -------
    list of RecordFile
        One for each recording.
    """
    files = []
    for given in (path for item in paths for path in as_list(item)):
        if not isinstance(given, str | os.PathLike) or not str(given).strip():
            raise BeatshapeError(f"expected a record's path, not {given!r:.40}")
        path = _folder_or_file(given)
        many = path.is_dir() or is_archive(path)
        inside, unread = record_paths(path) if many else (_each_record(path), [])
        if not inside:
            cause = f"; {unread_note(path, unread)}" if unread else ""
            raise BeatshapeError(f"{path} holds no recording{cause}")
        if unread:
            warnings.warn(f"{path}: {unread_note(path, unread)}", BeatshapeWarning, stacklevel=2)
        files += inside
    return [RecordFile(file, fs, unit, channels).identified() for file in files]


def as_records(items: Any) -> list[Any]:
    """One or several records, in which a path stands for the recordings that are there."""
    return [
        record
        for item in as_list(items)
        for record in (find_records(item) if isinstance(item, str | os.PathLike) else [item])
    ]


def read_record(
    path: PathLike,
    *,
    start: float = 0.0,
    duration: float = 10.0,
    fs: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
) -> Record:
    """Read a part of a recording in any known format.

    Parameters
    ----------
    path
        The file. For WFDB the ending ``.hea`` may be left out.
    start, duration
        The part to read, in seconds.
    fs, unit, channels
        The sampling rate in hertz, the unit (``mV``, ``uV`` or ``V``) and the leads' names in
        order, for files that do not state them.

    Returns
    -------
    Record
        The signal in millivolts.
    """
    file = resolve(path)
    if is_archive(file):
        inside = record_paths(file)[0]
        if len(inside) != 1:
            example = f"; name one of them, such as {record_name(inside[0])}" if inside else ""
            raise BeatshapeError(f"{path} holds {len(inside)} records{example}")
        file = inside[0]
    try:
        return RecordFile(file, fs, unit, channels).identified().read(start, duration)
    except BeatshapeError as error:
        raise BeatshapeError(f"{path}: {error}") from None
