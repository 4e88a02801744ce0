"""Every command's arguments. It imports nothing heavy, so that help is instant."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from beatshape.errors import BeatshapeError
from beatshape.version import __version__

_OVERRIDES_HELP = """\
examples:
  beatshape {0} data=ptb data.root=DIR output=OUT
  beatshape {0} data=folder data.root=DIR data.target=COLUMN
  beatshape {0} data=folder data.root=DIR data.target=died \\
      data.time=days data.horizon=365
  beatshape {0} features=topology+phase model=svm evaluation.repeats=5
  beatshape {0} --multirun model=logistic,svm

groups:
  data        simulated (default), ptb, ptbxl, folder, challenge
  test        the same: a second database to test on
  extra       the same: one to add to every training set
  features    lean, full, compact, shapes, all, topology, spiral, knmk,
              phase, skeleton, clinical, criteria, injury, variation,
              rhythm, beat_to_beat, waveform, wavelet, demographics,
              minirocket, change;
              your own columns: covariates, table; as published: papers,
              topology_paper, spiral_paper and so on
  model       auto (default), ensemble, territories, blend, extra_trees,
              gradient_boosting, logistic, svm, lda, knn, stack,
              lead_vote, ridge, resnet, score, cox
  evaluation  kfold (default), leave_one_out, official, by_group,
              by_date, given
  search      models (default), full
  tracking    local (default), server, none
  compute     local (default), dask
  experiment  quick, limb_leads, lead_ii, transfer, leaderboard

'--cfg job' prints every key."""

_VALIDATE_HELP = """\
examples:
  beatshape validate data=folder data.root=DIR data.target=COLUMN target=MI
  beatshape validate data=ptb trained=outputs/mine
  beatshape validate data=ptb trained=[outputs/mine,shipped]
  beatshape validate data=ptb recalibrate=true decision.sensitivity=0.9

keys:
  trained      a run's folder, or several; by default the shipped model
  target       the model's target that answers the data's
  recalibrate  also write model/, with this data's probabilities

The groups data, evaluation, tracking and compute are as for run."""

_LINK_HELP = """\
--how:
  nearest     the row nearest in time to the ECG
  before      the last row before it, as for a covariate
  after       the first row after it
  during      the stay that contains it, from --time to --end
  patient     the patient's only row
  first, last the patient's first or last row
  follow-up   whether an event came after it, and after how many days

examples:
  beatshape link index.csv labevents.csv --time charttime --within 6h \\
      --where itemid=50971 --columns potassium=valuenum --output cohort.csv
  beatshape link index.csv deaths.csv --how follow-up --time dod \\
      --end 2024-12-31 --name died --keep first --output cohort.csv"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise BeatshapeError(f"{message}; see '{self.prog} --help'")


def _positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError
    return float(text)


def _count(text: str) -> int:
    _positive(text)
    return int(text)


def _seed(text: str) -> int:
    if int(text) < 0:
        raise ValueError
    return int(text)


def _names(text: str) -> list[str]:
    return text.split(",")


# argparse puts these in its message: "invalid positive number value: 'x'".
_positive.__name__, _count.__name__, _seed.__name__ = "positive number", "count", "seed"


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
        ("run", "run", "evaluate one pipeline by patient, and save it"),
        ("compare", "compare", "rank feature families and models on identical folds"),
        ("tune", "tune", "tune a pipeline with nested folds; run again to resume"),
        ("validate", "validate", "score a trained model as it is, and recalibrate it"),
        ("screen", "screen", "test each feature against the outcome, by patient"),
        ("download", "sources", "fetch and verify PTB or PTB-XL"),
        ("index", "linking", "list a folder's records with their patients and times"),
        ("link", "linking", "add a dated table's columns to those records"),
        ("predict", "predict", "apply the shipped model, or a saved one, to records"),
        ("extract", "tables", "write the features that need no training"),
        ("measure", "measuring", "measure the heart rate, the intervals and the axes"),
        ("beats", "measuring", "list every beat with its landmarks"),
        ("distance", "tables", "spiral-beam distance from a record to references"),
        ("types", "tables", "follow a lead's topological type through records or beats"),
        ("explain", "pages", "write a page of one record's answer, evidence and figures"),
        ("cache", "cache", "show the feature store's size by family, or clear it"),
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


