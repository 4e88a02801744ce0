"""Speed and size, as ratios measured in this one run: run.py --ptb DIR --ptbxl DIR [NAME...]

Each benchmark writes its table to ``results/``, from which the docs take their figures.
"""

import os

# Before NumPy is imported, or its thread pool is already running.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import argparse
import tempfile
import warnings
from pathlib import Path

import commands
import headline
import kernels
import linking
import pandas as pd
import scale
import throughput

RESULTS = Path(__file__).with_name("results")
# Each with the database that it needs.
BENCHMARKS = {
    "first": (commands.first, "ptb"),
    "commands": (commands.commands, "ptb"),
    "predict": (throughput.predict, "ptb"),
    "record": (throughput.one_record, "ptb"),
    "checks": (throughput.checks, "ptb"),
    "compare": (commands.compare, "ptb"),
    "wavelet": (kernels.wavelet, None),
    "mu": (kernels.all_pairs, None),
    "linking": (linking.linking, None),
    "store": (headline.store, "ptbxl"),
    "headline": (headline.headline, "ptbxl"),
    "scale": (scale.scale, "ptbxl"),
    "cluster": (scale.cluster, "ptbxl"),
}


def keep(name, figures):
    rows = pd.DataFrame(figures).assign(ratio=lambda table: table["value"] / table["beside"])
    print(name, rows.to_string(header=False, index=False), sep="\n", flush=True)
    rows.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.5g")


def folder(text):
    return Path(text).absolute()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--ptb", type=folder, help="a copy of PTB, or a sample of it")
    parser.add_argument("--ptbxl", type=folder, help="a whole copy of PTB-XL at 100 Hz")
    parser.add_argument(
        "--scratch", type=folder, help="an empty folder with 7 GB free (a temporary one)"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"unknown benchmark {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as temporary:
        arguments.scratch = arguments.scratch or Path(temporary)
        for name in arguments.names or BENCHMARKS:
            benchmark, needs = BENCHMARKS[name]
            if needs and not getattr(arguments, needs):
                print(f"{name} needs --{needs}")
            else:
                keep(name, benchmark(arguments))
