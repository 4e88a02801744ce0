"""Bare arrays: NumPy's ``.npy`` and ``.npz``, MATLAB's ``.mat``, and HDF5."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from struct import unpack_from
from typing import Any

import numpy as np

from beatshape._utils.extras import require_extra
from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.leads import canonical_lead
from beatshape.records.record import Record
from beatshape.records.unpacking import inflated_size, require_small, whole_file

_RATES = ("fs", "sfreq", "srate", "samplingrate", "samplerate", "samplingfrequency")
_NAMES = ("leads", "leadnames", "channels", "channelnames", "chnames", "signame")
_UNITS = ("unit", "units")
_TIMES = ("t", "time", "times", "tm")
_IDS = ("examid", "ecgid", "recordid", "record", "records", "recordids", "id", "ids")
_FEWEST_SAMPLES = 100
_MOST_NAMES = 10_000
_COMPRESSED_ELEMENT = 15

Variables = dict[str, Any]


def _flattened(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):  # a structure
            yield from _flattened(value)
        elif not name.startswith("__"):
            yield name, np.asarray(value)


def _matlab(content: bytes) -> Variables:
    from scipy.io import loadmat

    place, total, order = 128, 0, "<" if content[126:128] == b"IM" else ">"
    while content.startswith(b"MATLAB") and place + 8 <= len(content):
        kind, size = unpack_from(f"{order}II", content, place)
        element, place = content[place + 8 : place + 8 + size], place + 8 + size
        total += inflated_size(element) if kind == _COMPRESSED_ELEMENT else 0
        require_small(total)
    with warnings.catch_warnings(action="ignore"):
        return dict(_flattened(loadmat(io.BytesIO(content), simplify_cells=True)))


@lru_cache(maxsize=1)  # each of a file's records would unpack all of them again
def _in_memory(path: Path, *_changed: int) -> Variables:
    content = whole_file(path)
    if not content.startswith(b"PK"):
        return _matlab(content)
    variables = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_small(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            stream = io.BytesIO(archive.read(name))
            if b"'|O'" not in stream.getvalue()[:200]:  # pickles are never loaded
                variables[name.removesuffix(".npy")] = np.load(stream, allow_pickle=False)
    return variables


@contextmanager
def _opened(path: Path) -> Iterator[Variables]:
    """A file's arrays and attributes by name. Those of ``.npy`` and HDF5 stay on disk."""
    with path.open("rb") as stream:
        head = stream.read(10)
    if head.startswith(b"\x93NUMPY"):
        yield {"": np.load(path, mmap_mode="r", allow_pickle=False)}
    elif head.startswith((b"\x89HDF", b"MATLAB 7.3")):
        require_extra("formats", "HDF5", "h5py")
        import h5py

        with h5py.File(path, "r") as file:
            variables, attributes = {}, dict(file.attrs)

            def note(name: str, item: Any) -> None:
                if isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
                    require_small(int(np.prod(item.chunks or 0)) * item.dtype.itemsize)
                    variables[name] = item
                attributes.update(item.attrs)

            file.visititems(note)
            yield {name: np.asarray(value) for name, value in attributes.items()} | variables
    elif path.suffix.lower() == ".mat" or head.startswith((b"PK", b"MATLAB")):
        yield _in_memory(path, path.stat().st_size, path.stat().st_mtime_ns)
    else:
        raise BeatshapeError("not a NumPy, MATLAB or HDF5 file, or a damaged one")


def _plain_name(name: str) -> str:
    return name.rpartition("/")[2].lower().replace("_", "").replace(" ", "")


def _stated(variables: Variables, names: tuple[str, ...]) -> list[Any]:
    for name, value in variables.items():
        if _plain_name(name) in names and 0 < (value.size or 0) <= _MOST_NAMES:
            items = np.ravel(value[()]).tolist()
            return [
                item.decode("utf-8", "replace") if type(item) is bytes else item for item in items
            ]
    return []


def _signals(variables: Variables) -> Variables:
    """The one array of the signal, or an array for each lead under its name."""
    long = {
        name: value
        for name, value in variables.items()
        if value.dtype.kind in "iuf"
        and max(value.shape or (0,)) >= _FEWEST_SAMPLES
        and _plain_name(name) not in (*_TIMES, *_IDS)
    }
    leads = {name: v for name, v in long.items() if canonical_lead(name.rpartition("/")[2])}
    if leads and all(value.size == max(value.shape) for value in leads.values()):
        return leads
    largest = [name for name, v in long.items() if v.size == max(v.size for v in long.values())]
    if len(largest) != 1:
        held = f"{', '.join(largest[:5])} are equally large" if largest else "it has none"
        raise BeatshapeError(f"it must hold one array of a signal, and {held}")
    return {largest[0]: long[largest[0]]}


