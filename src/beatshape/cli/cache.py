"""``beatshape cache``."""

from argparse import Namespace
from pathlib import Path

from beatshape.cli.main import say
from beatshape.cli.terminal import show
from beatshape.errors import BeatshapeError
from beatshape.extraction.cache import store


def cache(arguments: Namespace) -> None:
    """``family,entries,files,megabytes`` of the store, or of what was cleared from it."""
    folder = arguments.folder or arguments.cache or ".beatshape-cache"
    if (arguments.folder or arguments.cache) and not Path(folder).expanduser().is_dir():
        raise BeatshapeError(f"there is no feature store in {folder}")
    table, names = store.contents(folder), arguments.family
    if unknown := [name for name in names if name not in set(table["family"])]:
        held = ", ".join(table["family"]) or "nothing"
        raise BeatshapeError(f"{folder} holds no {unknown[0]}; it holds {held}")
    table = table[table["family"].isin(names)] if names else table
    if arguments.clear:
        store.clear(folder, names)
    show(table, "%.1f")
    size = f"{table['megabytes'].sum():.1f} MB in {table['files'].sum()} files"
    say(f"Cleared {size} from {folder}" if arguments.clear else f"{folder}: {size}")
