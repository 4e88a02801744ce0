"""Reading whole files, plain or compressed, within stated limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from beatshape.errors import BeatshapeError
from beatshape.records.limits import MAX_MARKUP_ELEMENTS, MAX_UNPACKED_BYTES

COMPRESSED_ENDINGS = (".gz", ".bz2", ".xz", ".zip")

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def require_small(size: int) -> None:
    """Refuse what would take more than the limit in memory."""
    if size > MAX_UNPACKED_BYTES:
        raise BeatshapeError(
            f"unpacked, it exceeds the limit of {MAX_UNPACKED_BYTES // 2**20} MiB; "
            "save it as plain CSV, EDF, WFDB or .npy, which are read by window"
        )


def whole_file(path: Path) -> bytes:
    """The content of a file that can only be read at once."""
    require_small(path.stat().st_size)
    return path.read_bytes()


def inflated_size(content: bytes, window_bits: int = zlib.MAX_WBITS) -> int:
    """How far zlib's ``content`` unpacks, counted to just past the limit without keeping it."""
    inflater, size = zlib.decompressobj(window_bits), 0
    while content and size <= MAX_UNPACKED_BYTES and not inflater.eof:
        size += len(inflater.decompress(content, 2**22))
        content = inflater.unconsumed_tail
    return size


def zip_members(path: Path) -> list[str]:
    """The names of the files in a zip archive, without hidden ones; none for another file."""
    with path.open("rb") as stream:
        if stream.read(4) != b"PK\x03\x04":
            return []
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise BeatshapeError("not a readable workbook or archive: it is damaged") from None
    return [name for name in names if not (name.endswith("/") or Path(name).name[:1] == ".")]


def unpacked(path: Path) -> bytes | None:
    """A compressed file's content, with its checksum verified; None if it is not compressed."""
    with path.open("rb") as stream:
        head = stream.read(6)
    opener = next((opens for mark, opens in _OPENERS.items() if head.startswith(mark)), None)
    if members := zip_members(path):
        if len(members) > 1:
            raise BeatshapeError(f"the archive holds {len(members)} files; unpack it")
        opener = lambda file: zipfile.Path(file, members[0]).open("rb")  # noqa: E731
    if opener is None:
        return None
    content = io.BytesIO()
    try:
        with opener(path) as packed:
            while chunk := packed.read(2**22):
                require_small(content.tell() + len(chunk))
                content.write(chunk)
    except BeatshapeError:
        raise
    except Exception as error:  # each compression has errors of its own
        raise BeatshapeError(f"the compressed file is damaged or truncated: {error}") from None
    return content.getvalue()


def open_plain(path: Path, content: bytes | None) -> IO[bytes]:
    """A stream of what :func:`unpacked` gave, or else of the file."""
    return path.open("rb") if content is None else io.BytesIO(content)


def whole_markup(path: Path, marks: bytes) -> bytes:
    """The content of an XML or JSON file, in which each element has one of these ``marks``.

    Parsed, a small element takes fifty times its size in memory, so they are counted first.
    """
    content = whole_file(path)
    if sum(content.count(mark) for mark in marks) > MAX_MARKUP_ELEMENTS:
        raise BeatshapeError(f"it exceeds the limit of {MAX_MARKUP_ELEMENTS} elements")
    return content