def _axes(shape: tuple[int, ...]) -> tuple[int | None, int | None, int]:
    """The axes of the records, the leads and the samples. Samples outnumber leads."""
    if len(shape) > 3:
        raise BeatshapeError(
            f"its array of {shape} has more than three axes; it needs records, samples and leads"
        )
    if len(shape) == 1:
        return None, None, 0
    # MATLAB's habit is to put the records last.
    records = None if len(shape) == 2 else 2 if max(shape[1:]) < _FEWEST_SAMPLES else 0
    leads, samples = sorted((a for a in range(len(shape)) if a != records), key=shape.__getitem__)
    return records, leads, samples


def count_records(path: Path) -> int:
    """One, unless its array is records × samples × leads."""
    with _opened(path) as variables:
        first, *others = _signals(variables).values()
        axis = None if others else _axes(first.shape)[0]
        if axis is not None and first.shape[axis] > limits.MAX_RECORDS_IN_A_FILE:
            raise BeatshapeError(f"it claims more than {limits.MAX_RECORDS_IN_A_FILE} records")
        return 1 if axis is None else first.shape[axis]


def record_ids(path: Path) -> list[str]:
    """The ids that stand beside an array of several records, such as ``exam_id``; or none."""
    count = count_records(path)
    with _opened(path) as variables:
        for wanted in _IDS:
            for name, value in variables.items():
                if _plain_name(name) == wanted and value.size == count:
                    ids = np.ravel(value[()]).tolist()
                    return [
                        each.decode("utf-8", "replace") if type(each) is bytes else str(each)
                        for each in ids
                    ]
    return []


def _rows(array: Any, part: int | None) -> tuple[list[Any], int]:
    """A function that reads each lead of one record, and their length."""
    records, leads, samples = _axes(array.shape)
    count = 1 if records is None else array.shape[records]
    if (part is None and count != 1) or (part or 0) >= count:
        raise BeatshapeError(f"it holds {count} records; name one by #0 to #{count - 1} after it")
    limits.check_shape(limits.MIN_RATE_HZ, width := 1 if leads is None else array.shape[leads])

    @lru_cache(maxsize=1)
    def block(first: int, last: int) -> np.ndarray:
        where = {records: part or 0, leads: slice(None), samples: slice(first, last)}
        values = np.array(array[tuple(where[axis] for axis in range(len(array.shape)))], float)
        return values.T if leads is not None and leads > samples else np.atleast_2d(values)

    def read(row: int, first: int, last: int) -> np.ndarray:
        return block(first, last)[row]

    return [partial(read, row) for row in range(width)], array.shape[samples]


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of one record. Beside it the file may hold ``fs``, ``leads`` and ``unit``."""
    with _opened(path) as variables:
        signals, rates = _signals(variables), set(_stated(variables, _RATES))
        rate = float(rates.pop()) if len(rates) == 1 else given.fs
        if rate is None:
            header = (
                f", or put its header {path.stem}.hea beside it" if path.suffix == ".mat" else ""
            )
            raise BeatshapeError(f"it states no sampling rate; give --fs{header}")
        if given.fs and abs(rate - given.fs) > 0.01 * rate:
            raise BeatshapeError(f"it says {rate:g} Hz and --fs says {given.fs:g}; drop --fs")
        rows = [
            (name.rpartition("/")[2], read, length)
            for name, array in signals.items()
            for reads, length in [_rows(array, given.part)]
            for read in reads
        ]
        names = [
            name if len(rows) == len(signals) and canonical_lead(name) else "" for name, *_ in rows
        ]
        stated = [str(name).strip() for name in _stated(variables, _NAMES)]
        units = [unit for unit in _stated(variables, _UNITS) if isinstance(unit, str)]
        units = units if len(units) == len(rows) else (units or [""])[:1] * len(rows)
        channels = [
            Channel(name, unit, rate, length, read)
            for name, unit, (_, read, length) in zip(
                stated if len(stated) == len(rows) else names, units, rows, strict=True
            )
        ]
        yield from windows_of(channels, start, duration, given)
