"""Rows of text from tables as people save them: the one place that decodes and splits."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.unpacking import open_plain, unpacked, zip_members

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

    ``delimiter`` and ``encoding`` are empty for a workbook. ``above`` is the preamble in cells.
    """

    preamble: list[str]
    header: list[str]
    rows: Iterator[Row]
    delimiter: str = ""
    encoding: str = ""
    above: Sequence[list[str]] = ()


def _sniff_encoding(head: bytes) -> str:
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


def cell_text(value: object) -> str:
    """A typed cell as a text table would have it."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip(_PADDING)


class Sheet:
    """A file of text, which may be compressed, or a workbook, in which to look for a table."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._content, self._book = path, None, None
        members = zip_members(path)
        if path.suffix.lower() == ".xlsx" or "[Content_Types].xml" in members:
            self._book = _workbook(path)
            return
        self._content = unpacked(path)
        with open_plain(path, self._content) as stream:
            self.encoding = encoding or _sniff_encoding(stream.read(2**22))
        try:
            self._head = list(islice(self._lines(), _HEADER_WITHIN_LINES))
        except LookupError:
            raise BeatshapeError(f"unknown encoding {encoding!r}") from None
        self._cells = cache(self._cells_of)

    def _lines(self) -> Iterator[str]:
        # Escaping undecodable bytes keeps two different names different.
        with (
            open_plain(self.path, self._content) as raw,
            io.TextIOWrapper(raw, self.encoding, "backslashreplace") as stream,
        ):
            while line := stream.readline(limits.MAX_LINE_CHARACTERS + 1):
                if len(line) > limits.MAX_LINE_CHARACTERS:
                    raise BeatshapeError(
                        f"a line exceeds the limit of {limits.MAX_LINE_CHARACTERS} characters"
                    )
                yield line

    def _cells_of(self, index: int, delimiter: str) -> list[str]:
        return next(_split(iter([self._head[index][:50_000]]), delimiter), (0, []))[1]

    def grid(
        self, score: Callable[[list[str]], int], headed: bool = True, at_spaces: bool = True
    ) -> Grid | None:
        """The table whose header is the first line that ``score`` rates highest; None if all get 0.

        If it is not ``headed``, that line is the first of its rows. Cells may be parted
        ``at_spaces`` too.
        """
        if self._book is not None:
            return self._in_book(score, headed)
        return self._text_grid(score, headed, _DELIMITERS if at_spaces else _DELIMITERS[:-1])

    def _text_grid(
        self, score: Callable[[list[str]], int], headed: bool, delimiters: Sequence[str]
    ) -> Grid | None:
        best, layout = 0, None
        for index in range(len(self._head)):
            for delimiter in delimiters:
                # Prose above the header splits at spaces too, so a real delimiter wins a tie.
                points = 2 * score(self._cells(index, delimiter)) - (delimiter == " ")
                if points > best:
                    best, layout = points, (index, delimiter)
            if layout and not headed:
                break
        if layout is None:
            return None
        index, delimiter = layout
        # The whole header, which may be longer than what was scored, or have a break in a title.
        last, cells = next(_split(islice(self._lines(), index, None), delimiter, index))
        if len(cells) == 1:  # a comma in a lone column is a decimal comma
            delimiter = ";"
        first = last if headed else index
        rows = _split(islice(self._lines(), first, None), delimiter, first)
        header = cells if headed else [""] * len(cells)
        preamble = [line.strip() for line in self._head[:index]]
        above = [self._cells(line, delimiter) for line in range(index)]
        return Grid(preamble, header, _filled(rows, header), delimiter, self.encoding, above)

    def _in_book(self, score: Callable[[list[str]], int], headed: bool) -> Grid | None:
        grids = {}
        for title, (head, sheet) in (self._book or {}).items():
            points = [score(cells) for _, cells in head]
            if any(points):
                index = points.index(max(points))
                header = list(head[index][1]) if headed else [""] * len(head[index][1])
                above = [cells for _, cells in head[:index]]
                below = _filled(islice(_book_rows(sheet), index + headed, None), header)
                grid = Grid([*map(" ".join, above)], header, below, above=above)
                grids[title] = (max(points), grid)
        top = max((points for points, _ in grids.values()), default=0)
        titles = [title for title, (points, _) in grids.items() if points == top]
        if len(titles) > 1 and headed:
            raise BeatshapeError(f"sheets {', '.join(titles)} each hold such a table; keep one")
        return grids[titles[0]][1] if len(titles) == 1 else None


def _book_rows(sheet: Any) -> Iterator[Row]:
    return enumerate(([cell_text(cell) for cell in row] for row in sheet.values), 1)


def _workbook(path: Path) -> dict[str, tuple[list[Row], Any]]:
    """Each sheet, with its first rows."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.MAX_UNPACKED_WORKBOOK_BYTES:
            raise BeatshapeError("unpacked, it exceeds the limit of 1 GiB; save it as CSV")
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state a wrong size
            sheets[sheet.title] = list(islice(_book_rows(sheet), _HEADER_WITHIN_LINES)), sheet
    except Exception as error:  # zip, XML and openpyxl each have their own errors
        raise BeatshapeError(f"not a readable workbook: {error}") from None
    return sheets


def split_unit(title: str) -> tuple[str, str]:
    """``II (mV)``, ``II [mV]``, ``II/mV`` or ``II, mV`` as a name and what may be its unit."""
    match = re.fullmatch(r"(.+?)\s*(?:[(\[](.*)[)\]]|[/,]\s*(\S+))", title.strip("'\"# "))
    return (match[1], match[2] or match[3] or "") if match else (title.strip("'\"# "), "")
