"""Saying how far a long job is: a bar on a terminal, and a plain line now and then in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from threading import Event, Thread
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_SECONDS_BETWEEN_LINES = 30.0


def _with_lines(items: Iterable[Item], label: str, total: int, done: int) -> Iterator[Item]:
    began, before, ended = time.monotonic(), done, Event()

    def write_lines() -> None:  # in a thread, as one item may take many minutes
        while not ended.wait(_SECONDS_BETWEEN_LINES):
            spent = time.monotonic() - began
            line = f"{label}: {done} of {total} after {tqdm.format_interval(spent)}"
            if done > before:
                line += (
                    f", about {tqdm.format_interval(spent * (total - done) / (done - before))} left"
                )
            print(line, file=sys.stderr, flush=True)

    Thread(target=write_lines, daemon=True).start()
    try:
        for item in items:
            yield item
            done += 1
    finally:
        ended.set()


def with_progress(
    items: Iterable[Item], label: str, total: int, shown: bool, done: int = 0
) -> Iterator[Item]:
    """The ``items``, which bring a job from ``done`` to ``total``."""
    if not shown:
        yield from items
    elif sys.stderr.isatty():
        yield from tqdm(items, label, total, initial=done, leave=None, mininterval=1, ncols=80)
    else:
        yield from _with_lines(items, label, total, done)
