"""Bekler and Fainzilberg: the three regressions, refitted on their generator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

from beatshape.datasets import Dataset
from beatshape.methods import phase
from beatshape.report.style import BLUE, GREY, VERMILION, png
from beatshape.reproduce.claims import SIMULATED, Claim, Reproduction, verdict
from beatshape.simulate import Cycle, Distortion, generate

_FS = 1000
_CYCLES = 100


def _orientation(ratio: float) -> float:
    beat = Cycle.build((0.12, -0.2 * ratio, 1.0, -0.2, 0.0, 0.3)).sample(_FS)
    return float(phase.orientation(phase.portrait(beat[None]).average))


def _symmetry(ratio: float) -> float:
    cycle = Cycle.build(t_widths=(0.07 * ratio / (1 + ratio), 0.07 / (1 + ratio)))
    first, last = (round(time * _FS) for time in cycle.waves[-1].span)
    return float(phase.t_symmetry(cycle.sample(_FS)[first:last]))


def _dispersion(bound: float) -> float:
    distortion = Distortion(amplitude=(0, 0, bound, 0, 0, 0))
    signal, _ = generate(Cycle.build(), _CYCLES, _FS / 2, distortion, seed=round(1000 * bound))
    return phase.portrait(signal.reshape(_CYCLES, -1)).dispersion


@dataclass(frozen=True)
class Regression:
    """One of the paper's regressions: its form, its constants, and our points."""

    formula: str
    model: Callable[..., np.ndarray]
    published: tuple[float, float]
    published_fit: str
    labels: tuple[str, str]
    x: np.ndarray
    measure: Callable[[float], float]

    def refit(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Our values at ``x``, our two constants, and R²."""
        y = np.array([self.measure(value) for value in self.x])
        constants = curve_fit(self.model, self.x, y, self.published)[0]
        return y, constants, float(1 - np.mean((y - self.model(self.x, *constants)) ** 2) / y.var())


REGRESSIONS = (
    Regression(
        "W = {:.5g}·exp({:.4f}·Q/S)",
        lambda x, a, b: a * np.exp(b * x),
        (200.85, -0.7928),
        "R² = 0.986",
        ("Q/S", "W (degrees)"),
        np.linspace(0.25, 2, 15),
        _orientation,
    ),
    Regression(
        "β_T = {:.4f}·η^({:.4f})",
        lambda x, a, b: a * x**b,
        (1.0082, -0.4248),
        "R² = 0.993",
        ("η, T's first width over its second", "β_T"),
        np.geomspace(0.4, 2.5, 15),
        _symmetry,
    ),
    Regression(
        "D = {:.5g}·α₀R {:+.4f}",
        lambda x, a, b: a * x + b,
        (47.841, -1.3172),
        "r = 0.997",
        ("α₀R, the bound on R's distortion", "D"),
        np.linspace(0.02, 0.5, 13),
        _dispersion,
    ),
)


def reproduce(ptb: Dataset | None) -> Reproduction:
    """Uses the generator alone."""
    fits = [regression.refit() for regression in REGRESSIONS]
    claims = []
    for regression, (_, constants, fit) in zip(REGRESSIONS, fits, strict=True):
        ends = regression.x[[0, -1]]
        trends = [np.diff(regression.model(ends, *c))[0] for c in (constants, regression.published)]
        holds = fit >= 0.95 and trends[0] * trends[1] > 0
        claims.append(
            Claim(
                f"{regression.labels[1]} against {regression.labels[0]}",
                f"{regression.formula.format(*regression.published)}; {regression.published_fit}",
                f"{regression.formula.format(*constants)}; R² = {fit:.3f}",
                "form and direction reproduced; the constants differ" if holds else verdict(False),
                f"{SIMULATED}, {len(regression.x)} points",
            )
        )

    def draw(axes: Any) -> None:
        for ax, regression, (y, constants, fit) in zip(axes, REGRESSIONS, fits, strict=True):
            x = regression.x
            ax.plot(x, y, "o", color=BLUE, ms=4, label="ours")
            ax.plot(
                x, regression.model(x, *constants), color=VERMILION, label=f"fit, R² = {fit:.3f}"
            )
            if regression is not REGRESSIONS[-1]:  # the paper gives no unit for D
                ax.plot(
                    x, regression.model(x, *regression.published), ":", color=GREY, label="paper"
                )
            ax.set(xlabel=regression.labels[0], ylabel=regression.labels[1])
            ax.legend()

    return claims, png(
        draw, (10.5, 3.3), "Simulated: the paper's generator, without noise", ncols=3
    )
