"""Windows that slide through a record of any length, which is read once from start to end."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records.record import Record, RecordSource

_READ_SECONDS = 60.0
_SHORTEST_STEP = 0.1  # seconds


@dataclass(frozen=True, eq=False)
class _Unreadable(RecordSource):
    """Stands for the rest of a record from where it cannot be read."""

    cause: str

    def windows(self, start: float, duration: float) -> Iterator[Record]:
        raise BeatshapeError(self.cause)


def _slide(source: RecordSource, start: float, duration: float, every: float) -> Iterator[Record]:
    """At the end, a shorter window is given if it is the first, or half of it is yet unseen."""
    held, passed, number = None, 0, 0
    for part in source.windows(start, max(_READ_SECONDS, duration)):
        held = part if held is None else replace(part, signal=np.hstack([held.signal, part.signal]))
        length = round(duration * held.fs)
        while (first := round(number * every * held.fs) - passed) + length <= held.signal.shape[1]:
            yield replace(held, signal=held.signal[:, first : first + length])
            number += 1
        done = min(first, held.signal.shape[1] - 1)
        held, passed = replace(held, signal=held.signal[:, done:]), passed + done
    if held is None:
        raise BeatshapeError(f"the record has no samples from {start:g} s on")
    rest = held.signal[:, first - done :]
    if not number or rest.shape[1] / held.fs - max(0, duration - every) >= duration / 2:
        yield replace(held, signal=rest)


def sliding_windows(
    source: RecordSource, start: float, duration: float, every: float
) -> Iterator[tuple[float, RecordSource]]:
    """Each window's start in seconds, and the window. If reading fails, the last one says why."""
    if not (isinstance(every, int | float) and _SHORTEST_STEP <= every < np.inf):
        raise BeatshapeError(
            f"the step between windows (every) must be {_SHORTEST_STEP} s or more, not {every!r}"
        )
    number = 0
    try:
        for window in _slide(source, start, duration, every):
            yield round(start + number * every, 6), window
            number += 1
    except BeatshapeError as error:
        yield round(start + number * every, 6), _Unreadable(str(error), id=source.id)
