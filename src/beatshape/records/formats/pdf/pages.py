"""From a PDF's pages to the leads of one record."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.formats.pdf import labels, shapes, timing, unlabelled
from beatshape.records.formats.pdf.drawing import Page
from beatshape.records.formats.pdf.scale import Scale, scale_of, states_a_speed
from beatshape.records.formats.pdf.text import lines_of
from beatshape.records.formats.pdf.traces import (
    RATE_OF_UNEVEN_POINTS,
    Trace,
    even_rate,
    limb_identities,
    trace_of,
)
from beatshape.records.leads import STANDARD_LEADS, UNNAMED_LEAD

_SHORTEST_SECONDS = 1.5  # an averaged beat is shorter
_FEWEST_POINTS_A_SECOND = 50


class Leads(NamedTuple):
    """A record's traces at ``rate`` hertz, and what a reader of the results should know."""

    traces: list[Trace]
    rate: float
    remarks: list[str]


class _Sheet(NamedTuple):
    """A page that holds traces."""

    page: Page
    text: str
    rows: list[shapes.Row]
    pulses: list[shapes.Pulse]
    scale: Scale


def _text_of(page: Page) -> str:
    return "\n".join(lines_of(page.phrases))


def _sheet_of(page: Page, all_text: str) -> _Sheet | None:
    pieces, pulses = shapes.traces_and_pulses(page.strokes)
    if not pieces:
        return None
    if len(pieces) > limits.MAX_PDF_TRACES:
        raise BeatshapeError(f"it exceeds the limit of {limits.MAX_PDF_TRACES} pieces of trace")
    text = _text_of(page)
    scale = scale_of(
        text if states_a_speed(text) else all_text, pulses, shapes.grid_step(page.strokes)
    )
    rows = shapes.rows_of(pieces)
    width = max(row[-1][-1, 0] for row in rows) - min(row[0][0, 0] for row in rows)
    limits.check_window(0, width / scale.speed)
    return _Sheet(page, text, rows, pulses, scale)


def _rate_of(sheets: Sequence[_Sheet]) -> tuple[float, list[str]]:
    """The points' own rate if they are even and many, and a remark if they are few."""
    rates = [
        even_rate(piece, sheet.scale.speed)
        for sheet in sheets
        for row in sheet.rows
        for piece in row
    ]
    even = [rate for rate in rates if rate]
    if len(even) <= len(rates) / 2:
        return RATE_OF_UNEVEN_POINTS, []
    rate = max(set(even), key=even.count)
    if rate < _FEWEST_POINTS_A_SECOND:
        raise BeatshapeError(f"its traces have only {rate:.0f} points a second")
    if rate < limits.MIN_RATE_HZ:
        remark = f"the page has only {rate:.0f} points a second, which blunts the QRS"
        return RATE_OF_UNEVEN_POINTS, [remark]
    limits.check_shape(rate, 1)
    return rate, []


def _without_averaged_beats(part: labels.Part, speed: float) -> labels.Part:
    """An averaged beat stands alone: short, and apart from any other piece of its lead."""
    runs: list[shapes.Row] = []
    for piece in part.pieces:
        if not runs or piece[0, 0] - runs[-1][-1][-1, 0] > 1:
            runs.append([])
        runs[-1].append(piece)
    kept = [run for run in runs if run[-1][-1, 0] - run[0][0, 0] >= _SHORTEST_SECONDS * speed]
    return part._replace(pieces=[piece for run in kept for piece in run])


def _traces_on(sheet: _Sheet, rate: float) -> tuple[list[Trace], list[str]]:
    rows, remarks = sheet.rows, [sheet.scale.remark]
    left = min(row[0][0, 0] for row in rows)
    # Where there are fewer pulses than rows, one's foot may be near a row only by chance.
    feet = sheet.pulses if len(sheet.pulses) >= len(rows) else []
    sampled = partial(trace_of, left=left, scale=sheet.scale, rate=rate, pulses=feet)
    if found := labels.labels_near(rows, sheet.page.phrases):
        parts = labels.labelled_parts(rows, found)
    else:
        name = labels.named_in_text(sheet.text)
        try:
            parts = unlabelled.unlabelled_parts(rows, sampled, rate)
        except BeatshapeError:
            if name is None or any(len(row) > 1 for row in rows):
                raise
            parts = [labels.Part(UNNAMED_LEAD, row) for row in rows]  # a very steady heart
        if parts[0].name == UNNAMED_LEAD:
            parts = [part._replace(name=name or UNNAMED_LEAD) for part in parts]
        else:
            remarks.append(unlabelled.REMARK)
    if len({part.name for part in parts}) > 1:
        parts = [_without_averaged_beats(part, sheet.scale.speed) for part in parts]
    traces = [sampled(part) for part in parts if part.pieces]
    if not traces:
        raise BeatshapeError(
            f"it shows each lead for under {_SHORTEST_SECONDS} s, as for averaged beats; "
            "export the rhythm"
        )
    traces = timing.on_a_page(traces, rate)
    for identity, holds in limb_identities(traces, rate).items():
        if not holds:
            raise BeatshapeError(
                f"its traces do not satisfy {identity}, "
                "so it is not certain which lead each one belongs to"
            )
    return traces, remarks


def _no_traces(pages: Sequence[Page]) -> BeatshapeError:
    if any(page.has_picture for page in pages):
        return BeatshapeError(
            "it holds a picture, such as a scan, and no traces drawn as lines; "
            "export it from the machine as a vector PDF, or as XML or DICOM"
        )
    return BeatshapeError("no page of it has the traces of an ECG")


def leads_of(pages: Sequence[Page]) -> Leads:
    """The record that the pages draw.

    A page that is not clear is left out if the others hold all twelve leads, and else refused.
    """
    refusals: dict[int, str] = {}

    @contextmanager
    def noting_refusal(number: int) -> Iterator[None]:
        try:
            yield
        except BeatshapeError as error:
            refusals[number] = f"page {number}: {error}" if len(pages) > 1 else str(error)

    sheets, all_text = {}, "\n".join(map(_text_of, pages))
    for number, page in enumerate(pages, 1):
        with noting_refusal(number):
            if sheet := _sheet_of(page, all_text):
                sheets[number] = sheet
    rate, remarks = _rate_of(list(sheets.values()))
    by_page = []
    for number, sheet in sheets.items():
        with noting_refusal(number), np.errstate(all="ignore"):
            traces, noticed = _traces_on(sheet, rate)
            by_page.append(traces)
            remarks += noticed
    names = {trace.name for traces in by_page for trace in traces}
    if refusals and not names >= set(STANDARD_LEADS):
        raise BeatshapeError(refusals[min(refusals)])
    if not by_page:
        raise _no_traces(pages)
    remarks += [f"page {number} of the PDF is not read" for number in sorted(refusals)]
    return Leads(timing.across_pages(by_page, rate), rate, [*filter(None, dict.fromkeys(remarks))])
