"""The entry point: run one command, and turn bad input into one line."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from typing import Any

from beatshape.cli.arguments import parse
from beatshape.errors import BeatshapeError, BeatshapeWarning

_warned: set[str] = set()


def say(text: str) -> None:
    """A line for the person at the terminal; standard output is kept for tables."""
    print(text, file=sys.stderr, flush=True)


def was_warned_of(note: str) -> bool:
    """Whether this command has shown ``note`` as a warning already."""
    return " ".join(note.split()) in _warned


@contextmanager
def one_line_warnings(already: bool = False) -> Iterator[None]:
    """Show each warning once, as one line, unless that is ``already`` arranged."""

    def show(message: Any, *_: Any) -> None:
        if not was_warned_of(text := " ".join(str(message).split())):
            _warned.add(text)
            say(f"warning: {text}")

    with warnings.catch_warnings():
        if not already:
            _warned.clear()
            warnings.simplefilter("always", BeatshapeWarning)
            # joblib renews a worker that has grown after a large fit, and no work is lost.
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib.externals.loky")
            warnings.showwarning = show  # type: ignore[assignment]
        yield


def _compiled_for(command: str) -> AbstractContextManager[None]:
    if command in ("download", "cache", "simulate"):  # they analyse no record
        return nullcontext()
    from beatshape.cli.compiling import compiling_meanwhile

    return compiling_meanwhile()


def _run(argv: Sequence[str]) -> int:
    with one_line_warnings():
        arguments = parse(argv)
        module, function = arguments.handler.split(":")
        with _compiled_for(function):
            command = getattr(import_module(f"beatshape.cli.{module}"), function)
        return command(arguments) or 0


def main(argv: Sequence[str] | None = None) -> int:
    """Return the exit code: 0, 2 for bad input, or the number of a batch's failed records."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except BeatshapeError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ValueError as error:
        # scikit-learn's refusal of a setting is of both kinds. Anything else is a fault.
        if not isinstance(error, TypeError):
            raise
        cause = str(error)
    say(f"error: {' '.join(cause.split())}")
    return 2


def console() -> int:
    """:func:`main` for a process of its own."""
    # Importing the libraries makes a million objects that live to the end. Collecting among them
    # at the usual pace, and once more at exit, would take a quarter of a short command's time.
    gc.set_threshold(500_000)
    code = main()
    gc.freeze()
    return code
