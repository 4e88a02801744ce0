"""Speed and size, as ratios measured in this one run: run.py --ptb DIR --ptbxl DIR [NAME...]"""

import os

# Before NumPy is imported, or its thread pool is already running.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import sys
import warnings

import cohort
import commands
import database
import kernels
import superclasses
import throughput

# Each with the database that it needs.
BENCHMARKS = {
    "record": (throughput.one_record, "ptb"),
    "predict": (throughput.predict, "ptb"),
    "checks": (throughput.checks, "ptb"),
    "wavelet": (kernels.wavelet, None),
    "mu": (kernels.all_pairs, None),
    "commands": (commands.commands, "ptb"),
    "targets": (commands.targets, "ptb"),
    "database": (database.whole, "ptbxl"),
    "superclasses": (superclasses.run, "ptbxl"),
    "cohort": (cohort.run, "ptbxl"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--ptb", help="a copy of PTB, or a sample of it")
    parser.add_argument("--ptbxl", help="a whole copy of PTB-XL at 100 Hz")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"unknown benchmark {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    print(f"{os.cpu_count()} cores; Python {sys.version.split()[0]}")
    for name in arguments.names or BENCHMARKS:
        benchmark, needs = BENCHMARKS[name]
        skipped = needs and not getattr(arguments, needs)
        print(f"{name}: {f'needs --{needs}' if skipped else benchmark(arguments)}", flush=True)
