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

settings that choose among options, as in model=svm:
  data        simulated (default), ptb, ptbxl, folder, challenge
  test        a second database, on which the model is tested
  extra       a database that is added to every training set
  features    join several with +, as in clinical+rhythm
              sets: lean (default), full, compact, shapes, all
              the five methods: topology, spiral, knmk, phase, skeleton
              only as published: papers, topology_paper and so on
              others: clinical, criteria, injury, stemi, variation,
                rhythm, beat_to_beat, change, waveform, wavelet,
                minirocket, demographics
              your own columns: covariates, table
  model       auto (default), ensemble, territories, blend, extra_trees,
              gradient_boosting, logistic, svm, lda, knn, stack,
              lead_vote, ridge, resnet, score, cox
  evaluation  kfold (default), leave_one_out, official, by_group,
              by_date, given
  search      models (default), full
  tracking    local (default), server, none
  compute     local (default), dask
  experiment  quick, limb_leads, lead_ii, transfer, leaderboard

'--cfg job' prints every setting with its value."""

_VALIDATE_HELP = """\
examples:
  beatshape validate data=folder data.root=DIR data.target=COLUMN target=MI
  beatshape validate data=ptb trained=outputs/mine
  beatshape validate data=ptb trained=[outputs/mine,shipped]
  beatshape validate data=ptb recalibrate=true decision.sensitivity=0.9

keys:
  trained      the output folder of a run, or a list of them;
               by default the model that comes with beatshape
  target       which of the model's targets to score against the
               data's outcome, if their names differ
  recalibrate  also save a copy of the model that is calibrated
               to this data

