"""Choosing the windows of a record that are analysed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from beatshape.beats.beats import Beats
from beatshape.errors import BeatshapeError
from beatshape.records import Record, RecordSource

# A long recording whose first window is unusable, as after a flat start, gets this many more.
_SPARE_WINDOWS = 5
_NEARLY_WHOLE = 0.9


class Analysed(NamedTuple):
    """A ``window`` and its ``beats``. ``is_later`` says that those before it were unusable."""

    window: Record
    beats: Beats
    is_later: bool
    mostly_unread: bool

    @property
    def warnings(self) -> list[str]:
        later = f"analysed from {self.beats.start:g} s on; what lies before is unusable"
        return [later, *self.beats.warnings] if self.is_later else list(self.beats.warnings)


def _mostly_unread(later: Iterator[Record], start: float, duration: float, count: int) -> bool:
    """Whether more lies before ``start`` and after ``count`` windows than in those windows."""
    unread = start
    with suppress(BeatshapeError):  # damage further on does not concern these windows
        for window in islice(later, count - 1, 2 * count):
            unread += window.duration
    return unread > count * duration


def first_usable(
    source: RecordSource,
    start: float,
    duration: float,
    analyse: Callable[..., Beats],
    count: int = 1,
) -> Analysed:
    """The first window from ``start`` on that ``analyse(window, start=…)`` does not refuse.

    ``count`` is how many windows will be read in all.
    """
    windows, refusal = source.windows(start, duration), None
    for index, window in enumerate(islice(windows, 1 + _SPARE_WINDOWS)):
        begins = start + index * duration
        try:
            beats = analyse(window, start=begins)
        except BeatshapeError as error:
            refusal = refusal or error
            continue
        return Analysed(window, beats, index > 0, _mostly_unread(windows, begins, duration, count))
    raise refusal or BeatshapeError(f"the record has no samples from {start:g} s on")


def usable_until(
    source: RecordSource, start: float, end: float, duration: float, analyse: Callable[..., Beats]
) -> Iterator[Beats]:
    """The beats of each whole window between two times that is not refused."""
    count = max(0, round((end - start) / duration))
    with suppress(BeatshapeError):  # the record ends, or is damaged from there on
        for index, window in enumerate(islice(source.windows(start, duration), count)):
            # A shorter rest would give other values to whatever counts beats.
            if window.duration >= _NEARLY_WHOLE * duration:
                with suppress(BeatshapeError):
                    yield analyse(window, start=start + index * duration)


def unread_note(records: Sequence[str], duration: float, windows: int = 1) -> str:
    """What is said of records that are mostly unread after so many ``windows``."""
    seconds = duration * windows
    which = records[0] if len(records) == 1 else f"{len(records)} records, such as {records[0]},"
    return (
        f"Most of {which} went unread: the answer is for {seconds:g} s. --every {duration:g} "
        "answers for every window, and --windows joins several in one answer."
    )
