"""The commands that turn records into a table of features."""

from argparse import Namespace

import numpy as np
import pandas as pd

from beatshape import extraction, features
from beatshape.cli.batches import compute_for, finish_batch, one_record, records_of
from beatshape.cli.main import say
from beatshape.cli.writing import claim_output, emit
from beatshape.errors import BeatshapeError
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.tables import list_columns


def extract(arguments: Namespace) -> int:
    """``record``, the features that need no training, and ``status``."""
    from beatshape.config import building, composing

    if not (arguments.records or arguments.list_columns):
        raise BeatshapeError("give a RECORD, or --list-columns; see 'beatshape extract --help'")
    chosen = f"features={arguments.features.replace(',', '+')}"
    steps = building.build_features(composing.load([chosen], arguments.config_dir)["features"])
    extractor = BeatExtractor(
        arguments.leads,
        arguments.start or 0.0,
        arguments.duration,
        cache=arguments.cache,
        legacy_measurements=arguments.legacy_measurements,
        windows=1 if arguments.windows is None else arguments.windows,
    )
    if arguments.list_columns:
        claim_output(arguments)
        emit(arguments, list_columns(steps, extractor.leads_out()))
        return 0
    records = records_of(arguments, arguments.records)
    return finish_batch(
        arguments, extraction.extract(records, steps, extractor, compute_for(arguments, records))
    )


def distance(arguments: Namespace) -> None:
    """``reference``, then μ in each lead."""
    references = records_of(arguments, arguments.references)
    extractor = BeatExtractor(start=arguments.start or 0.0, duration=arguments.duration)
    handles = extractor.transform([one_record(arguments), *references])
    beam = features.SpiralBeam(arguments.detail, arguments.lift)
    library = beam.library(handles[1:], np.zeros(len(references), int))
    # Asked for by name, a record's distance to itself is wanted too.
    distances = library.distances(None, beam.modes(handles[:1]))[0]
    table = pd.DataFrame(distances.T, columns=handles[0].leads)
    table.insert(0, "reference", [reference.id for reference in references])
    emit(arguments, table, "%.4f")


def types(arguments: Namespace) -> None:
    """A lead's topological type in each record or beat, and how far it moved."""
    window = {"start": arguments.start or 0.0, "duration": arguments.duration}
    records = records_of(arguments, arguments.records)
    table = extraction.follow_type(records, arguments.lead, per_beat=arguments.per_beat, **window)
    emit(arguments, table, "%.3f")
    say(f"the type changed {np.count_nonzero(table['reconnections'])} times in {len(table)} rows")
