"""The commands that provide records: ``download`` and ``simulate``."""

import shlex
from argparse import Namespace
from dataclasses import replace

import numpy as np
import pandas as pd

from beatshape._utils.storage import claim, write_csv
from beatshape.cli.main import say
from beatshape.datasets.download import download as fetch
from beatshape.records import limits
from beatshape.records.formats.wfdb import write_wfdb
from beatshape.simulate import Noise, simulate_record, soliton_record
from beatshape.simulate.cohort import site_of


def download(arguments: Namespace) -> None:
    """Fetch a database, and say how to use it."""
    options = {"rate": arguments.rate, "url": arguments.url, "jobs": arguments.jobs}
    folder = fetch(arguments.database, arguments.to, progress=True, **options)
    words = ["beatshape", "run", f"data={arguments.database}", f"data.root={folder}"]
    if arguments.database == "ptbxl" and arguments.rate == 500:
        words.append("data.rate=500")
    say(f"Every file is verified. Next: {shlex.join(words)}")


def simulate(arguments: Namespace) -> None:
    """Write simulated records, with a labels table that ``data=folder`` reads."""
    limits.check_shape(arguments.fs, 12)
    limits.check_window(0, arguments.duration)
    noise = Noise(arguments.drift, arguments.mains, arguments.random, arguments.impulse)
    options = {"duration": arguments.duration, "fs": arguments.fs, "noise": noise}
    if arguments.heart_rate:
        options["heart_rate"] = arguments.heart_rate
    folder, rows = claim(arguments.output, ["labels.csv"]), []
    for number in range(arguments.patients):
        if arguments.model == "gaussian":
            record = simulate_record(number, site=site_of(number), seed=arguments.seed, **options)
        else:
            seed = int(np.random.SeedSequence([arguments.seed, number]).generate_state(1)[0])
            name = f"simulated_{arguments.pulse}{number:03d}"
            record = replace(
                soliton_record(arguments.pulse, seed=seed, **options), id=name, patient=name
            )
        write_wfdb(record, folder)
        rows.append(
            (record.id, record.patient, int(bool(record.site)), record.age, record.sex, record.site)
        )
    columns = ["record", "patient", "label", "age", "sex", "site"]
    write_csv(folder / "labels.csv", pd.DataFrame(rows, columns=columns))
    say(f"Wrote {len(rows)} simulated records to {folder}.")
    say("For real ones run 'beatshape download ptb'.")
