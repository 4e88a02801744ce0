"""One record to all five families, and through ``predict``, beside NeuroKit2."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from itertools import cycle, islice
from pathlib import Path
from time import perf_counter
from unittest.mock import patch

from timing import race, seconds

import beatshape as bs
from beatshape.beats import analysis, false_beats, pages

FIVE = [bs.Topology(), bs.SpiralBeam(), bs.Knmk(), bs.PhasePortrait(), bs.Skeleton()]
CHECKS = [(analysis, "_warnings"), (pages, "completed")]
CHECKS += [(false_beats, "pulse_edges"), (false_beats, "in_noise")]


def databases(data):
    """Records of 10 s and 12 leads, under the name of each database that was given."""
    found = {"PTB, 1000 Hz": data.ptb and bs.load_ptb(data.ptb).records}
    found["PTB-XL, 100 Hz"] = data.ptbxl and bs.load_ptbxl(data.ptbxl, "mi_vs_all").records[::20]
    return {name: records for name, records in found.items() if records}


def neurokit(records):
    import neurokit2

    for record in records:
        for lead in record.signal:
            neurokit2.ecg_process(lead, record.fs)


def for_neurokit(files):
    """Four records on none of whose leads it fails."""
    records = []
    for file in files[::5]:
        with suppress(ValueError, IndexError, ZeroDivisionError):
            neurokit([record := file.read()])
            records.append(record)
        if len(records) == 4:
            return records


def one_record(data):
    lines = []
    for name, files in databases(data).items():
        records, few = [file.read() for file in files[:100]], for_neurokit(files)
        ours, theirs = race(
            lambda r=records: bs.extract(r, FIVE), lambda r=few: neurokit(r), rounds=3
        )
        ours, theirs = ours / len(records), theirs / len(few)
        lines.append(
            f"{name} {theirs / ours:.0f}× ({ours * 1000:.1f} ms; NeuroKit2 {theirs:.2f} s)"
        )
    return "; ".join(lines)


def checks(data):
    """The checks for spoiled records, as a share of extracting the five families."""
    lines = []
    for name, files in databases(data).items():
        records, spent = [file.read() for file in files[:100]], []

        def timed(function, spent=spent):
            def run(*arguments):
                began = perf_counter()
                found = function(*arguments)
                spent.append(perf_counter() - began)
                return found

            return run

        with ExitStack() as stack:
            for module, check in CHECKS:
                stack.enter_context(patch.object(module, check, timed(getattr(module, check))))
            bs.extract(records, FIVE)
            spent.clear()
            whole = seconds(lambda r=records: bs.extract(r * 3, FIVE))
        lines.append(f"{name} {sum(spent) / whole:.1%} ({1000 * sum(spent) / 300:.2f} ms)")
    return "; ".join(lines)


def predict(data):
    lines = []
    with tempfile.TemporaryDirectory() as scratch:

        def command(*words):
            program = [sys.executable, "-m", "beatshape", *map(str, words)]
            subprocess.run(program, cwd=scratch, check=True, capture_output=True)

        quick = ["evaluation.folds=2", "evaluation.repeats=1", "tracking=none"]
        command("run", "data=ptb", f"data.root={Path(data.ptb).absolute()}", "output=o", *quick)
        for name, files in databases(data).items():
            sizes = {Path(scratch, f"{name} {size}"): size for size in (20, 420)}
            for folder, size in sizes.items():
                for number, file in enumerate(islice(cycle(files), size)):
                    (folder / str(number)).mkdir(parents=True)
                    for ending in (".hea", ".dat"):
                        shutil.copy(file.path.with_suffix(ending), folder / str(number))
            records = for_neurokit(files)
            few, many, theirs = race(
                *(lambda f=f: command("predict", "--model", "o", "--jobs", 1, f) for f in sizes),
                lambda r=records: neurokit(r),
                rounds=2,
            )
            ours, theirs = (many - few) / 400, theirs / len(records)
            lines.append(f"{name} {theirs / ours:.0f}× ({ours * 1000:.1f} ms; {theirs:.2f} s)")
    return "; ".join(lines)
