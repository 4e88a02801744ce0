"""``beatshape predict``."""

import sys
import textwrap
from argparse import Namespace
from pathlib import Path

import pandas as pd

from beatshape._utils.status import Status
from beatshape.cli.batches import compute_for, finish_batch, open_model, records_of
from beatshape.cli.main import say
from beatshape.cli.terminal import printable
from beatshape.measurements.intervals import USUAL as INTERVALS
from beatshape.pipeline.levels import FEWEST_CASES
from beatshape.pipeline.prediction import answer_table
from beatshape.pipeline.targets import named_targets
from beatshape.pretrained.interpretation import interpret
from beatshape.pretrained.shipped import USUAL

_MOST_IN_WORDS = 50


def _print_report(rows: pd.DataFrame) -> None:
    """One record's rows, for all the shipped model's targets, as an ECG report."""
    first = rows.iloc[0]
    names, chances, levels = (rows[name].tolist() for name in ("target", "probability", "level"))
    lines = interpret(names, chances, levels, first[list(INTERVALS)].to_dict())._asdict()
    lines["warning"] = Status.read(first["status"]).detail
    print(f"\n{printable(first['record'])}")
    for title, text in lines.items():
        if text:
            line = f"  {title.capitalize() + ':':14}{printable(text)}"
            print(textwrap.fill(line, 100, subsequent_indent=" " * 16))


def _say_caveats(table: pd.DataFrame) -> None:
    """What a reader should know of the columns ``trained_on`` and ``level``."""
    answered = table[table["predicted"].notna()]
    if seen := list(answered.loc[answered["trained_on"] == 1, "record"].unique()):
        which = seen[0] if len(seen) == 1 else f"{len(seen)} of these records, such as {seen[0]}"
        say(
            f"warning: the model was trained or calibrated on {which}. It makes fewer errors on "
            "such records than on new ones; the column trained_on marks them."
        )
    if "level" in answered and answered["level"].isna().any():
        say(
            f"The column level is empty where the model was calibrated on fewer than {FEWEST_CASES}"
            " cases or controls, or not at all, or by a release before 1.3."
        )


def predict(arguments: Namespace) -> int:
    """A table of answers; and on a terminal, the shipped model's as a report for each record."""
    records = records_of(arguments, arguments.records)
    tables = [Path(file).expanduser().absolute() for file in arguments.covariates or ()]
    records = [record for record in records if record.path not in tables]
    is_for_a_person = sys.stdout.isatty() and len(records) <= _MOST_IN_WORDS
    in_words = is_for_a_person and not (arguments.model or arguments.every)
    # A report needs every target, whichever the table is to have.
    model = open_model(arguments, "all" if in_words else arguments.targets)
    model.extractor.cache = arguments.cache
    asked = named_targets(model, arguments.targets or USUAL) if in_words else model.target_names
    compute = compute_for(arguments, records)
    whole = answer_table(model, records, compute, arguments.covariates, arguments.every, in_words)
    count = len(model.target_names)
    places = [model.target_names.index(name) for name in asked]
    rows = [first + place for first in range(0, len(whole), count) for place in places]
    _say_caveats(whole)
    code = finish_batch(arguments, whole.iloc[rows].drop(columns=list(INTERVALS), errors="ignore"))
    if in_words and whole["predicted"].notna().any():
        for first in range(0, len(whole), count):
            if pd.notna(whole["predicted"].iloc[first]):
                _print_report(whole.iloc[first : first + count])
        print("\nResearch software, not a medical device.", flush=True)
    return code
