"""What a column is: its family, lead, wave, unit and meaning, and whether a paper defines it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

WHOLE_RECORD = "all"
"""Stands where the lead does for a column that belongs to no single lead."""

WHOLE_BEAT = "beat"
"""Stands where the wave does for a column that belongs to no single wave."""

WAVES = ("P", "QRS", "ST", "T")


class Quantity(str):
    """The name of a measured quantity: a string that also has its meaning, unit and wave.

    Parameters
    ----------
    name
        The last part of the column's name, such as ``r``.
    meaning, unit
        As a report words them, such as ``R wave's height`` and ``mV``.
    wave
        ``P``, ``QRS``, ``ST`` or ``T``, if it is measured on one.
    paper
        Whether the method's paper defines it.
    leads
        For a quantity of the whole record, the leads that it is made from, if not all.
    """

    meaning: str
    unit: str
    wave: str
    paper: bool
    leads: tuple[str, ...]

    def __new__(
        cls,
        name: str,
        meaning: str = "",
        unit: str = "",
        wave: str = WHOLE_BEAT,
        *,
        paper: bool = False,
        leads: Sequence[str] = (),
    ) -> Self:
        self = super().__new__(cls, name)
        self.meaning, self.unit, self.wave = meaning or str(name), unit, wave
        self.paper, self.leads = paper, tuple(leads)
        return self


class Column(NamedTuple):
    """A :class:`Quantity` in one family and lead. ``leads`` is empty if it draws on all."""

    name: str
    family: str
    lead: str
    wave: str
    unit: str
    meaning: str
    paper: bool
    leads: tuple[str, ...]


def columns_of(family: str, leads: Sequence[str], quantities: Sequence[str]) -> list[Column]:
    """Each quantity in each lead. A plain name is a quantity of which nothing more is known."""
    known = [q if isinstance(q, Quantity) else Quantity(q) for q in quantities]
    return [
        Column(f"{family}.{lead}.{q}", family, lead, q.wave, q.unit, q.meaning, q.paper, sources)
        for lead in leads
        for q in known
        for sources in [q.leads if lead == WHOLE_RECORD else (lead,)]
    ]


def foreign_column(name: str) -> Column:
    """A column of a transformer that is no ``Family``, and so has only its name to go by."""
    parts = name.split(".", 2)
    family, lead, quantity = parts if len(parts) > 2 else ("other", WHOLE_RECORD, name)
    return columns_of(family, [lead], [quantity])[0]._replace(name=name)


def on_grid(
    prefix: str, meaning: str, grid: tuple[int, int, int], *, paper: bool = False
) -> list[Quantity]:
    """A quantity at each point of :meth:`Beats.wave_times`, named like ``sign_qrs03``."""
    p, qrs, st_t = grid
    points = [(f"p{n:02d}", "P", f"{200 - 200 * n / p:.0f} ms before QRS") for n in range(p)]
    points += [(f"qrs{n:02d}", "QRS", f"{120 * n / qrs:.0f} ms into QRS") for n in range(qrs)]
    for number in range(st_t):
        share = number / max(1, st_t - 1)
        points.append((f"t{number:02d}", "ST" if share < 0.3 else "T", f"{share:.0%} through ST-T"))
    return [
        Quantity(prefix + name, f"{meaning}, {place}", "", wave, paper=paper)
        for name, wave, place in points
    ]
