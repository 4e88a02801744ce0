"""The page of one record: its ECG, the answer and its evidence, and every method's picture."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from beatshape._utils.sequences import as_list
from beatshape.beats import Beats, analyse
from beatshape.errors import BeatshapeError
from beatshape.extraction import BeatExtractor
from beatshape.extraction.lazy import LazyBeats
from beatshape.features import Knmk, Topology
from beatshape.features.knmk import PAPER_WINDOW
from beatshape.features.phase import portraits, t_wave
from beatshape.measurements import intervals
from beatshape.methods import knmk, phase, spiral
from beatshape.methods.skeleton import skeletons, spectral_slope
from beatshape.records.files import machine_measurements
from beatshape.report import beat_plots as plots
from beatshape.report import record_answer, traces
from beatshape.report.change_section import change_details
from beatshape.report.html import render
from beatshape.report.style import png

_STACKED: dict[str, Any] = {"nrows": 2, "sharex": True, "height_ratios": [1, 2]}


def lead_values(beats: Beats) -> list[dict[str, Any]]:
    """What each method makes of each lead."""
    modes, kept = spiral.coefficients(spiral.contour(beats.period), *spiral.DETAIL["high"])
    series = Knmk().series(beats)
    counts, regularities = zip(
        *map(knmk.cycles, beats.on_period(series, PAPER_WINDOW)), strict=True
    )
    planes = portraits(beats)
    columns: dict[str, Any] = {
        "lead": beats.leads,
        "beat": beats.period,
        "cardiogram": Topology().cardiograms(beats),
        "modes": modes,
        "energy_kept": kept,
        "series": series,
        "cycles": counts,
        "regularity": regularities,
        "portrait": planes,
        "w": [float(phase.orientation(plane.average)) for plane in planes],
        "beta_t": phase.t_symmetry(t_wave(beats)),
        "skeleton": skeletons(beats.period, beats.fs),
        "slope": spectral_slope(beats.period, beats.fs),
    }
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [row for row in rows if row["lead"] not in beats.bad_leads]


def method_figures(values: dict[str, Any], fs: float, caption: str) -> dict[str, bytes]:
    """One lead's figure for each method."""
    beat, kind = values["beat"], values["cardiogram"].type

    def topology(axes: Any) -> None:
        plots.plot_beat(axes[0], beat, fs)
        axes[0].set_title(f"Type {kind.number or 'unnamed'}:  {kind}")
        plots.plot_cardiogram(axes[1], values["cardiogram"])

    def beam(axes: Any) -> None:
        w = spiral.quantise(spiral.contour(beat), spiral.DETAIL["high"][0])
        reach = float(np.abs(w).max()) + 3
        lit = min(reach, np.sqrt(len(values["modes"])) + 3)
        plots.plot_contour(axes[0], w)
        plots.plot_beam(axes[1], axes[2], values["modes"], lit)
        axes[0].set(xlim=(-reach, reach), ylim=(-reach, reach))

    def correlation(axes: Any) -> None:
        plots.plot_knmk(axes[0], axes[1], beat, values["series"], fs)
        axes[0].set_title(
            f"{values['cycles']} cycles in 700 ms, regularity {values['regularity']:.2f}"
        )

    def plane(ax: Any) -> None:
        plots.plot_portrait(ax, values["portrait"])
        spread = values["portrait"].dispersion
        ax.set_title(f"W = {values['w']:.0f}°,  D = {spread:.3f},  β_T = {values['beta_t']:.2f}")

    def skeleton(axes: Any) -> None:
        plots.plot_latent_ecg(axes[0], beat, values["skeleton"])
        axes[0].set_title(f"Latent ECG; spectral slope {values['slope']:.2f}")
        plots.plot_skeleton(axes[1], values["skeleton"])

    draw = partial(png, caption=f"{caption}, lead {values['lead']}")
    return {
        "topology": draw(topology, (6.4, 4.6), **_STACKED),
        "spiral": draw(beam, (10, 3.3), ncols=3),
        "knmk": draw(correlation, (6.4, 3.8), **_STACKED),
        "phase": draw(plane, (5.4, 4.2)),
        "skeleton": draw(skeleton, (6.4, 4.6), **_STACKED),
    }


def _as_measured(handle: LazyBeats) -> Beats:
    """The beats as ``measure`` finds them: in all the record's leads, whatever a model uses."""
    beats, settings = handle.load(), handle.settings
    window = handle.source.read(beats.start, settings.duration)
    plain = BeatExtractor(window.leads, settings.start, settings.duration)
    if plain.transform([handle])[0] is handle:
        return beats
    return analyse(window, start=beats.start)


def record_page(
    handle: LazyBeats,
    leads: Sequence[str] = (),
    model: Any = None,
    target: str | None = None,
    notes: Sequence[str] = (),
    refusal: str | None = None,
    windows: pd.DataFrame | None = None,
) -> str:
    """The HTML for one record, with figures for ``leads``: by default II, or the first good one.

    ``notes`` join the record's warnings, and ``refusal`` says why no model answers. ``windows``
    are the model's answers through the whole record.
    """
    beats, leads = handle.load(), as_list(leads)
    values = {row["lead"]: row for row in lead_values(beats)}
    if unusable := [lead for lead in leads if lead not in values]:
        raise BeatshapeError(
            f"lead {unusable[0]} is absent or unusable; choose from {', '.join(values)}"
        )
    shown = leads or ["II" if "II" in values else next(iter(values))]
    name = handle.source.id.rsplit("/", 1)[-1]
    simulated = handle.summary["simulated"]
    caption = f"{name} (simulated)" if simulated else name
    measured = _as_measured(handle)
    height, lengths = 1.4 + 0.5 * len(measured.leads), intervals.intervals(measured)
    prediction: dict[str, Any] = {}
    if model is not None:
        prediction = record_answer.answer_details(model, handle, target, lengths)
    cells, scale = prediction.get("cells"), prediction.get("scale", traces.LOG_ODDS)
    report = prediction.get("report")
    timeline = None
    if windows is not None and windows["predicted"].notna().any():
        explained = prediction.get("target", "MI")
        grid = record_answer.over_time(windows, explained)
        plot = partial(
            record_answer.plot_over_time, grid=grid, is_probability="probability" in windows
        )
        picture = png(plot, (10, 1 + 0.6 * len(grid)), caption, nrows=len(grid), sharex=True)
        timeline = {
            "picture": picture,
            "windows": grid.shape[1],
            "failed": grid.iloc[0].isna().sum(),
        }
    change = None
    if previous := handle.source.previous:
        change = change_details(handle.source, beats.start, previous, caption)
    return render(
        "record.html",
        name=name,
        simulated=simulated,
        beats=beats,
        warnings=[*notes, *handle.summary["warnings"]],
        refusal=refusal,
        ecg=traces.paper(beats),
        panels=traces.panels(beats.leads, *traces.on_normal_grid(beats), cells, scale),
        overview=png(partial(plots.plot_leads, beats=measured), (10, height), caption),
        values=values.values(),
        figures={lead: method_figures(values[lead], beats.fs, caption) for lead in shown},
        prediction=prediction,
        report=report,
        timeline=timeline,
        change=change,
        measurements=report.measurements if report else intervals.in_words(lengths),
        unmeasured=intervals.reasons(measured),
        machine=intervals.in_words(machine_measurements(handle.source)),
        marks=png(partial(plots.plot_landmarks, beats=measured), (7.5, 4), caption),
    )
