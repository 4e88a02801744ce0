"""Finding a column by its title."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from beatshape.errors import BeatshapeError
from beatshape.tables.cells import fold, listed, with_plain_dashes
from beatshape.tables.units import is_unit, split_title, unit_key

USUAL_TITLES = {
    "record": (
        *("record", "recordid", "recordname", "recording", "file", "filename", "ecgid", "examid"),
        *("ecgfile", "ecgfilename", "filepath", "path"),
    ),
    "patient": ("patient", "patientid", "subject", "subjectid"),
    "label": ("label", "class", "target", "diagnosis", "infarction"),
    "age": ("age", "ageyears"),
    "sex": ("sex", "gender", "ismale", "isfemale"),
    "site": ("site", "localisation", "localization"),
}
"""The columns that are known by their titles, and the spellings of each, the best first."""

_TIME_TITLES = (
    *("time", "ecgtime", "ecgdatetime", "acquisitiondatetime", "datetime", "timestamp"),
    *("ecgdate", "recorddate", "recordingdate", "acquisitiondate", "date"),
)


def _joined(text: str) -> str:
    """Without what only parts words. The signs of ``CD4+`` and ``dose 1.5`` stay."""
    text = with_plain_dashes(fold(text)).lstrip("#'\" ").rstrip("'\".:*? ")
    text = re.sub(r"(?<=[^\W\d])[-.](?=\w)|(?<=\d)[-.](?=[^\W\d])", "", text)
    return re.sub(r"[\s_]", "", text)


@lru_cache(maxsize=2**16)
def plain_title(title: str) -> tuple[str, str]:
    """A title's name and its brackets' content, each without spacing, case and separators."""
    name, detail = split_title(title.strip().rstrip(":*"))
    return _joined(name), unit_key(detail) if is_unit(detail) else _joined(detail)


def _loose_matches(titles: list[Any], name: str) -> list[Any]:
    """Brackets may be left out of the name, and a unit out of the title. They never differ."""
    wanted, detail = plain_title(name)
    alike = [title for title in titles if plain_title(str(title))[0] == wanted]
    same = [title for title in alike if plain_title(str(title))[1] == detail]
    if same or not detail:
        return same or alike
    return [title for title in alike if is_unit(detail) and not plain_title(str(title))[1]]


def usual_titles(titles: Iterable[Any], name: str) -> list[Any]:
    """All the titles that are usual for the column ``name``, the best first."""
    titles = list(titles)
    return [title for spelling in USUAL_TITLES[name] for title in _loose_matches(titles, spelling)]


def time_titles(titles: Iterable[Any]) -> list[Any]:
    """The same for the time at which a record was made."""
    titles = list(titles)
    return [title for spelling in _TIME_TITLES for title in _loose_matches(titles, spelling)]


def find_title(titles: Iterable[Any], name: Any) -> Any:
    """The title that is ``name``, however it is typed, or a usual one for it; or None."""
    titles, name = list(titles), str(name)
    matches = [title for title in titles if str(title) == name]
    for spelling in (name, *USUAL_TITLES.get(name, ())):
        matches = matches or _loose_matches(titles, spelling)
    if len(set(matches)) > 1:
        choices = " or ".join(repr(title) for title in matches[:5])
        raise BeatshapeError(f"{name!r} could be the column {choices}; write its title in full")
    if len(matches) > 1:
        raise BeatshapeError(f"there are two {name} columns; keep one")
    return matches[0] if matches else None


def require_title(titles: Iterable[Any], name: Any, key: str) -> Any:
    """:func:`find_title` for the column that the setting ``key`` names."""
    titles = list(titles)
    title = find_title(titles, name)
    if title is None:
        there = f"the columns are {listed(titles, 30)}" if titles else "there are no columns"
        raise BeatshapeError(f"{key} names {str(name)!r}, which is not a column; {there}")
    return title
