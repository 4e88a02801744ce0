"""The exception and the warnings that speak to users."""

import warnings
from collections.abc import Iterator


class BeatshapeError(ValueError):
    """Bad input. The message is one line that names the cause and, where known, the remedy."""


class BeatshapeWarning(UserWarning):
    """Something that was worked around and that may change how a result should be read."""


class SimulatedModelWarning(BeatshapeWarning):
    """A model that has seen no real heart is being used."""


def announce(note: str) -> str:
    """Warn with ``note`` and return it, so that it can also stand in the reports."""
    warnings.warn(note, BeatshapeWarning, stacklevel=3)
    return note


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """An error, and each earlier one that led to it."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
