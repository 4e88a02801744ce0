"""The arguments of the commands that read records, such as predict and measure."""

import argparse

from beatshape.cli.arguments.values import comma_list, positive


def add_options(commands: dict[str, argparse.ArgumentParser]) -> None:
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
        type=positive,
        help="the sampling rate in hertz, if the file does not state it",
    )
    add(readers, "--unit", help="mV, uV or V, if the file does not state its unit")
    add(
        readers,
        "--channels",
        type=comma_list,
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
        type=positive,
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
        type=comma_list,
        metavar="NAMES",
        help="the findings to list: all, rhythm, form, diagnostic, or names such as AFIB,CRBBB "
        "(default: the five superclasses and acute_MI)",
    )
    add(
        "predict measure explain",
        "--every",
        type=positive,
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
        type=comma_list,
        help="the leads to use, such as I,II (default: all twelve)",
    )
    add(
        "explain",
        "--leads",
        type=comma_list,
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
