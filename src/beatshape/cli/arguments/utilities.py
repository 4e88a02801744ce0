"""The arguments of download, cache, simulate and reproduce."""

import argparse

from beatshape.cli.arguments.values import comma_list, count, positive, seed


def add_options(commands: dict[str, argparse.ArgumentParser]) -> None:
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
    add("--jobs", type=count, default=8, help="how many files to fetch at once (default: 8)")

    add = commands["cache"].add_argument
    add("folder", nargs="?", metavar="DIR", help="the cache's folder (default: .beatshape-cache)")
    add("--cache", metavar="DIR", help="another way to give that folder")
    add(
        "--family",
        type=comma_list,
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
        type=count,
        default=10,
        help="the number of patients, with one record each (default: 10)",
    )
    add(
        "--duration",
        type=positive,
        default=10.0,
        help="each record's length in seconds (default: 10)",
    )
    add("--fs", type=positive, default=500.0, help="the sampling rate in hertz (default: 500)")
    add("--heart-rate", type=positive, help="beats a minute (default: drawn for each patient)")
    for noise, size in (("drift", 0.1), ("mains", 0.01), ("random", 0.012), ("impulse", 0.0)):
        add(
            f"--{noise}",
            type=float,
            default=size,
            metavar="MV",
            help=f"the size of this kind of noise in mV (default: {size})",
        )
    add("--seed", type=seed, default=0, help="the seed of the random numbers (default: 0)")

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
