"""The commands that draw: ``explain`` and ``reproduce``."""

from argparse import Namespace

import pandas as pd

from beatshape._utils.storage import atomic, claim, claim_file, write_csv, write_text
from beatshape.beats.windows import unread_note
from beatshape.cli.batches import one_record, open_model
from beatshape.cli.main import say
from beatshape.cli.terminal import show
from beatshape.errors import BeatshapeError
from beatshape.extraction import BeatExtractor
from beatshape.extraction.lazy import LazyBeats
from beatshape.pipeline.given_columns import doubts_of, with_supplied
from beatshape.pipeline.prediction import predict_records
from beatshape.pretrained.shipped import live_leads
from beatshape.records import RecordFile
from beatshape.records.leads import STANDARD_LEADS, canonical_leads
from beatshape.report.record_page import record_page


def _handle(extractor: BeatExtractor, record: RecordFile) -> tuple[LazyBeats, str | None]:
    """The record's beats, and why a model must refuse them, if it must."""
    (handle,) = extractor.transform([record])
    try:
        return handle, handle.unfit
    except BeatshapeError as error:
        return handle, str(error).removeprefix(f"{record.id}: ")


def _with_own_leads(record: RecordFile, start: float) -> LazyBeats:
    """The beats of the leads that a record has, for its pictures."""
    try:
        window = record.read(start)
    except BeatshapeError as error:
        raise BeatshapeError(f"{record.id}: {error}") from None
    leads = [lead for lead in STANDARD_LEADS if lead in live_leads(window)]
    return BeatExtractor(leads or None, start).transform([record])[0]


def explain(arguments: Namespace) -> None:
    """Write one record's page. One that no model can answer for still gets its pictures."""
    record, model = one_record(arguments), open_model(arguments, "all")
    (record,) = with_supplied(model, [record], arguments.covariates)
    if arguments.previous:
        record = record.carrying(previous=one_record(arguments, arguments.previous))
    notes = list(filter(None, doubts_of(model, [record])))
    windows = predict_records(model, [record], every=arguments.every) if arguments.every else None
    handle, refusal = _handle(model.extractor, record)
    if refusal and (other := model.stand_in(record)):
        model, *notes = other
        _, refusal = _handle(model.extractor, record)
        handle = _with_own_leads(record, model.extractor.start)
    elif refusal and handle.known_summary is None:
        if arguments.model:
            raise BeatshapeError(f"{record.id}: {refusal}")
        handle = _with_own_leads(record, model.extractor.start)
    output = claim_file(arguments.output or f"{record.path.stem}.html")
    shown = canonical_leads(arguments.leads) if arguments.leads else ()
    answering = None if refusal else model
    if handle.summary["mostly_unread"] and windows is None:
        note = unread_note(["the record"], model.extractor.duration, model.extractor.windows)
        notes.append(note.removesuffix("."))
    if answering is not None and answering.has_seen([handle])[0]:
        notes.append(
            "the model was trained or calibrated on this record, and makes fewer errors on such "
            "records than on new ones"
        )
    write_text(
        output, record_page(handle, shown, answering, arguments.target, notes, refusal, windows)
    )
    for note in (
        [f"no answer is given: {refusal}"] if refusal else notes + handle.summary["warnings"]
    ):
        say(f"warning: {note}")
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
        show(table, header=not number)
        if arguments.output:
            folder = claim(arguments.output, [f"{name}.csv", f"{name}.png"])
            write_csv(folder / f"{name}.csv", table)
            with atomic(folder / f"{name}.png") as scratch:
                scratch.write_bytes(picture)
