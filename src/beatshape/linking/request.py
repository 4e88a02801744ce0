"""What a link is asked to do, and the settings that do not go together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from beatshape.errors import BeatshapeError

HOWS = {
    "nearest": "the nearest row",
    "before": "the last row before the ECG",
    "after": "the first row after the ECG",
    "during": "the stay that contains the ECG",
    "patient": "the patient's row",
    "first": "the patient's first row",
    "last": "the patient's last row",
    "follow-up": "follow-up",
}
DIRECTIONS = {"nearest": ("backward", "forward"), "before": ("backward",), "after": ("forward",)}
KEEPS, UNITS = ("first", "last", "nearest"), ("patient", "event")
_ONLY_FOR = {
    "within": tuple(DIRECTIONS),
    "end": ("during", "follow-up"),
    "beyond": ("follow-up",),
    "blanking": ("follow-up",),
    "time": tuple(how for how in HOWS if how != "patient"),
    "columns": tuple(how for how in HOWS if how != "follow-up"),
}


@dataclass(frozen=True)
class Request:
    """The arguments of :func:`~beatshape.link`. ``columns`` maps new titles to the table's."""

    how: str
    patient: str | None
    time: str | None
    within: Any
    end: Any
    beyond: Any
    blanking: Any
    where: Mapping[str, Any]
    columns: Mapping[str, str] | None
    keep: str | None
    per: str
    timezone: str | None

    def __post_init__(self) -> None:
        for name, choices in (("how", HOWS), ("keep", KEEPS), ("per", UNITS)):
            if (value := getattr(self, name)) is not None and value not in choices:
                raise BeatshapeError(f"--{name} takes {', '.join(choices)}, and not {value!r}")
        if self.how != "patient" and self.time is None:
            raise BeatshapeError(f"--how {self.how} needs the table's column of times, as --time")
        for name, hows in _ONLY_FOR.items():
            if getattr(self, name) is not None and self.how not in hows:
                raise BeatshapeError(
                    f"--{name} does not go with --how {self.how}; remove one of the two"
                )
        if self.how == "during" and self.end is None:
            raise BeatshapeError("--how during needs the column of the stays' ends, as --end")
        if self.how == "follow-up" and self.end is None:
            raise BeatshapeError(
                "--how follow-up needs --end: the column of the last contact, or the date on which "
                "the data were taken"
            )
        if self.per == "event" and self.keep is None:
            raise BeatshapeError("--per event needs --keep first, last or nearest")
        if self.keep == "nearest" and self.how == "patient":
            raise BeatshapeError("--keep nearest needs a time to compare with; give --time")

    def in_words(self, name: str) -> str:
        """Such as ``Linked to labevents where itemid=50971, by the nearest row within 6h``."""
        tests = (f"{k}={','.join(map(str, v))}" for k, v in self.where.items())
        where = f" where {' and '.join(tests)}" if self.where else ""
        within = f" within {self.within}" if self.within is not None else ""
        return f"Linked to {name}{where}, by {HOWS[self.how]}{within}"
