"""Every command's arguments. It imports nothing heavy, so that help is instant."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from beatshape.cli.arguments import experiments, linking, records, utilities
from beatshape.errors import BeatshapeError
from beatshape.version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise BeatshapeError(f"{message}; see '{self.prog} --help'")


def _commands() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(
        prog="beatshape",
        description="Heartbeat shape features, and models of any outcome. "
        "Research software, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands: dict[str, argparse.ArgumentParser] = {}
    for name, module, summary in (
        ("run", "run", "evaluate one model on held-out patients, then train and save it"),
        ("compare", "compare", "rank sets of features and models on the same folds"),
        ("tune", "tune", "tune a model by nested cross-validation; run it again to resume"),
        (
            "validate",
            "validate",
            "score a trained model on new data, and optionally recalibrate it",
        ),
        ("screen", "screen", "test each feature for an association with the outcome"),
        ("download", "sources", "fetch and verify PTB or PTB-XL"),
        ("index", "linking", "list a folder's records with their patients and times"),
        ("link", "linking", "join a dated table, such as lab results, to the output of index"),
        ("predict", "predict", "apply the shipped model, or a saved one, to records"),
        ("extract", "tables", "write a table of features, with a row for each record"),
        ("measure", "measuring", "measure the heart rate, the intervals and the axes"),
        ("beats", "measuring", "list every beat with its landmarks"),
        ("distance", "tables", "give the spiral-beam distance from one record to some others"),
        ("types", "tables", "follow a lead's topological type through records or beats"),
        ("explain", "pages", "write an HTML page with one record's ECG, prediction and evidence"),
        ("cache", "cache", "show the size of the feature cache, or clear it"),
        ("simulate", "sources", "write simulated WFDB records"),
        ("reproduce", "pages", "rerun the papers' experiments"),
    ):
        commands[name] = group.add_parser(
            name,
            help=summary,
            description=summary,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        commands[name].set_defaults(handler=f"{module}:{name}")
    return parser, commands


def parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The program's parser, and each command's."""
    parser, commands = _commands()
    for group in (records, linking, experiments, utilities):
        group.add_options(commands)
    return parser, commands


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The arguments, with ``handler`` naming the command's function and ``argv`` kept."""
    parser, commands = parsers()
    if not argv or argv[0] not in commands:
        return parser.parse_args(argv or ["--help"])
    # Intermixed, so that flags may stand between overrides or records.
    return commands[argv[0]].parse_intermixed_args(argv[1:], argparse.Namespace(argv=list(argv)))
