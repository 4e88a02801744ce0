"""Numba's compiled loops, and where their machine code is kept."""

import getpass
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba


def _private_folder() -> str | None:
    """One in the temporary folder that only this user can write to, as its content is run."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"beatshape-compiled-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        state = folder.lstat()
        is_private = state.st_uid == user and not state.st_mode & 0o077
        if stat.S_ISDIR(state.st_mode) and (is_private or os.name == "nt"):
            return str(folder)
    return None


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` with a cache, even if neither the package nor the home can be written to.

    Each way of making an array is compiled apart, so a kernel is given its ``out`` arrays.
    """

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Numba has found no folder
            if folder := _private_folder():
                numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
            return numba.njit(cache=bool(folder), **options)(function)

    return compiled
