"""Per-record results on disk, one small file each."""

import hashlib
import warnings
import zlib
from pathlib import Path

from beatshape.errors import BeatshapeWarning
from beatshape.storage import atomic

_MAGIC = b"beatshape-cache-1\n"


def _path(folder: Path, key: str) -> Path:
    name = hashlib.sha256(key.encode()).hexdigest()
    return folder.joinpath(name[:2], name[2:])


def _seal(content: bytes) -> bytes:
    return _MAGIC + zlib.crc32(content).to_bytes(4)


def read(folder: Path | None, key: str) -> bytes | None:
    """The entry for ``key``; None if it is absent, damaged or of another format version."""
    if folder is None:
        return None
    try:
        stored = _path(folder, key).read_bytes()
    except OSError:
        return None
    content = stored[len(_MAGIC) + 4 :]
    return content if stored.startswith(_seal(content)) else None


def write(folder: Path | None, key: str, content: bytes) -> None:
    """Store an entry atomically. A cache that cannot be written costs time, not the result."""
    if folder is None:
        return
    try:
        with atomic(_path(folder, key)) as scratch:
            scratch.write_bytes(_seal(content) + content)
    except OSError as error:
        message = f"cannot write to the cache {folder}: {error.strerror}"
        warnings.warn(message, BeatshapeWarning, stacklevel=1)
