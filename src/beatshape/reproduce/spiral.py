"""Volostnikov et al.: the two worked votes, their μ, and the protocol of 10 + 10 references."""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import pearsonr

from beatshape.datasets import Dataset
from beatshape.extraction.extractor import BeatExtractor
from beatshape.extraction.references import choose_references
from beatshape.features import SpiralBeam
from beatshape.methods.spiral import DETAIL
from beatshape.methods.vote import Vote, vote
from beatshape.records import STANDARD_LEADS
from beatshape.report.style import BLUE, GREY, ORANGE, VERMILION, png
from beatshape.reproduce.claims import Claim, Reproduction, counts, needs_ptb, verdict

# The walls of the paper's infarction references, as PTB's headers give them.
_SITES = {
    "1": "inferior+lateral",
    "2": "anterior",
    "3": "inferior+lateral",
    "4a": "anterior",
    "7a": "anterior",
    "8a": "inferior",
    "11a": "inferior",
    "12a": "inferior",
    "13a": "anterior",
    "18a": "inferior+lateral",
}
# Its Table 1. A letter picks one of a patient's records.
_TESTED = "5b 6b 7c 9 10a 14b 15a 16a 17b 19c 20c 105 245 252 266 267 277 279a 284"
_PER_CLASS, _DRAWS = 10, 50
_PUBLISHED = {"Sensitivity": 0.82, "Specificity": 0.75}


def published_mu() -> pd.DataFrame:
    """The 480 values of μ in Tables 2 to 5 of Volostnikov, Kishkin, Kotova and Rusakova."""
    with files("beatshape.reproduce").joinpath("spiral_published_mu.csv").open() as stream:
        return pd.read_csv(stream, dtype={"test": str, "reference": str})


def published_vote(test: str) -> Vote:
    """Our vote on the paper's own μ for its case ``6b`` or ``252``."""
    rows = published_mu().query("test == @test")
    labels = (rows["reference_class"] == "infarction").to_numpy()
    sites = [_SITES.get(reference) for reference in rows["reference"]]
    return vote(rows[list(STANDARD_LEADS)].to_numpy().T, STANDARD_LEADS, labels, sites)


def _rows_named(ptb: Dataset, names: list[str]) -> list[int]:
    """The named patients' records; where the lettered one is absent, the last before it."""
    rows = []
    for name in names:
        number, letter = name.rstrip("abc"), name.lstrip("0123456789")
        visits = np.flatnonzero(ptb.patients == f"patient{int(number):03d}")
        rows += visits[: 1 + "abc".index(letter)][-1:].tolist()
    return rows


def _rates(ptb: Dataset, table: np.ndarray, references: Any, tested: Any) -> np.ndarray:
    """Sensitivity and specificity of the plain vote, then with a doubtful answer as a miss."""
    sites = [ptb.records[row].site for row in references]
    votes = [
        vote(table[row][:, references], STANDARD_LEADS, ptb.labels[references], sites)
        for row in tested
    ]
    labels = ptb.labels[tested]
    right = np.array([cast.infarction for cast in votes]) == labels
    sure = np.array([cast.confident for cast in votes])
    return np.array(
        [[hit[labels == label].mean() for label in (1, 0)] for hit in (right, right & sure)]
    )


def _random_draws(ptb: Dataset, table: np.ndarray) -> np.ndarray:
    rates = []
    for seed in range(_DRAWS):
        references = choose_references(ptb.records, ptb.labels, _PER_CLASS, seed)
        others = np.flatnonzero(~np.isin(ptb.patients, ptb.patients[references]))
        rates.append(_rates(ptb, table, references, others))
    return np.array(rates)


def _named_protocol(ptb: Dataset, table: np.ndarray) -> list[Claim]:
    named = _rows_named(ptb, published_mu()["reference"].unique().tolist())
    tested = _rows_named(ptb, _TESTED.split())
    if len(set(ptb.labels[tested])) < 2:
        return []
    rates = []
    for seed in range(_DRAWS):
        references = list(named)
        for row in np.random.default_rng(seed).permutation(len(ptb.records)):
            room = (ptb.labels[references] == ptb.labels[row]).sum() < _PER_CLASS
            if room and ptb.patients[row] not in ptb.patients[references + tested]:
                references.append(row)
        rates.append(_rates(ptb, table, references, tested))
    cases = ptb.labels[tested].sum()
    data = (
        f"{ptb.name}: {cases} + {len(tested) - cases} of the paper's 11 + 8 test patients; "
        f"{len(named)} of its 20 references, the rest drawn {_DRAWS} times"
    )
    return _rate_claims("named patients, high detail", np.array(rates), data)


