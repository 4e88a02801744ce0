"""Romanetz et al.: four types, their adjacency, and the transitions between them."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from beatshape.datasets import Dataset
from beatshape.methods import transitions as families
from beatshape.methods.topology import NAMED_TYPES, BeatType, cardiogram
from beatshape.report import plot_cardiogram
from beatshape.report.style import GREEN, ORANGE, PURPLE, SKY, png
from beatshape.reproduce.claims import SIMULATED, Claim, Reproduction, verdict

# The ranges of the paper's fig. 12.
ALPHAS, BETAS = np.linspace(0.05, 2.5, 50), np.linspace(0.077, 3.85, 40)
_EXAMPLES = ((1, 1), (1.5, 1), (1, 3.8), (2.4, 3.8))
_OTHER_BEAT = "exists; the value depends on the beat, which the paper does not give"


def borders(diagram: np.ndarray) -> set[tuple[int, int]]:
    """The pairs of types that meet along a border of the diagram, not just at one point."""
    sides = [(diagram[:-1], diagram[1:]), (diagram[:, :-1], diagram[:, 1:])]
    pairs = np.vstack([np.sort(np.column_stack([a.ravel(), b.ravel()])) for a, b in sides])
    kinds, lengths = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0, return_counts=True)
    return {(first, second) for first, second in kinds[lengths > 1].tolist()}


def _morph_type(gamma: float) -> BeatType:
    """From the reference beat to a shorter one with a T wave twice as tall."""
    normal, tall_t = families.reference_beat(), families.reference_beat(alpha=2)[:720]
    beat = families.morph(normal, tall_t, gamma)
    stretch = len(beat) * ((1 - gamma) / len(normal) + gamma / len(tall_t))
    onset, offset, end = (stretch * bound for bound in families.REFERENCE_BOUNDS)
    return cardiogram(beat, families.REFERENCE_RATE, (onset, offset, end)).type


def _draw(axes: Any, diagram: np.ndarray) -> None:
    figure, grid = axes[0, 0].figure, axes[0, 0].get_gridspec()
    for ax in axes[:, 0]:
        ax.remove()
    ax = figure.add_subplot(grid[:, 0])
    colours = ListedColormap(["white", SKY, ORANGE, GREEN, PURPLE])
    ax.pcolormesh(ALPHAS, BETAS, diagram, cmap=colours, vmin=-0.5, vmax=4.5)
    ax.set(xlabel="α (T = 0.2 mV at 1)", ylabel="β (P = 0.13 mV at 1)", title="Type of the beat")
    for number in set(diagram.ravel()):
        rows, columns = np.nonzero(diagram == number)
        ax.text(
            ALPHAS[columns].mean(), BETAS[rows].mean(), number, size=16, ha="center", va="center"
        )
    for panel, (alpha, beta) in zip(axes[::-1, 1:].ravel(), _EXAMPLES, strict=True):
        beat = families.reference_beat(alpha, beta)
        drawn = cardiogram(beat, families.REFERENCE_RATE, families.REFERENCE_BOUNDS)
        plot_cardiogram(panel, drawn)
        panel.set_title(f"α = {alpha}, β = {beta}: type {drawn.type.number}", pad=22)


def reproduce(ptb: Dataset | None) -> Reproduction:
    """Uses the reference beat of Gaussians alone."""
    diagram = families.type_diagram(ALPHAS, BETAS)
    seen = sorted(set(diagram.ravel().tolist()))
    stated = {(1, 2), (1, 3), (2, 4), (3, 4)}
    one_step = {
        (a, b)
        for a, b in combinations(NAMED_TYPES, 2)
        if NAMED_TYPES[a].is_adjacent(NAMED_TYPES[b])
    }
    alpha = families.find_transition(lambda value: families.reference_type(alpha=value), 1, 2.5)
    beta = families.find_transition(lambda value: families.reference_type(beta=value), 1, 3.85)
    gamma = families.find_transition(_morph_type, 0, 1)

    def listed(pairs: set[tuple[int, int]]) -> str:
        return " ".join(f"{first}–{second}" for first, second in sorted(pairs))

    rows = [
        (
            "Types in the α–β diagram",
            "1 2 3 4",
            " ".join(map(str, seen)),
            verdict(seen == [1, 2, 3, 4]),
        ),
        (
            "Regions with a common border",
            listed(stated),
            listed(borders(diagram)),
            verdict(borders(diagram) == stated),
        ),
        (
            "Types one reconnection apart",
            listed(stated),
            listed(one_step),
            verdict(one_step == stated),
        ),
        ("Transition 1→2 as T grows, at α", "1.21", f"{alpha:.2f}", _OTHER_BEAT),
        ("Transition 1→3 as P grows, at β", "2.45", f"{beta:.2f}", _OTHER_BEAT),
        ("Transition in a morph to a tall T, at γ", "0.242", f"{gamma:.3f}", _OTHER_BEAT),
    ]
    caption = "Simulated: an 800 ms beat of five Gaussians, scales up to 150 ms"
    picture = png(lambda axes: _draw(axes, diagram), (12, 5.6), caption, nrows=2, ncols=3)
    return [Claim(*row, SIMULATED) for row in rows], picture
