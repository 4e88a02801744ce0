"""Which lead each part of a page's rows is. Lengths are millimetres."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from beatshape.errors import BeatshapeError
from beatshape.records.formats.pdf.shapes import Row, height_of
from beatshape.records.formats.pdf.text import Phrase, clusters
from beatshape.records.leads import canonical_lead

_NAME = r"D?I{1,3}|[-−–]? ?[aA][vV][RLF]|V[1-9][rR]?"
_WORD = r"(?i:lead|rhythm\w*|ableitung|d[ée]rivation|derivaci[oó]n|derivazione|afleiding)"
_LABEL = re.compile(rf"(?:{_WORD}(?: strip)?:? ?)?({_NAME}):?(?: .*mm/.*)?")
_IN_A_SENTENCE = re.compile(rf"\b{_WORD} ({_NAME})\b")
_REACH = 25.0  # how far from its row a label may stand
_SAME_COLUMN, _NEAR_A_JOINT = 6.0, 8.0


class Part(NamedTuple):
    """The pieces that one lead has in a row. A ``name`` that begins with a minus is inverted."""

    name: str
    pieces: Row


def _lead(label: str) -> str:
    bare = label.lstrip("-−– ")
    return ("" if bare == label else "-") + (canonical_lead(bare) or bare)


def named_in_text(text: str) -> str | None:
    """The one lead that a watch's page names in a sentence, as in ``Lead I, 512 Hz``."""
    names = {_lead(name) for name in _IN_A_SENTENCE.findall(text)}
    return names.pop() if len(names) == 1 else None


def labels_near(rows: Sequence[Row], phrases: Sequence[Phrase]) -> list[Phrase]:
    """The phrases among the rows that are a lead's name and no more, in the standard spelling."""
    left, right = min(row[0][0, 0] for row in rows), max(row[-1][-1, 0] for row in rows)
    heights = np.array([height_of(row) for row in rows])
    labels = {  # bold print may draw a word twice
        (found[1], round(phrase.x / 2), round(phrase.y / 2)): phrase._replace(text=_lead(found[1]))
        for phrase in phrases
        if (found := _LABEL.fullmatch(phrase.text))
        and left - _REACH <= phrase.x <= right + _REACH
        and abs(heights - phrase.y).min() <= _REACH
    }
    return list(labels.values())


def _by_row(rows: Sequence[Row], labels: Sequence[Phrase]) -> list[list[Phrase]]:
    """Each row's labels, from left to right.

    A machine puts all its labels above their traces, or all below. A first column with a label for
    each row shows by how much; otherwise a label must be clearly nearest to one row.
    """
    heights = np.array([height_of(row) for row in rows])
    spacing = np.median(-np.diff(heights)) if len(rows) > 1 else np.inf
    of_row: list[list[Phrase]] = [[] for _ in rows]
    offset, reach = 0.0, 0.45 * spacing
    for number, column in enumerate(clusters([label.x for label in labels], _SAME_COLUMN)):
        ordered = sorted((labels[index] for index in column), key=lambda label: -label.y)
        levels = np.array([label.y for label in ordered])
        if number == 0 and len(ordered) == len(rows):
            offset, reach = float(np.median(levels - heights)), 0.75 * spacing
        distances = abs(levels[:, None] - offset - heights)
        for label, row in zip(*linear_sum_assignment(distances**2), strict=True):
            if distances[label, row] > reach:
                raise BeatshapeError(
                    f"it is not clear which trace the label {ordered[label].text} belongs to"
                )
            of_row[row].append(ordered[label])
    return of_row


def cut(row: Row, places: Sequence[float]) -> list[Row]:
    """A row in parts, each of which begins at one of the ``places`` or at the row's start."""
    bounds = [-np.inf, *(place - 1e-6 for place in places), np.inf]
    parts = [
        [piece[(piece[:, 0] >= left) & (piece[:, 0] < right)] for piece in row]
        for left, right in pairwise(bounds)
    ]
    return [[piece for piece in part if len(piece) > 1] for part in parts]


def _boundaries(row: Row, labels: Sequence[Phrase], start: float, end: float) -> list[float]:
    """Where each lead but the first begins: at a new piece, or after its share of one line."""
    joints, places = np.array([piece[0, 0] for piece in row]), []
    for number, label in enumerate(labels[1:], 1):
        expected = start + label.x - labels[0].x
        share = start + number * (end - start) / len(labels)
        nearest = joints[abs(joints - expected).argmin()]
        if abs(nearest - expected) <= _NEAR_A_JOINT:
            places.append(float(nearest))
        elif abs(share - expected) <= _NEAR_A_JOINT:
            places.append(share)
        else:
            raise BeatshapeError(f"it is not clear where lead {label.text} begins")
    return places


def labelled_parts(rows: Sequence[Row], labels: Sequence[Phrase]) -> list[Part]:
    """Each label's part, row by row. A part has no pieces if its trace is not drawn."""
    of_row, names = _by_row(rows, labels), {label.text for label in labels}
    if len(names) == 1:  # one lead over several rows needs its name only once
        return [Part(labels[0].text, row) for row in rows]
    parts = []
    start, end = min(row[0][0, 0] for row in rows), max(row[-1][-1, 0] for row in rows)
    for number, (row, own) in enumerate(zip(rows, of_row, strict=True), 1):
        if not own:
            raise BeatshapeError(f"the trace in row {number} has no lead name")
        pieces = cut(row, _boundaries(row, own, start, end))
        parts += [Part(label.text, part) for label, part in zip(own, pieces, strict=True)]
    return parts