def _rate_claims(setting: str, rates: np.ndarray, data: str) -> list[Claim]:
    claims = []
    for column, (name, published) in enumerate(_PUBLISHED.items()):
        plain, strict = rates[:, :, column].mean(0)
        ours = f"{strict:.0%} with doubtful answers as misses; {plain:.0%} by the plain vote"
        outcome = verdict(strict >= published)
        if strict < published <= plain:
            outcome = "reproduced only if doubtful answers count"
        claims.append(Claim(f"{name}, {setting}", f"{published:.0%}", ours, outcome, data))
    return claims


def _against_published(ptb: Dataset, table: np.ndarray) -> np.ndarray:
    """(values, 2): the paper's μ for patient 252 and ours, for the references that are here."""
    row_of = {record.id: row for row, record in enumerate(ptb.records)}
    rows = published_mu().query("test == '252' and reference_record in @row_of")
    ours = [
        table[visit, :, row_of[name]]
        for visit in _rows_named(ptb, ["252"])
        for name in rows["reference_record"]
    ]
    theirs = rows[list(STANDARD_LEADS)].to_numpy()[: len(ours)]
    return np.column_stack([theirs.ravel(), np.ravel(ours)])


def _draw(axes: Any, pairs: np.ndarray, draws: np.ndarray) -> None:
    axes[0].plot([0, 1], [0, 1], ":", color=GREY)
    axes[0].plot(*pairs.T, ".", color=BLUE)
    axes[0].set(xlabel="Published μ", ylabel="Our μ", title=f"Patient 252: {len(pairs)} values")
    for kind, (name, style, colour) in enumerate(
        [("plain vote", "o", BLUE), ("doubtful is a miss", "^", ORANGE)]
    ):
        axes[1].plot(
            draws[:, kind, 1], draws[:, kind, 0], style, color=colour, ms=4, alpha=0.7, label=name
        )
    axes[1].plot(
        _PUBLISHED["Specificity"],
        _PUBLISHED["Sensitivity"],
        "*",
        color=VERMILION,
        ms=13,
        label="paper",
    )
    axes[1].set(xlabel="Specificity", ylabel="Sensitivity", xlim=(0, 1.02), ylim=(0, 1.02))
    axes[1].set_title(f"{len(draws)} draws of 10 + 10 references")
    axes[1].legend(loc="upper left")


def reproduce(ptb: Dataset | None) -> Reproduction:
    """The worked cases need no data; the rest needs PTB."""
    claims = []
    for test, side, count in (("6b", "infarction", 10), ("252", "healthy", 11)):
        cast = published_vote(test)
        leads = len(cast.infarction_leads if side == "infarction" else cast.healthy_leads)
        outcome = verdict((leads, cast.answer) == (count, side))
        values = f"{count} ({side})", f"{leads} ({cast.answer})"
        claims.append(
            Claim(
                f"Leads that say {side} for patient {test}",
                *values,
                outcome,
                "the paper's tables of μ",
            )
        )
    pairs, draws = np.empty((0, 2)), np.empty((0, 2, 2))
    if ptb is None or min(len(set(ptb.patients[ptb.labels == k])) for k in (0, 1)) <= _PER_CLASS:
        claims += [needs_ptb(name, f"{value:.0%}") for name, value in _PUBLISHED.items()]
        caption = "Not run: it needs PTB with more than 10 patients of each class"
    else:
        beats, caption = BeatExtractor().transform(ptb.records), counts(ptb)
        for detail in DETAIL:
            beam = SpiralBeam(detail)
            table = beam.distances(beats, beam.library(beats, ptb.labels))
            draws = _random_draws(ptb, table)
            data = f"{caption}; {_DRAWS} draws of 10 + 10 references, tested on all other patients"
            claims += _rate_claims(f"random references, {detail} detail", draws, data)
        claims += _named_protocol(ptb, table)
        if len(pairs := _against_published(ptb, table)):
            r, error = pearsonr(*pairs.T).statistic, np.abs(np.diff(pairs)).mean()
            ours = f"r = {r:.3f}; mean absolute error {error:.3f}"
            outcome = "close, with our lift" if r >= 0.85 else verdict(False)
            claims.append(
                Claim(
                    "μ of patient 252",
                    "Tables 4 and 5",
                    ours,
                    outcome,
                    f"{ptb.name}, {len(pairs)} values",
                )
            )
    return claims, png(lambda axes: _draw(axes, pairs, draws), (8, 3.9), caption, ncols=2)
