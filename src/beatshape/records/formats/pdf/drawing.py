"""What a PDF's pages draw: lines and text, upright and in millimetres."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from pdfminer.pdfdevice import PDFTextDevice
from pdfminer.pdffont import PDFUnicodeNotDefined
from pdfminer.pdfinterp import PDFPageInterpreter, PDFResourceManager
from pdfminer.pdfpage import PDFPage
from pdfminer.pdftypes import PDFStream, stream_value

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.formats.pdf.streams import open_document, require_within_limit
from beatshape.records.formats.pdf.text import Letter, Phrase, phrases_of

_MM_PER_POINT = 25.4 / 72
_TOUCHING_MM = 0.005
_NUMBER = rb"[-+]?(?:\d++\.?+\d*+|\.\d++)"
_LINES = re.compile(rb"(?<!\S)(?:%s\s++%s\s++l\s++){8,}+" % (_NUMBER, _NUMBER))
# TrueType fonts list their glyphs in one order, in which the space, code 32, is glyph 3.
_GLYPH_TO_ASCII = 29


class Stroke(NamedTuple):
    """A polyline. ``points`` is (n, 2), with y upwards. ``pen`` tells colours and widths apart."""

    points: np.ndarray
    pen: str


class Page(NamedTuple):
    """``strokes`` are in the order in which they were drawn."""

    strokes: list[Stroke]
    phrases: list[Phrase]
    has_picture: bool


class _Recorder(PDFTextDevice):
    """Keeps a page's lines and letters, with their places as complex numbers in millimetres."""

    def __init__(self, resources: PDFResourceManager) -> None:
        super().__init__(resources)
        self.bytes_read = self.items_drawn = 0
        self.polylines: list[np.ndarray] = []

    def begin_page(self, page: PDFPage, ctm: Any) -> None:
        self.lines: list[tuple[list[np.ndarray], str]] = []
        self.letters: list[Letter] = []
        self.has_picture = False

    def _count(self) -> None:
        self.items_drawn += 1
        if self.items_drawn > limits.MAX_PDF_PATHS:
            raise BeatshapeError(
                f"it exceeds the limit of {limits.MAX_PDF_PATHS} paths and letters; "
                "export the pages of one ECG"
            )

    def begin_figure(self, name: str, bbox: Any, matrix: Any) -> None:
        self._count()

    def render_image(self, name: str, stream: PDFStream) -> None:
        self.has_picture = True

    def paint_path(
        self, graphicstate: Any, stroke: bool, fill: bool, evenodd: bool, path: Sequence[Any]
    ) -> None:
        if not stroke:
            self._count()
            return
        a, b, c, d, e, f = (_MM_PER_POINT * value for value in self.ctm or ())
        pen = f"{graphicstate.scolor} {graphicstate.linewidth * abs(a * d - b * c) ** 0.5:.2f}"
        for operator, *values in path:
            if operator == "h":
                continue
            # A curve is taken as the straight line to its end.
            x, y = values[0].T if operator == "polyline" else values[-2:]
            points = np.atleast_1d(a * x + c * y + e + 1j * (b * x + d * y + f))
            if operator == "m" or not self.lines:
                self._count()
                # Some machines draw a trace as thousands of short paths.
                if not self._goes_on_at(points[0], pen):
                    self.lines.append(([points], pen))
            else:
                self.lines[-1][0].append(points)

    def _goes_on_at(self, place: complex, pen: str) -> bool:
        if not self.lines:
            return False
        parts, last_pen = self.lines[-1]
        return pen == last_pen and abs(parts[-1][-1] - place) < _TOUCHING_MM

    def render_char(
        self, matrix: Any, font: Any, size: float, scaling: float, rise: float, code: int, *_: Any
    ) -> float:
        self._count()
        try:
            text = font.to_unichr(code)
        except PDFUnicodeNotDefined:
            text = chr(code + _GLYPH_TO_ASCII) if font.is_multibyte() and code < 98 else "?"
        advance = font.char_width(code) * size * scaling
        a, b, c, d, e, f = (_MM_PER_POINT * value for value in matrix)
        direction = complex(a, b) * size
        # A standard font without a table of widths gives none.
        width = abs(complex(a, b) * advance) or 0.5 * abs(direction)
        self.letters.append(
            Letter(text, complex(e, f), direction, width, abs(complex(c, d) * size))
        )
        return float(advance)


class _Interpreter(PDFPageInterpreter):
    """Reads each long run of lines as one array, ten times quicker than point by point."""

    device: _Recorder

    def execute(self, streams: Sequence[object]) -> None:
        shortened = []
        for stream in map(stream_value, streams):
            content = stream.get_data()
            self.device.bytes_read += len(content)
            require_within_limit(self.device.bytes_read)
            shortened.append(PDFStream({}, _LINES.sub(self._set_aside, content + b"\n")))
            shortened[-1].set_objid(stream.objid or 0, stream.genno or 0)
        super().execute(shortened)

    def _set_aside(self, run: re.Match[bytes]) -> bytes:
        numbers = np.fromstring(run[0].replace(b"l", b" "), sep=" ")
        self.device.polylines.append(numbers.reshape(-1, 2))
        return b"%d polyline\n" % (len(self.device.polylines) - 1)

    def do_polyline(self, index: int) -> None:
        segment: Any = ("polyline", self.device.polylines[index])
        self.curpath.append(segment)

    def do_Do(self, xobjid_arg: Any) -> None:
        super().do_Do(xobjid_arg)
        self.device.set_ctm(self.ctm)  # the form has left its own transform behind


def _upright(recorder: _Recorder) -> Page:
    """The page turned so that most of its text runs from left to right."""
    turns = Counter(round(np.angle(one.direction) / (np.pi / 2)) % 4 for one in recorder.letters)
    turn = (-1j) ** (turns.most_common(1)[0][0] if turns else 0)
    strokes = [
        Stroke((np.concatenate(parts) * turn).view(float).reshape(-1, 2), pen)
        for parts, pen in recorder.lines
    ]
    letters = [
        one._replace(place=one.place * turn, direction=one.direction * turn)
        for one in recorder.letters
    ]
    return Page(strokes, phrases_of(letters), recorder.has_picture)


@contextmanager
def _without_logging() -> Iterator[None]:
    """pdfminer logs every small breach of the standard, of which machines commit many."""
    logger = logging.getLogger("pdfminer")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def read_pages(content: bytes) -> list[Page]:
    """Every page of a PDF file's ``content``."""
    with _without_logging():
        found = list(islice(PDFPage.create_pages(open_document(content)), limits.MAX_PDF_PAGES + 1))
        if len(found) > limits.MAX_PDF_PAGES:
            raise BeatshapeError(
                f"it exceeds the limit of {limits.MAX_PDF_PAGES} pages; export those of one ECG"
            )
        if not found:
            raise BeatshapeError("the PDF has no page, or is damaged")
        resources, pages = PDFResourceManager(), []
        recorder = _Recorder(resources)
        for page in found:
            _Interpreter(resources, recorder).process_page(page)
            pages.append(_upright(recorder))
        return pages
