"""The entry point: run one command, and turn bad input into one line."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from beatshape.cli.arguments import parse
from beatshape.cli.deferred import defer
from beatshape.errors import BeatshapeError, BeatshapeWarning


def say(text: str) -> None:
    """A line for the person at the terminal; standard output is kept for tables."""
    print(text, file=sys.stderr, flush=True)


@contextmanager
def one_line_warnings(already: bool = False) -> Iterator[None]:
    """Show each warning once, as one line, unless that is ``already`` arranged."""
    shown = set()

    def show(message: Any, *_: Any) -> None:
        if (text := " ".join(str(message).split())) not in shown:
            shown.add(text)
            say(f"warning: {text}")

    with warnings.catch_warnings():
        if not already:
            warnings.simplefilter("always", BeatshapeWarning)
            # joblib renews a worker that has grown after a large fit, and no work is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            warnings.showwarning = show  # type: ignore[assignment]
        yield


def _run(argv: Sequence[str]) -> int:
    with one_line_warnings():
        arguments = parse(argv)
        module, function = arguments.handler.split(":")
        return getattr(import_module(f"beatshape.cli.{module}"), function)(arguments) or 0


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
        # scikit-learn's word on a setting is bad input too; anything else is a fault to show whole.
        if type(error).__name__ != "InvalidParameterError" and "n_neighbors" not in str(error):
            raise
        cause = str(error)
    say(f"error: {' '.join(cause.split())}")
    return 2


def _leave(codes: list[int]) -> None:
    """The last exit handler. Freeing every module after it would take a tenth of a second."""
    if codes:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(codes[0])


def console() -> int:
    """:func:`main` for a process of its own."""
    # Importing the libraries makes a million objects that live to the end. Collecting among them
    # at the usual pace, and once more at exit, would take a quarter of a short command's time.
    gc.set_threshold(500_000)
    codes: list[int] = []
    if sys.argv[1:2] == ["predict"] and not any(word.startswith("--t") for word in sys.argv):
        # People wait for it, and without --trust it runs no code of theirs.
        defer("scipy.stats")  # scikit-learn imports it, and it would take a quarter of the time
        atexit.register(_leave, codes)
    codes.append(main())
    gc.freeze()
    return codes[0]
