"""The commands that draw: ``explain`` and ``reproduce``."""

from argparse import Namespace

import pandas as pd

from beatshape.cli.main import say
from beatshape.cli.tables import one_record, open_model
from beatshape.errors import BeatshapeError
from beatshape.features import BeatExtractor
from beatshape.records.leads import canonical_leads
from beatshape.report.record_page import record_page
from beatshape.storage import atomic, claim, claim_file, to_csv, write_csv, write_text


def explain(arguments: Namespace) -> None:
    """Write one record's page."""
    record = one_record(arguments)
    model = open_model(arguments) if arguments.model else None
    if model is None:
        start = arguments.start or 0.0
        try:
            extractor = BeatExtractor(record.read(start).leads, start)
        except BeatshapeError as error:
            raise BeatshapeError(f"{record.id}: {error}") from None
    else:
        extractor = model.extractor
    output = claim_file(arguments.output or f"{record.path.stem}.html")
    leads = canonical_leads(arguments.leads) if arguments.leads else ()
    write_text(output, record_page(extractor.transform([record])[0], leads, model))
    say(f"Page: {output}")


def reproduce(arguments: Namespace) -> None:
    """Print each claim of the papers beside our value."""
    from beatshape.reproduce import PAPERS, load_ptb_if_present

    names = [arguments.name] if arguments.name else list(PAPERS)
    ptb = load_ptb_if_present(arguments.ptb) if {"spiral", "knmk"} & set(names) else None
    for number, name in enumerate(names):
        claims, picture = PAPERS[name](ptb)
        table = pd.DataFrame(claims)
        table.insert(0, "paper", name)
        print(to_csv(table, header=not number), end="", flush=True)
        if arguments.output:
            folder = claim(arguments.output, [f"{name}.csv", f"{name}.png"])
            write_csv(folder / f"{name}.csv", table)
            with atomic(folder / f"{name}.png") as scratch:
                scratch.write_bytes(picture)
