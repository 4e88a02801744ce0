"""Rows of text from tables as people save them: the one place that decodes and splits."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from beatshape.errors import BeatshapeError
from beatshape.records import limits

Row = tuple[int, list[str]]
"""A line number and that line's trimmed cells."""

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "."})
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")

_HEADER_WITHIN_LINES = 200
_DELIMITERS = (",", ";", "\t", "|", " ")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = " \t\r\n\xa0\u202f\u200b\ufeff\x1a\0"
FALLBACK_ENCODING = "cp1252"


@dataclass
class Grid:
    """A table: the lines above its header, the header, and the non-empty rows below it.

    ``delimiter`` and ``encoding`` are empty for a workbook.
    """

    preamble: list[str]
    header: list[str]
    rows: Iterator[Row]
    delimiter: str = ""
    encoding: str = ""


def _sniff_encoding(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(2**22)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return FALLBACK_ENCODING
    return "utf-8"


def _lines(path: Path, encoding: str) -> Iterator[str]:
    # Escaping undecodable bytes keeps two different names different.
    with path.open(encoding=encoding, errors="backslashreplace") as stream:
        while line := stream.readline(limits.MAX_LINE_CHARACTERS + 1):
            if len(line) > limits.MAX_LINE_CHARACTERS:
                raise BeatshapeError(
                    f"a line is past the limit of {limits.MAX_LINE_CHARACTERS} characters"
                )
            yield line


def _split(lines: Iterator[str], delimiter: str, offset: int = 0) -> Iterator[Row]:
    reader = csv.reader(
        (line.replace("\t", " ").strip() for line in lines) if delimiter == " " else lines,
        delimiter=delimiter,
        skipinitialspace=True,
    )
    try:
        for cells in reader:
            yield offset + reader.line_num, [cell.strip(_PADDING) for cell in cells]
    except csv.Error as error:
        raise BeatshapeError(f"line {offset + reader.line_num}: {error}") from None


def _filled(rows: Iterator[Row], header: list[str]) -> Iterator[Row]:
    """Rows padded to the header's width, without empty ones and repeats of the header."""
    for number, cells in rows:
        cells += [""] * (len(header) - len(cells))
        if any(cells) and cells != header:
            yield number, cells


def _text_grid(path: Path, score: Callable[[list[str]], int], encoding: str) -> Grid | None:
    lines = _lines(path, encoding)
    head = list(islice(lines, _HEADER_WITHIN_LINES))
    best, found = 0, None
    for index, line in enumerate(head):
        for delimiter in _DELIMITERS:
            cells = next(_split(iter([line[:50_000]]), delimiter), (0, []))[1]
            # Prose above the header splits at spaces too, so a real delimiter wins a tie.
            points = 2 * score(cells) - (delimiter == " ")
            if points > best:
                best, found = points, (index, delimiter, cells)
    if found is None:
        return None
    index, delimiter, header = found
    if len(header) == 1:  # a comma in a lone column is a decimal comma
        delimiter = ";"
    rows = _split(chain(head[index + 1 :], lines), delimiter, index + 1)
    preamble = [line.strip() for line in head[:index]]
    return Grid(preamble, header, _filled(rows, header), delimiter, encoding)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip(_PADDING)


def _workbook_grid(path: Path, score: Callable[[list[str]], int]) -> Grid | None:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.MAX_UNPACKED_WORKBOOK_BYTES:
            raise BeatshapeError("it unpacks past the limit of 1 GiB; save it as CSV")
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        grids = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state a wrong size
            texts = ([_cell_text(cell) for cell in row] for row in sheet.values)
            rows = enumerate(texts, 1)
            head = list(islice(rows, _HEADER_WITHIN_LINES))
            points = [score(cells) for _, cells in head]
            if any(points):
                index = points.index(max(points))
                header = head[index][1]
                preamble = [" ".join(cells) for _, cells in head[:index]]
                below = _filled(chain(head[index + 1 :], rows), header)
                grids[sheet.title] = (max(points), Grid(preamble, header, below))
    except Exception as error:  # zip, XML and openpyxl each have their own errors
        raise BeatshapeError(f"not a readable workbook: {error}") from None
    top = max((points for points, _ in grids.values()), default=0)
    titles = [title for title, (points, _) in grids.items() if points == top]
    if len(titles) > 1:
        raise BeatshapeError(f"sheets {', '.join(titles)} each hold such a table; keep one")
    return grids[titles[0]][1] if titles else None


def open_grid(
    path: Path, score: Callable[[list[str]], int], encoding: str | None = None
) -> Grid | None:
    """The table whose header is the first line that ``score`` rates highest; None if all get 0."""
    if zipfile.is_zipfile(path) or path.suffix.lower() == ".xlsx":
        return _workbook_grid(path, score)
    try:
        return _text_grid(path, score, encoding or _sniff_encoding(path))
    except LookupError:
        raise BeatshapeError(f"unknown encoding {encoding!r}") from None


def split_unit(title: str) -> tuple[str, str]:
    """``II (mV)``, ``II [mV]``, ``II/mV`` or ``II, mV`` as a name and what may be its unit."""
    match = re.fullmatch(r"(.+?)\s*(?:[(\[](.*)[)\]]|[/,]\s*(\S+))", title.strip("'\"# "))
    return (match[1], match[2] or match[3] or "") if match else (title.strip("'\"# "), "")
