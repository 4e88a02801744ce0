"""What was computed from each record, on disk: Arrow files of a batch each, found by content.

A shelf is a folder with one kind of result under one set of settings. Its files are written once
and never changed, so writers need no lock, and any file may vanish at any time.
"""

import os
import re
import uuid
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from threading import RLock
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from beatshape._utils.storage import PathLike, atomic
from beatshape.errors import BeatshapeWarning
from beatshape.extraction.cache import packing

KEY_BYTES = 16

_LAYOUT = "v2"
_SHELF = re.compile(r"(\w+)-[0-9a-f]{32}")
_BATCH = re.compile(r"[0-9a-f]{16}-([0-9a-f]{8})\.arrow")  # the second part is its CRC-32
_LEFT_BY_A_KILL = re.compile(r"\.[0-9a-f]{32}\.arrow")
_VERSION_1 = "version_1"
_NOTHING = np.empty(0, np.float32)


class Entry(NamedTuple):
    """One record's row: single-precision ``values``, double-precision ``marks``, and ``text``.

    For a family and a summary, ``marks`` has the seconds that it took. ``is_smooth`` tells the
    store that the values are a curve, which it packs another way.
    """

    values: np.ndarray = _NOTHING
    marks: np.ndarray = _NOTHING
    text: str = ""
    is_smooth: bool = False


def _lists(rows: Sequence[np.ndarray], dtype: type) -> pa.Array:
    offsets = np.cumsum([0, *map(len, rows)])
    return pa.LargeListArray.from_arrays(offsets, np.concatenate(rows, dtype=dtype))


class Shelf:
    """The entries in one folder, by key. Get one from :func:`shelf`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files: dict[str, list[bytes]] = {}
        self._places: dict[bytes, tuple[str, int]] = {}
        self._verified: dict[str, tuple[int, int]] = {}
        self._lock = RLock()

    def __contains__(self, key: bytes) -> bool:
        return key in self._places

    def __len__(self) -> int:
        return len(self._places)

    def refresh(self) -> "Shelf":
        """Notice the files that have come and gone."""
        try:
            present = set(filter(_BATCH.fullmatch, os.listdir(self.folder)))  # noqa: PTH208
        except OSError:
            present = set()
        with self._lock:
            if not self._files.keys() <= present:
                known, self._files, self._places = self._files, {}, {}
                for name in present & known.keys():
                    self._index(name, known[name])
            for name in sorted(present - self._files.keys()):
                if (batch := self._open(name, verify=False)) is not None:
                    self._index(name, batch["key"].to_pylist())
        return self

    def _index(self, name: str, keys: list[bytes]) -> None:
        self._files[name] = keys
        self._places.update((key, (name, row)) for row, key in enumerate(keys))

    def _open(self, name: str, verify: bool) -> pa.RecordBatch | None:
        """A file, mapped. A damaged one is removed, so that its records are computed again."""
        path = self.folder / name
        try:
            state = path.stat()
            with pa.memory_map(str(path)) as mapped:
                content = mapped.read_buffer()
        except OSError:
            return None
        with suppress(pa.ArrowException, OSError, KeyError, ValueError):
            stamp = state.st_size, state.st_mtime_ns
            if verify and self._verified.get(name) != stamp:
                if f"-{zlib.crc32(content):08x}." not in name:
                    raise ValueError
                self._verified[name] = stamp
            batch = pa.ipc.open_file(content).get_batch(0)
            batch["key"].validate()
            return batch
        with suppress(OSError):
            path.unlink()
        return None

    def read(self, keys: Sequence[bytes]) -> Iterator[tuple[int, Entry]]:
        """Each key's index and entry, if it has one. The arrays must not be changed."""
        if not all(key in self._places for key in keys):
            self.refresh()
        by_file = defaultdict(list)
        for index, key in enumerate(keys):
            if place := self._places.get(key):
                by_file[place[0]].append((index, place[1]))
        for name, wanted in by_file.items():
            if (batch := self._open(name, verify=True)) is None:
                self.refresh()
                continue
            values, marks = (batch[c].values.to_numpy() for c in ("values", "marks"))
            a, b = (batch[c].offsets.to_numpy().tolist() for c in ("values", "marks"))
            texts = batch["text"].to_pylist()
            for index, row in wanted:
                arrays = packing.unpack(values[a[row] : a[row + 1]]), marks[b[row] : b[row + 1]]
                yield index, Entry(*arrays, texts[row])

    def write(self, entries: Mapping[bytes, Entry]) -> bool:
        """Add a file atomically. A store that cannot be written costs time, not the result."""
        values, marks, texts, are_smooth = zip(*entries.values(), strict=True)
        batch = pa.record_batch(
            {
                "key": pa.array(entries.keys(), pa.binary(KEY_BYTES)),
                "values": _lists([*map(packing.pack, values, are_smooth)], np.uint8),
                "marks": _lists(marks, np.float64),
                "text": pa.array(texts, pa.string()),
            }
        )
        sink = pa.BufferOutputStream()
        with pa.ipc.new_file(sink, batch.schema) as writer:
            writer.write_batch(batch)
        content = sink.getvalue()
        name = f"{uuid.uuid4().hex[:16]}-{zlib.crc32(content):08x}.arrow"
        try:
            with atomic(self.folder / name) as scratch:
                scratch.write_bytes(content)
        except OSError as error:
            message = (
                f"cannot write to the feature store {self.folder.parents[1]}: {error.strerror}"
            )
            warnings.warn(message, BeatshapeWarning, stacklevel=1)
            return False
        with self._lock:
            self._index(name, list(entries))
        return True

    def supersede(self, number: int, entry: Entry) -> None:
        """Keep ``entry`` in place of those of lower numbers, as a long fit does after each step."""
        key = number.to_bytes(KEY_BYTES)
        if self.write({key: entry}):
            for name, keys in list(self._files.items()):
                if max(keys) < key:
                    (self.folder / name).unlink(missing_ok=True)
            self.refresh()

    def latest(self) -> Entry | None:
        """The entry that :meth:`supersede` kept last."""
        keys = sorted(self.refresh()._places)[-1:]
        return next((entry for _, entry in self.read(keys)), None)


