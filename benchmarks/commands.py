"""What a user waits for at the command line, beside the latest release."""

import tempfile
from functools import partial

from timing import Figure, command, copies, race, released, seconds

from beatshape import load_ptb

MANY = 301


def first(data):
    """``predict`` on one record with nothing compiled, as after installing."""
    record = load_ptb(data.ptb).records[0].path

    def predict(environment):
        with tempfile.TemporaryDirectory() as empty:
            command(
                data.scratch,
                "predict",
                record,
                environment=environment | {"NUMBA_CACHE_DIR": empty},
            )

    versions = partial(predict, {}), partial(predict, released(data.scratch))
    yield Figure("first predict", "s", *race(*versions, rounds=2))


def commands(data):
    """``predict`` with the shipped model, and ``--targets all`` beside the usual six."""
    many = copies(load_ptb(data.ptb).records, MANY, data.scratch / "many")
    ways = ([], None), ([], released(data.scratch)), (["--targets", "all"], None)
    runs = [
        partial(command, data.scratch, "predict", "--jobs=1", *flags, records, environment=version)
        for flags, version in ways
        for records in (many / "0", many)
    ]
    times = race(*runs, rounds=2)
    usual, earlier, every = times[::2]
    yield Figure("one record", "s", usual, earlier)
    yield Figure("one record, all targets", "s", every, usual)
    usual, earlier, every = (
        1000 * (b - a) / (MANY - 1) for a, b in zip(times[::2], times[1::2], strict=True)
    )
    yield Figure("each further record", "ms", usual, earlier)
    yield Figure("each further record, all targets", "ms", every, usual)


def compare(data):
    """The default comparison on PTB from a cold store; again; and with one entry more."""
    words = [
        "compare",
        "data=ptb",
        f"data.root={data.ptb}",
        "output=board",
        "beats.cache=board-store",
    ]
    whole, again = (seconds(partial(command, data.scratch, *words)) for _ in range(2))
    yield Figure("a finished comparison again", "s", again, whole)
    added = seconds(partial(command, data.scratch, *words, "compare.also=[variation/auto]"))
    yield Figure("with one entry added", "s", added, whole)
