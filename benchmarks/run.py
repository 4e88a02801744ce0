"""Speed and memory, each as a ratio measured in this one run: run.py [--ptb DIR] [NAME...]"""

import os

# Before NumPy is imported, or its thread pool is already running.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import sys
import warnings

import commands
import kernels
import throughput

BENCHMARKS = {
    "record": throughput.one_record,
    "wavelet": kernels.wavelet,
    "mu": kernels.all_pairs,
    "cores": throughput.two_cores,
    "cache": throughput.warm_cache,
    "commands": commands.commands,
    "scale": throughput.scale,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--ptb", help="a copy of PTB; without it the records are simulated")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"unknown benchmark {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    source = "PTB" if arguments.ptb else "simulated"
    print(f"records: {source}; {os.cpu_count()} cores; Python {sys.version.split()[0]}")
    for name in arguments.names or BENCHMARKS:
        print(f"{name}: {BENCHMARKS[name](arguments.ptb)}", flush=True)
