"""A row of single-precision values as fewer bytes, without loss."""

import numpy as np
import pyarrow as pa

_PLAIN, _COMPRESSED, _AS_DIFFERENCES = range(3)
_FEWEST_BYTES = 2048  # a shorter row gains less than the time is worth
_WORTHWHILE = 0.85
_ORDER = 2
_HEAD = 8


def _in_order(bits: np.ndarray) -> np.ndarray:
    """The bits of numbers as integers that rise with the numbers; and back."""
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


def _differences(values: np.ndarray) -> bytes:
    """Those of a smooth curve are small. Like bytes stand together, so the high ones compress."""
    steps = np.diff(_in_order(values.view(np.int32)), _ORDER, prepend=np.zeros(_ORDER, np.int32))
    unsigned = (steps << 1) ^ (steps >> 31)  # a small negative number has no high bits either
    return unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()


def pack(values: np.ndarray, is_smooth: bool) -> np.ndarray:
    """As bytes: the way that they are packed, their number, and the values."""
    values = np.ascontiguousarray(values, np.float32)
    way, content = _PLAIN, values.tobytes()
    if len(content) >= _FEWEST_BYTES:
        smaller = pa.compress(_differences(values) if is_smooth else content, "zstd", asbytes=True)
        if len(smaller) < _WORTHWHILE * len(content):
            way, content = _AS_DIFFERENCES if is_smooth else _COMPRESSED, smaller
    return np.frombuffer(np.array([way, len(values)], np.uint32).tobytes() + content, np.uint8)


def unpack(packed: np.ndarray) -> np.ndarray:
    """The inverse of :func:`pack`."""
    (way, count), content = packed[:_HEAD].view(np.uint32).tolist(), packed[_HEAD:]
    if way != _PLAIN:
        content = np.frombuffer(pa.decompress(content, 4 * count, "zstd"), np.uint8)
    if way != _AS_DIFFERENCES:
        return content.view(np.float32)
    unsigned = np.column_stack([*content.reshape(4, -1)]).view(np.uint32)[:, 0]
    steps = (unsigned >> 1).view(np.int32) ^ -(unsigned & 1).view(np.int32)
    for _ in range(_ORDER):
        steps = steps.cumsum(dtype=np.int32)
    return _in_order(steps).view(np.float32)
