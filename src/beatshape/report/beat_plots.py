"""Plots of one record's beats by each method. Each draws on the axes that it is given."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import NullFormatter, ScalarFormatter

from beatshape.beats import Beats
from beatshape.methods import phase, spiral
from beatshape.methods.skeleton import Skeleton, latent_ecg
from beatshape.methods.topology import Cardiogram
from beatshape.report.style import BLUE, DIVERGING, GREEN, GREY, ORANGE, SKY, VERMILION

_TIME = "Time in the period (ms)"
_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 5}


def _milliseconds(samples: int, fs: float) -> np.ndarray:
    return 1000 * np.arange(samples) / fs


def plot_leads(ax: Axes, beats: Beats) -> None:
    """Draw every lead of the cleaned window, with each beat's R peak and its waves' boundaries.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    beats
        As from :func:`~beatshape.analyse`.
    """
    times = beats.start + np.arange(beats.signal.shape[1]) / beats.fs
    gap = max(1.0, 1.05 * float(np.quantile(np.ptp(beats.average, axis=1), 0.75)))
    levels = -gap * np.arange(len(beats.leads))
    ax.plot(times, beats.signal.T + levels, color="k", lw=0.6)
    peaks = beats.start + beats.peaks / beats.fs
    marks = peaks[:, None] + beats.landmarks
    for name, first, last, colour in (
        ("P", 0, 1, GREEN),
        ("QRS", 2, 3, ORANGE),
        ("ST-T", 3, 5, SKY),
    ):
        spans = marks[~np.isnan(marks[:, first])][:, [first, last]]
        for index, (start, stop) in enumerate(spans):
            ax.axvspan(start, stop, color=colour, alpha=0.25, lw=0, label=None if index else name)
    top = np.full(len(peaks), gap)
    ax.plot(peaks[beats.kept], top[beats.kept], "v", color=BLUE, ms=5, label="averaged beat")
    ax.plot(peaks[~beats.kept], top[~beats.kept], "x", color=VERMILION, label="rejected beat")
    names = [
        f"{lead} ({beats.bad_leads[lead]})" if lead in beats.bad_leads else lead
        for lead in beats.leads
    ]
    ax.set_yticks(levels, names)
    span = times[-1] - times[0]
    ax.plot([times[-1] + 0.01 * span] * 2, [levels[-1], levels[-1] + 1], color="k", lw=2)
    ax.text(times[-1] + 0.016 * span, levels[-1] + 0.5, "1 mV", va="center", size=8)
    ax.set(xlabel="Time (s)", xlim=(times[0], times[-1] + 0.06 * span))
    ax.margins(y=0.01)
    ax.legend(**_ABOVE)


def plot_landmarks(ax: Axes, beats: Beats) -> None:
    """The averaged beat of all good leads on one axis, with the landmarks and the intervals."""
    waves = beats.waves
    first = np.fmin(waves.p_onset, waves.qrs_onset - 0.15) - 0.06
    times = beats.times[(beats.times >= first) & (beats.times <= waves.t_offset + 0.12)]
    good = [lead not in beats.bad_leads for lead in beats.leads]
    ax.plot(1000 * (times - waves.qrs_onset), beats.at(times)[good].T, color="k", lw=0.6)
    spans = [
        ("P", waves.p_onset, waves.p_offset, GREEN, 1.10),
        ("PR", waves.p_onset, waves.qrs_onset, GREEN, 1.02),
        ("QRS", waves.qrs_onset, waves.qrs_offset, VERMILION, 1.10),
    ]
    if "T" not in beats.unmeasured:
        spans.append(("QT", waves.qrs_onset, waves.t_offset, BLUE, 1.02))
    above = ax.get_xaxis_transform()
    for name, start, end, colour, level in spans:
        if np.isnan(start):
            continue
        edges = 1000 * (np.array([start, end]) - waves.qrs_onset)
        ax.vlines(edges, 0, level, transform=above, color=colour, lw=0.8, clip_on=False)
        ax.plot(edges, [level] * 2, transform=above, color=colour, lw=1.6, clip_on=False)
        label = f"{name} {1000 * (end - start):.0f} ms"
        ax.text(edges.mean(), level + 0.012, label, transform=above, ha="center", color=colour)
    ax.set(xlabel="Time from QRS onset (ms)", ylabel="mV")


def plot_beat(ax: Axes, beat: np.ndarray, fs: float) -> None:
    """One period in millivolts."""
    ax.plot(_milliseconds(len(beat), fs), beat, color="k", lw=1.1)
    ax.axhline(0, color=GREY, lw=0.5)
    ax.set(ylabel="mV")


def _plot_surface(ax: Axes, surface: np.ndarray, scales: np.ndarray, fs: float, label: str) -> None:
    times, limit = _milliseconds(surface.shape[1], fs), float(np.abs(surface).max()) or 1.0
    mesh = ax.pcolormesh(
        times, 1000 * scales, surface, cmap=DIVERGING, vmin=-limit, vmax=limit, shading="gouraud"
    )
    ax.set(yscale="log", ylim=1000 * scales[[-1, 0]], xlim=times[[0, -1]])
    ax.set(xlabel=_TIME, ylabel="Scale a (ms)")
    ax.set_yticks([tick for tick in (5, 10, 20, 50, 100) if tick <= 1000.1 * scales[-1]])
    ax.yaxis.set_major_formatter(ScalarFormatter())
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.02)


def _plot_line(ax: Axes, times: np.ndarray, scales: np.ndarray, period: float) -> None:
    """A line through the scales that may wrap around the period."""
    known = ~np.isnan(times)
    unwrapped = np.unwrap(times[known], period=period)
    for turn in (-1, 0, 1):
        ax.plot(1000 * (unwrapped + turn * period), 1000 * scales[known], color="k", lw=1.3)


def plot_cardiogram(ax: Axes, cardiogram: Cardiogram) -> None:
    """Draw a wavelet cardiogram, with its zero isolines labelled by wave.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    cardiogram
        As from :func:`~beatshape.methods.topology.cardiogram`.
    """
    scales, lines = cardiogram.scales, cardiogram.isolines
    _plot_surface(ax, cardiogram.surface, scales, cardiogram.fs, "W (mV·√s)")
    period = cardiogram.surface.shape[1] / cardiogram.fs
    for index, (path, partner) in enumerate(zip(lines.paths, lines.partner, strict=True)):
        if partner < 0:
            _plot_line(ax, path, scales, period)
        elif partner > index:  # down one line, across the loop's bottom, and up the other
            other = lines.paths[partner]
            ends = np.unwrap([line[~np.isnan(line)][-1] for line in (path, other)], period=period)
            times = np.r_[path, ends.mean(), other[::-1]]
            _plot_line(ax, times, np.r_[scales, lines.closing[index], scales[::-1]], period)
    for rank, index in enumerate(np.argsort(lines.paths[:, 0])):
        if cardiogram.labels[index] != "base":
            where = 1000 * lines.paths[index, 0], 1000 * scales[0]
            lift = (0, 2 + 8 * (rank % 2))
            ax.annotate(
                cardiogram.labels[index], where, lift, textcoords="offset points", ha="center"
            )


def plot_contour(ax: Axes, w: np.ndarray) -> None:
    """Draw a spiral beam's contour.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    w : (samples,)
        The quantised contour as complex numbers, in the beam's units.
    """
    closed = np.r_[w, w[:1]]
    ax.plot(closed.real, closed.imag, color="k", lw=1.1)
    ax.plot(0, 0, "+", color=GREY)
    ax.set(aspect="equal", xlabel="Re w", ylabel="Im w", title="Contour")


def plot_beam(intensity_ax: Axes, phase_ax: Axes, modes: np.ndarray, reach: float) -> None:
    """Draw the intensity and the phase of a spiral beam.

    Parameters
    ----------
    intensity_ax, phase_ax
        The Matplotlib axes for each.
    modes
        The beam's coefficients.
    reach
        The radius to draw, in the beam's units.
    """
    axis = np.linspace(-reach, reach, 320)
    field = spiral.beam(modes, axis + 1j * axis[:, None])
    intensity = np.abs(field) ** 2 / (np.abs(field).max() ** 2 or 1)
    # Where the beam is dark its phase winds faster than any picture can show.
    angle = np.where(intensity > 1e-3, np.angle(field) % (2 * np.pi), np.nan)
    panels = (
        (intensity_ax, intensity, "cividis", 1.0, "Intensity", "share of the peak"),
        (phase_ax, angle, "twilight", 2 * np.pi, "Phase, where lit", "rad"),
    )
    for ax, values, colours, top, title, unit in panels:
        extent = (-reach, reach, -reach, reach)
        norm = PowerNorm(0.5 if ax is intensity_ax else 1, 0, top)
        image = ax.imshow(
            values, colours, norm, origin="lower", extent=extent, interpolation="nearest"
        )
        ax.set(xlabel="Re w", title=title)
        ax.figure.colorbar(image, ax=ax, label=unit, shrink=0.7)


def plot_knmk(
    derivative_ax: Axes, ax: Axes, beat: np.ndarray, series: np.ndarray, fs: float
) -> None:
    """Draw a beat's derivative, and its KNMK series under it.

    Parameters
    ----------
    derivative_ax, ax
        The Matplotlib axes for each.
    beat, series : (samples,)
        One period in millivolts, and its KNMK series.
    fs
        The sampling rate in hertz.
    """
    times = _milliseconds(len(beat), fs)
    derivative_ax.plot(times, np.gradient(beat) * fs, color="k", lw=1.1)
    derivative_ax.set(ylabel="dU/dt (mV/s)")
    ax.plot(times, series, color=BLUE, lw=1.1)
    ax.axhline(0, color=GREY, lw=0.5)
    ax.set(xlabel=_TIME, ylabel="R(b)", ylim=(-1.05, 1.05), xlim=times[[0, -1]])


def plot_portrait(ax: Axes, portrait: phase.Portrait) -> None:
    """Draw every cycle in the phase plane, their average, and the axis whose angle gives W.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    portrait
        As from :func:`~beatshape.methods.phase.portrait`.
    """
    kinds = ((portrait.typical, SKY, "cycles"), (~portrait.typical, ORANGE, "atypical"))
    for mask, colour, name in kinds:
        for index, cycle in enumerate(portrait.trajectories[mask]):
            ax.plot(*cycle.T, color=colour, lw=0.6, label=None if index else name)
    ax.plot(*portrait.average.T, color="k", lw=1.3, label="average")
    centre, angle = phase.principal_axis(portrait.average)
    ends = centre + np.outer([-0.5, 0.5], [np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    ax.plot(*ends.T, "--", color=VERMILION, label="axis of W")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), aspect="equal")
    ax.set(xlabel="z (share of its range)", ylabel="dz/dt (share of its range)")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


def plot_skeleton(ax: Axes, skeleton: Skeleton) -> None:
    """Draw the Mexican-hat transform of a beat, with its lines of extrema.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    skeleton
        One of :func:`~beatshape.methods.skeleton.skeletons`.
    """
    _plot_surface(ax, skeleton.surface, skeleton.scales, skeleton.fs, "Response (mV)")
    for line in skeleton.lines:
        _plot_line(ax, line, skeleton.scales, skeleton.surface.shape[1] / skeleton.fs)


def plot_latent_ecg(ax: Axes, beat: np.ndarray, skeleton: Skeleton) -> None:
    """Draw a beat, and the component waves that its skeleton splits it into.

    Parameters
    ----------
    ax
        The Matplotlib axes to draw on.
    beat : (samples,)
        One period in millivolts.
    skeleton
        That beat's skeleton.
    """
    times = _milliseconds(len(beat), skeleton.fs)
    for index, wave in enumerate(latent_ecg(beat, skeleton)):
        label = None if index else "component waves"
        ax.fill_between(times, wave, facecolor=SKY, edgecolor=BLUE, alpha=0.5, lw=0.6, label=label)
    ax.plot(times, beat, color="k", lw=1.1, label="beat")
    ax.set(ylabel="mV")
    ax.margins(y=0.15)
    ax.legend(loc="upper right", ncols=2, borderaxespad=0)