def _add_record_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    def add(names: str, *flags: str, **options: object) -> None:
        for name in names.split():
            commands[name].add_argument(*flags, **options)  # type: ignore[arg-type]

    add("distance explain", "record", metavar="RECORD", help="a file, with or without .hea")
    add("distance", "references", nargs="+", metavar="REFERENCE", help="files or folders")
    for names, count in (("predict measure beats types", "+"), ("extract", "*")):
        add(names, "records", nargs=count, metavar="RECORD", help="files or folders")
    readers = "index predict extract measure beats types distance explain"
    add(readers, "--fs", type=_positive, help="hertz, for a file that states no rate")
    add(readers, "--unit", help="mV, uV or V, for a file that states none")
    add(readers, "--channels", type=_names, help="such as I,II, for a file that names no lead")
    add(
        "predict extract measure types distance explain",
        "--start",
        type=float,
        help="seconds to skip",
    )
    add(
        "predict extract explain",
        "--windows",
        type=int,
        help="use up to so many windows of a long record, by each feature's median (1)",
    )
    add(
        "extract measure types distance",
        "--duration",
        type=_positive,
        default=10.0,
        help="seconds (10)",
    )
    add("predict explain", "--model", metavar="DIR", help="a run's folder (the shipped model)")
    add(
        "predict explain",
        "--covariates",
        action="append",
        metavar="FILE",
        help="a table by record of the other columns that the model reads",
    )
    add("predict extract", "--index", metavar="FILE", help="patients and times, for change")
    add("explain", "--previous", metavar="FILE", help="the patient's earlier record, to compare")
    add("explain", "--target", help="the answer to explain, such as MI or AFIB")
    add(
        "predict",
        "--targets",
        type=_names,
        metavar="NAMES",
        help="all, rhythm, form, diagnostic, or names such as AFIB,CRBBB (the usual six)",
    )
    add(
        "predict measure explain",
        "--every",
        type=_positive,
        metavar="SECONDS",
        help="answer for a window this often, through the whole record",
    )
    add(
        "predict explain validate",
        "--trust",
        action="append",
        default=[],
        metavar="CLASS",
        help="a class of yours in the model",
    )
    add("extract", "--features", default="all", metavar="NAME", help="such as topology+phase (all)")
    add(
        "extract",
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="your own configs",
    )
    add("extract", "--leads", type=_names, help="such as I,II (all twelve)")
    add("explain", "--leads", type=_names, default=[], help="leads to draw each method for (II)")
    add("predict extract", "--cache", metavar="DIR", help="a feature store (none)")
    add("predict extract measure", "--jobs", type=int, default=-1, help="processes (one per core)")
    add(
        "index link predict extract measure beats types distance",
        "--output",
        metavar="FILE",
        help=".csv or .parquet (standard output)",
    )
    add("explain", "--output", metavar="FILE.html", help="the page (the record's name)")
    for name, flag, summary in (
        ("extract", "--list-columns", "list the columns with their units and meanings, and stop"),
        ("extract", "--legacy-measurements", "use the landmarks and criteria from before 1.3"),
        ("measure", "--amplitudes", "add each lead's P, Q, R, S, ST and T in millivolts"),
        ("beats", "--intervals", "add each beat's RR, PR, QRS and QT in milliseconds"),
    ):
        add(name, flag, action="store_true", help=summary)
    add("beats", "--annotations", metavar="DIR", help="also write WFDB annotations here")
    add("distance", "--detail", choices=("medium", "high"), default="high")
    add("distance", "--lift", type=float, default=0.1, help="share of the beat's range (0.1)")
    add("types", "--lead", default="II", help="(II)")
    add("types", "--per-beat", action="store_true", help="a row per beat, not per record")


