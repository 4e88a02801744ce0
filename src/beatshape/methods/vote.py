"""The spiral-beam paper's vote of the leads (its section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

__all__ = ["DEFINING_LEADS", "Vote", "vote"]

DEFINING_LEADS = {
    "anterior": {"I", "II", "aVL", "V1", "V2", "V3", "V4", "V5", "V6"},
    "inferior": {"II", "III", "aVF"},
    "lateral": {"I", "II", "aVL", "V5", "V6"},
}
"""For each wall, the leads whose votes make an infarct there a confident answer."""


@dataclass(frozen=True)
class Vote:
    """The result of the leads' vote.

    Parameters
    ----------
    infarction_leads, healthy_leads
        The leads that voted each way.
    defining_leads
        Those of the infarction votes that come from a lead which defines a site.
    """

    infarction_leads: tuple[str, ...]
    healthy_leads: tuple[str, ...]
    defining_leads: tuple[str, ...]

    @property
    def share(self) -> float:
        """The share of the voting leads that say infarction."""
        return len(self.infarction_leads) / max(1, self._voters)

    @property
    def infarction(self) -> bool:
        """At least half of the leads: 6 of 12."""
        return self.share >= 0.5

    @property
    def confident(self) -> bool:
        """Infarction on half of the leads that define it, or two thirds healthy and none such."""
        if self.infarction:
            return 2 * len(self.defining_leads) >= self._voters
        return 3 * len(self.healthy_leads) >= 2 * self._voters > 0 and not self.defining_leads

    @property
    def answer(self) -> str:
        """``infarction`` or ``healthy``, with ``doubtful`` before it unless confident."""
        verdict = "infarction" if self.infarction else "healthy"
        return verdict if self.confident else f"doubtful {verdict}"

    @property
    def _voters(self) -> int:
        return len(self.infarction_leads) + len(self.healthy_leads)


def vote(
    distances: np.ndarray, leads: Sequence[str], labels: np.ndarray, sites: Sequence[str | None]
) -> Vote:
    """Let each lead vote for the class of its nearest reference.

    Parameters
    ----------
    distances : (leads, references)
        μ. A lead with nothing but NaN abstains.
    leads
        The leads' names.
    labels : (references,)
        1 for infarction.
    sites : (references,)
        Walls joined by ``+``. A reference with no site defines no lead.

    Returns
    -------
    Vote
        Each lead's vote, and the answer.
    """
    leads, sites = ([names] if isinstance(names, str) else names for names in (leads, sites))  # type: ignore[assignment]
    infarction, healthy, defining = [], [], []
    for lead, row in zip(leads, distances, strict=True):
        if np.isnan(row).all():
            continue
        nearest = int(np.nanargmin(row))
        if not labels[nearest]:
            healthy.append(lead)
            continue
        infarction.append(lead)
        if any(lead in DEFINING_LEADS.get(wall, ()) for wall in (sites[nearest] or "").split("+")):
            defining.append(lead)
    return Vote(tuple(infarction), tuple(healthy), tuple(defining))