The settings data, evaluation, tracking and compute are as for run."""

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


def _add_record_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    def add(names: str, *flags: str, **options: object) -> None:
        for name in names.split():
            commands[name].add_argument(*flags, **options)  # type: ignore[arg-type]

    add("distance explain", "record", metavar="RECORD", help="a file, with or without .hea")
    add("distance", "references", nargs="+", metavar="REFERENCE", help="files or folders")
    for names, count in (("predict measure beats types", "+"), ("extract", "*")):
        add(names, "records", nargs=count, metavar="RECORD", help="files or folders")
    readers = "index predict extract measure beats types distance explain"
    add(
        readers,
        "--fs",
        type=_positive,
        help="the sampling rate in hertz, if the file does not state it",
    )
    add(readers, "--unit", help="mV, uV or V, if the file does not state its unit")
    add(
        readers,
        "--channels",
        type=_names,
        help="the leads in order, such as I,II, if the file does not name them",
    )
    add(
        "predict extract measure types distance explain",
        "--start",
        type=float,
        help="seconds to skip at the start of each record (default: 0)",
    )
    add(
        "predict extract explain",
        "--windows",
        type=int,
        help="take each feature's median over up to this many windows (default: 1)",
    )
    add(
        "extract measure types distance",
        "--duration",
        type=_positive,
        default=10.0,
        help="the length of the analysed window in seconds (default: 10)",
    )
    add(
        "predict explain",
        "--model",
        metavar="DIR",
        help="the output folder of a run (default: the model that comes with beatshape)",
    )
    add(
        "predict explain",
        "--covariates",
        action="append",
        metavar="FILE",
        help="a table with each record's covariates, if the model uses any",
    )
    add(
        "predict extract",
        "--index",
        metavar="FILE",
        help="the output of index, which features=change needs to find earlier records",
    )
    add(
        "explain",
        "--previous",
        metavar="FILE",
        help="an earlier record of the same patient, to show what has changed",
    )
    add("explain", "--target", help="the finding to explain, such as MI or AFIB")
    add(
        "predict",
        "--targets",
        type=_names,
        metavar="NAMES",
        help="the findings to list: all, rhythm, form, diagnostic, or names such as AFIB,CRBBB "
        "(default: the five superclasses and acute_MI)",
    )
    add(
        "predict measure explain",
        "--every",
        type=_positive,
        metavar="SECONDS",
        help="go through the whole record, with a new window every so many seconds",
    )
    add(
        "predict explain validate",
        "--trust",
        action="append",
        default=[],
        metavar="CLASS",
        help="allow the saved model to load this class of yours, written as module.Class",
    )
    add(
        "extract",
        "--features",
        default="all",
        metavar="NAME",
        help="feature families, such as topology+phase (default: all, the five published methods)",
    )
    add(
        "extract",
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder with your own Hydra configs",
    )
    add(
        "extract",
        "--leads",
        type=_names,
        help="the leads to use, such as I,II (default: all twelve)",
    )
    add(
        "explain",
        "--leads",
        type=_names,
        default=[],
        help="the leads in which to draw the five methods (default: II)",
    )
    add(
        "predict extract",
        "--cache",
        metavar="DIR",
        help="a folder in which to keep the features for later runs",
    )
    add(
        "predict extract measure",
        "--jobs",
        type=int,
        default=-1,
        help="the number of processes (default: one for each core)",
    )
    add(
        "index link predict extract measure beats types distance",
        "--output",
        metavar="FILE",
        help="a .csv or .parquet file to write (default: standard output)",
    )
    add(
        "explain",
        "--output",
        metavar="FILE.html",
        help="the page to write (default: the record's name with .html)",
    )
    for name, flag, summary in (
        ("extract", "--list-columns", "list the columns with their units and meanings, and stop"),
        ("extract", "--legacy-measurements", "use the landmarks and criteria from before 1.3"),
        ("measure", "--amplitudes", "add each lead's P, Q, R, S, ST and T in millivolts"),
        ("beats", "--intervals", "add each beat's RR, PR, QRS and QT in milliseconds"),
    ):
        add(name, flag, action="store_true", help=summary)
    add("beats", "--annotations", metavar="DIR", help="also write WFDB annotations here")
    add(
        "distance",
        "--detail",
        choices=("medium", "high"),
        default="high",
        help="the resolution of the beams (default: high)",
    )
    add(
        "distance",
        "--lift",
        type=float,
        default=0.1,
        help="how far to lift the beat above zero, as a share of its range (default: 0.1)",
    )
    add("types", "--lead", default="II", help="the lead to follow (default: II)")
    add(
        "types",
        "--per-beat",
        action="store_true",
        help="write a row for each beat instead of each record",
    )


def _add_linking_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    add = commands["index"].add_argument
    add("folder", metavar="FOLDER", help="a folder or a zip of recordings")
    add(
        "--list",
        metavar="FILE",
        help="a table of the records' patients and times (default: record_list.csv in FOLDER)",
    )
    for name in ("record", "patient", "time"):
        add(f"--{name}", metavar="COLUMN", help=f"the column of --list that holds the {name}s")

    commands["link"].epilog = _LINK_HELP
    add = commands["link"].add_argument
    add("index", metavar="INDEX", help="the output of index, or of an earlier link")
    add("table", metavar="TABLE", help="a table with a patient and usually a time in each row")
    add("--patient", metavar="COLUMN", help="the column of TABLE that holds the patient ids")
    add("--time", metavar="COLUMN", help="the column of TABLE that holds the dates or times")
    add(
        "--how",
        choices=("nearest", "before", "after", "during", "patient", "first", "last", "follow-up"),
        metavar="HOW",
        help="which row to join to each ECG; see below (default: nearest with --time, "
        "else patient)",
    )
    add(
        "--within",
        metavar="SPAN",
        help="the longest allowed time between ECG and row, such as 6h or 30d",
    )
    add(
        "--end",
        metavar="COLUMN",
        help="the column that holds the end of a stay or of follow-up; for follow-up, also a date",
    )
    add(
        "--beyond",
        metavar="SPAN",
        help="how long events are still recorded after --end, such as 1y",
    )
    add(
        "--blanking",
        metavar="SPAN",
        help="count an event this soon after the ECG as already present, such as 7d",
    )
    add(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUES",
        help="use only the rows with these values, such as itemid=50971",
    )
    add(
        "--columns",
        type=_names,
        metavar="NAMES",
        help="the columns to add; k=valuenum adds valuenum under the name k (default: all)",
    )
    add("--name", help="a name for the new column of the time gap, or for the event")
    add("--matched-only", action="store_true", help="leave out the records that match no row")
    add(
        "--keep",
        choices=("first", "last", "nearest"),
        help="keep only this one ECG of each patient",
    )
    add(
        "--per",
        choices=("patient", "event"),
        default="patient",
        help="with event, --keep keeps one ECG for each row of TABLE (default: patient)",
    )
    add(
        "--timezone",
        metavar="ZONE",
        help="the time zone of times that do not state one, such as Europe/Berlin",
    )
    add("--encoding", help="the encoding of text files that are not UTF-8, such as cp1251")


def _add_other_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    for name in ("run", "compare", "tune", "screen", "validate"):
        commands[name].epilog = (
            _VALIDATE_HELP if name == "validate" else _OVERRIDES_HELP.format(name)
        )
        add = commands[name].add_argument
        add(
            "overrides",
            nargs="*",
            metavar="KEY=VALUE",
            help="settings to change, as Hydra overrides",
        )
        add(
            "-m",
            "--multirun",
            action="store_true",
            help="run one job for each combination of comma-separated values",
        )
        add("-c", "--cfg", choices=("job", "hydra", "all"), help="print the configuration and stop")
        add(
            "--config-dir",
            action="append",
            default=[],
            metavar="DIR",
            help="a folder with your own Hydra configs",
        )

    add = commands["download"].add_argument
    add("database", choices=("ptb", "ptbxl"))
    add("--to", metavar="DIR", help="the folder to fill (default: data/ptb or data/ptbxl)")
    add(
        "--rate",
        type=int,
        choices=(100, 500),
        default=100,
        help="the sampling rate of PTB-XL's files in hertz (default: 100)",
    )
    add("--url", help="the address of a mirror to use instead of PhysioNet")
    add("--jobs", type=_count, default=8, help="how many files to fetch at once (default: 8)")

    add = commands["cache"].add_argument
    add("folder", nargs="?", metavar="DIR", help="the cache's folder (default: .beatshape-cache)")
    add("--cache", metavar="DIR", help="another way to give that folder")
    add(
        "--family",
        type=_names,
        default=[],
        metavar="NAME",
        help="only these feature families, such as knmk,phase",
    )
    add(
        "--clear",
        action="store_true",
        help="delete the cached features; they are computed again when needed",
    )

    add = commands["simulate"].add_argument
    add(
        "--output",
        default="data/simulated",
        metavar="DIR",
        help="the folder to write (default: data/simulated)",
    )
    add(
        "--model",
        choices=("gaussian", "soliton"),
        default="gaussian",
        help="the model of the heart (default: gaussian)",
    )
    add(
        "--pulse",
        choices=("gaussian", "soliton"),
        default="soliton",
        help="the shape of the soliton model's pulses (default: soliton)",
    )
    add(
        "--patients",
        type=_count,
        default=10,
        help="the number of patients, with one record each (default: 10)",
    )
    add(
        "--duration",
        type=_positive,
        default=10.0,
        help="each record's length in seconds (default: 10)",
    )
    add("--fs", type=_positive, default=500.0, help="the sampling rate in hertz (default: 500)")
    add("--heart-rate", type=_positive, help="beats a minute (default: drawn for each patient)")
    for noise, size in (("drift", 0.1), ("mains", 0.01), ("random", 0.012), ("impulse", 0.0)):
        add(
            f"--{noise}",
            type=float,
            default=size,
            metavar="MV",
            help=f"the size of this kind of noise in mV (default: {size})",
        )
    add("--seed", type=_seed, default=0, help="the seed of the random numbers (default: 0)")

    add = commands["reproduce"].add_argument
    add(
        "name",
        nargs="?",
        choices=("topology", "spiral", "knmk", "phase", "skeleton"),
        help="the paper (default: all five)",
    )
    add(
        "--ptb",
        default="data/ptb",
        metavar="DIR",
        help="the folder of the PTB database (default: data/ptb)",
    )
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
