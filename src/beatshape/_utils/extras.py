"""The libraries that only an extra installs."""

from importlib.util import find_spec

from beatshape.errors import BeatshapeError


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Refuse a ``purpose`` whose ``modules`` are absent, and say how to get them."""
    if not all(map(find_spec, modules)):
        raise BeatshapeError(
            f"{purpose} needs the extra beatshape[{extra}]; "
            f'run: pip install ".[{extra}]" in the checkout'
        )