def _add_linking_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    add = commands["index"].add_argument
    add("folder", metavar="FOLDER", help="a folder or a zip of recordings")
    add("--list", metavar="FILE", help="a table of their patients and times (record_list.csv)")
    for name in ("record", "patient", "time"):
        add(f"--{name}", metavar="COLUMN", help=f"the list's column of the {name}s")

    commands["link"].epilog = _LINK_HELP
    add = commands["link"].add_argument
    add("index", metavar="INDEX", help="the output of index, or of an earlier link")
    add("table", metavar="TABLE", help="rows by patient and time")
    add("--patient", metavar="COLUMN", help="the table's column of the patients")
    add("--time", metavar="COLUMN", help="the table's column of the times")
    add(
        "--how",
        choices=("nearest", "before", "after", "during", "patient", "first", "last", "follow-up"),
        metavar="HOW",
        help="which row; see below (nearest, or without --time, patient)",
    )
    add("--within", metavar="SPAN", help="the longest gap, such as 6h or 30d")
    add("--end", metavar="COLUMN", help="when a stay or follow-up ends; for the latter also a date")
    add("--beyond", metavar="SPAN", help="how long follow-up goes on past --end")
    add("--blanking", metavar="SPAN", help="an event this soon after the ECG was already there")
    add("--where", action="append", default=[], metavar="COLUMN=VALUES", help="only such rows")
    add("--columns", type=_names, metavar="NAMES", help="to add, such as flag,k=valuenum (all)")
    add("--name", help="of the gap's column, or of the event")
    add("--matched-only", action="store_true", help="leave out the records without a row")
    add("--keep", choices=("first", "last", "nearest"), help="only this ECG of each patient")
    add("--per", choices=("patient", "event"), default="patient", help="or of each linked row")
    add("--timezone", metavar="ZONE", help="of times that state none, such as Europe/Berlin")
    add("--encoding", help="the code page of text files, such as cp1251")


def _add_other_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    for name in ("run", "compare", "tune", "screen", "validate"):
        commands[name].epilog = (
            _VALIDATE_HELP if name == "validate" else _OVERRIDES_HELP.format(name)
        )
        add = commands[name].add_argument
        add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
        add("-m", "--multirun", action="store_true", help="one job per combination of a,b values")
        add("-c", "--cfg", choices=("job", "hydra", "all"), help="print the configuration and stop")
        add("--config-dir", action="append", default=[], metavar="DIR", help="your own configs")

    add = commands["download"].add_argument
    add("database", choices=("ptb", "ptbxl"))
    add("--to", metavar="DIR", help="(data/ptb or data/ptbxl)")
    add("--rate", type=int, choices=(100, 500), default=100, help="of PTB-XL (100)")
    add("--url", help="a mirror of the database's folder")
    add("--jobs", type=_count, default=8, help="files at once (8)")

    add = commands["cache"].add_argument
    add("folder", nargs="?", metavar="DIR", help="(.beatshape-cache)")
    add("--cache", metavar="DIR", help="the same, as the other commands name it")
    add("--family", type=_names, default=[], metavar="NAME", help="only these, such as knmk,phase")
    add("--clear", action="store_true", help="delete it; it is computed again when needed")

    add = commands["simulate"].add_argument
    add("--output", default="data/simulated", metavar="DIR", help="(data/simulated)")
    add("--model", choices=("gaussian", "soliton"), default="gaussian", help="the generator")
    add("--pulse", choices=("gaussian", "soliton"), default="soliton", help="of the soliton model")
    add("--patients", type=_count, default=10, help="with a record each (10)")
    add("--duration", type=_positive, default=10.0, help="seconds (10)")
    add("--fs", type=_positive, default=500.0, help="hertz (500)")
    add("--heart-rate", type=_positive, help="beats a minute")
    for noise, size in (("drift", 0.1), ("mains", 0.01), ("random", 0.012), ("impulse", 0.0)):
        add(f"--{noise}", type=float, default=size, metavar="MV", help=f"noise ({size})")
    add("--seed", type=_seed, default=0)

    add = commands["reproduce"].add_argument
    add(
        "name", nargs="?", choices=("topology", "spiral", "knmk", "phase", "skeleton"), help="(all)"
    )
    add("--ptb", default="data/ptb", metavar="DIR", help="a copy of PTB (data/ptb)")
    add("--output", metavar="DIR", help="also write each table and figure here")


def parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The program's parser, and each command's."""
    parser, commands = _commands()
    _add_record_options(commands)
    _add_linking_options(commands)
    _add_other_options(commands)
    return parser, commands


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The arguments, with ``handler`` naming the command's function and ``argv`` kept."""
    parser, commands = parsers()
    if not argv or argv[0] not in commands:
        return parser.parse_args(argv or ["--help"])
    # Intermixed, so that flags may stand between overrides or records.
    return commands[argv[0]].parse_intermixed_args(argv[1:], argparse.Namespace(argv=list(argv)))