@lru_cache(maxsize=256)
def shelf(store: Path, name: str, key: str) -> Shelf:
    """The shelf of the results called ``name`` that were made as the hash ``key`` says."""
    plain = re.sub(r"\W", "_", name, flags=re.ASCII)[:60]
    return Shelf(store / _LAYOUT / f"{plain}-{key}")


def _own_files(store: Path) -> Iterator[tuple[str, Path]]:
    """Each file that beatshape made there, with the name of what it holds."""
    for folder in sorted((store / _LAYOUT).glob("*")):
        if named := _SHELF.fullmatch(folder.name):
            for file in folder.glob("*"):
                if _BATCH.fullmatch(file.name) or _LEFT_BY_A_KILL.fullmatch(file.name):
                    yield named[1], file
    for file in store.glob(f"{'[0-9a-f]' * 2}/{'[0-9a-f]' * 62}"):
        with file.open("rb") as stream:
            if stream.readline(32) == b"beatshape-cache-1\n":
                yield _VERSION_1, file


def contents(store: PathLike) -> pd.DataFrame:
    """``family``, ``entries`` (a record under one set of settings), ``files`` and ``megabytes``."""
    rows: dict[str, list[float]] = defaultdict(lambda: [0, 0, 0])
    folders = {}
    for name, file in _own_files(Path(store).expanduser()):
        with suppress(FileNotFoundError):
            rows[name][2] += file.stat().st_size / 1e6
            rows[name][1] += 1
            folders[file.parent] = name
    for folder, name in folders.items():
        rows[name][0] += 0 if name == _VERSION_1 else len(Shelf(folder).refresh())
    columns = ["family", "entries", "files", "megabytes"]
    return pd.DataFrame([(name, *row) for name, row in rows.items()], columns=columns)


def clear(store: PathLike, names: Sequence[str] = ()) -> None:
    """Remove the results called ``names``, by default all, and nothing that is another's."""
    store, folders = Path(store).expanduser(), set()
    for name, file in list(_own_files(store)):
        if not names or name in names:
            file.unlink(missing_ok=True)
            folders.add(file.parent)
    for folder in (*folders, store / _LAYOUT):
        with suppress(OSError):  # it is not empty
            folder.rmdir()
