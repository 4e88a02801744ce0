"""A row of a reproduction's table."""

from pathlib import Path
from typing import NamedTuple

from beatshape.datasets import Dataset, load_ptb
from beatshape.errors import announce

SIMULATED = "simulated"


class Claim(NamedTuple):
    """What a paper says, what we get, and on which data."""

    claim: str
    published: str
    ours: str
    verdict: str
    data: str


Reproduction = tuple[list[Claim], bytes]


def verdict(holds: object) -> str:
    """The verdict on a claim that can be tested as it stands."""
    return "reproduced" if holds else "not reproduced"


def needs_ptb(claim: str, published: str) -> Claim:
    """The row of a claim that could not be tested."""
    return Claim(claim, published, "", "not run: needs PTB", "")


def counts(data: Dataset) -> str:
    """The data's name and size."""
    return f"{data.name}, {len(data.records)} records of {len(set(data.patients))} patients"


def load_ptb_if_present(root: str) -> Dataset | None:
    """PTB, or None with a warning that says how to get it."""
    if Path(root).expanduser().is_dir():
        return load_ptb(root)
    announce(
        f"there is no PTB at {root}, so the experiments that need it are not run; "
        "run 'beatshape download ptb', or give --ptb"
    )
    return None
