"""An infarct's localisation, from free text to the three walls that have defining leads."""

import re

from beatshape.records.walls import WALLS

# The septum is read from the anterior leads; "posterior" is the inferobasal wall's older name.
_STEMS = {
    "anter": "anterior",
    "sept": "anterior",
    "infer": "inferior",
    "poster": "inferior",
    "later": "lateral",
}


def parse_site(*texts: str) -> str | None:
    """The walls that the texts name, joined by ``+``. A text with a question mark is ignored."""
    words = re.findall("[a-z]+", " ".join(text for text in texts if "?" not in text).lower())
    walls = {wall for stem, wall in _STEMS.items() if any(stem in word for word in words)}
    return "+".join(wall for wall in WALLS if wall in walls) or None
