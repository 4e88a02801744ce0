"""The pages' vector pictures and reasons: the ECG on its grid, and beats with their evidence."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.path import Path

from beatshape.beats import Beats
from beatshape.extraction.columns import WAVES, WHOLE_BEAT, WHOLE_RECORD
from beatshape.extraction.record_family import Stretch
from beatshape.pretrained.normal import NORMAL_GRID, normal
from beatshape.records import STANDARD_LEADS
from beatshape.tasks.task import Task

_MM_PER_SECOND, _MM_PER_MV = 25, 10
_ROW_MM, _MARGIN_MM, _PAGE_SECONDS = 30, 10, 10
_STRIP_LEVEL_MM = 19
_TOLERANCE_MM = 0.08  # 8 µV, a quarter of the line's width
_PANEL = 200, 130
_MOST_REASONS, _FAINTEST = 6, 0.05
# A weak push must not look as strong as a decisive one merely by being the strongest.
_FULL_COLOUR = 0.5


class Scale(NamedTuple):
    """What evidence is measured in: its ``name``, and a ``size`` that is like one unit of log-odds.

    ``pushes`` completes "orange speaks …".
    """

    name: str = "log-odds"
    size: float = 1.0
    pushes: str = ""

    @classmethod
    def of(cls, task: Task, target: str, size: float = 1.0) -> "Scale":
        """For the evidence on one of a task's targets."""
        return cls(task.wording.evidence, size, task.wording.pushes.format(target))

    def signed(self, value: float) -> str:
        """Such as ``+0.25``, to about a hundredth of the size."""
        digits = max(0, 2 - round(np.log10(self.size)))
        return f"{value:+z.{digits}f}".replace("-", "−")


LOG_ODDS = Scale()


def _path(x: np.ndarray, y: np.ndarray, tolerance: float = 0.4) -> str:
    """An SVG path through some points, without those that lie within ``tolerance`` of a line.

    It is written as steps, which take half the room that the points themselves do.
    """
    line = Path(np.column_stack([x, y]))
    line.simplify_threshold = tolerance
    simplified = line.cleaned(simplify=True)
    points = np.asarray(simplified.vertices)[:-1].round(1)  # the last only marks the end
    steps = np.diff(points, axis=0).round(1) + 0.0  # adding zero turns −0 into 0
    text = ("%g %g " * len(steps) % tuple(steps.ravel().tolist())).replace(" 0.", " .")
    return f"M{points[0, 0]:g} {points[0, 1]:g}l{text.replace('-0.', '-.').replace(' -', '-')}"


def paper(beats: Beats) -> dict[str, Any]:
    """In millimetres: three rows of four and lead II's strip; or with fewer leads, a strip each."""
    seconds = min(_PAGE_SECONDS, beats.signal.shape[1] / beats.fs)
    leads = [lead for lead in beats.leads if lead in STANDARD_LEADS] or list(beats.leads)
    places = [(lead, row, 0.0, seconds) for row, lead in enumerate(leads)]
    if len(leads) == len(STANDARD_LEADS):
        places = [(lead, n % 3, n // 3 * seconds / 4, seconds / 4) for n, lead in enumerate(leads)]
        places.append(("II", 3, 0.0, seconds))
    traces = []
    for lead, row, start, length in places:
        samples = np.arange(start * beats.fs, (start + length) * beats.fs - 4, beats.fs / 250)
        samples, level = samples.astype(int), _ROW_MM * row + 25
        x = _MARGIN_MM + _MM_PER_SECOND * samples / beats.fs
        y = level - _MM_PER_MV * beats.signal[beats.leads.index(lead), samples]
        name = f"{lead} ({beats.bad_leads[lead]})" if lead in beats.bad_leads else lead
        traces.append(
            {"name": name, "x": round(x[0], 1), "level": level, "path": _path(x, y, _TOLERANCE_MM)}
        )
    return {
        "width": 5 * int(np.ceil((_MARGIN_MM + _MM_PER_SECOND * seconds) / 5)),
        "height": _ROW_MM * (places[-1][1] + 1) + 15,
        "traces": traces,
    }


def strip(beats: Beats, lead: str, stretches: Sequence[Stretch]) -> dict[str, Any]:
    """In millimetres: one lead, or else the first good one, with some stretches marked."""
    good = [name for name in beats.leads if name not in beats.bad_leads]
    lead, seconds = (
        lead if lead in good else good[0],
        min(_PAGE_SECONDS, beats.signal.shape[1] / beats.fs),
    )
    samples = np.arange(0, seconds * beats.fs - 1, beats.fs / 250).astype(int)
    y = _STRIP_LEVEL_MM - _MM_PER_MV * beats.signal[beats.leads.index(lead), samples]
    marks = [
        {
            "x": round(_MM_PER_SECOND * start, 1),
            "width": round(_MM_PER_SECOND * max(0, end - start), 1),
            "label": label,
        }
        for start, end, label in stretches
        if start < seconds
    ]
    path = _path(_MM_PER_SECOND * samples / beats.fs, y, _TOLERANCE_MM)
    return {
        "lead": lead,
        "width": round(_MM_PER_SECOND * seconds),
        "path": path,
        "marks": marks,
    }


def thumbnail(beats: Beats) -> dict[str, Any]:
    """The averaged beat in each lead, side by side and small: 40 wide and 10 high for a mV."""
    times = np.arange(-0.22, 0.44, 0.01)
    x = np.linspace(0, 36, len(times))
    rows = enumerate(beats.at(times).clip(-2, 2))
    path = "".join(_path(40 * n + x, 22 - 10 * row, 0.2) for n, row in rows)
    return {"leads": beats.leads, "path": path}


def on_normal_grid(beats: Beats) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Seconds from QRS onset, the averaged beat there, and the waves' five edges."""
    times, waves = beats.wave_times(*NORMAL_GRID), beats.waves
    onset, st_ends = waves.qrs_onset, waves.qrs_offset + (waves.t_offset - waves.qrs_offset) / 3
    edges = np.array([times[0], onset, waves.qrs_offset, st_ends, times[-1]])
    return times - onset, beats.at(times), edges - onset


def panels(
    leads: tuple[str, ...],
    times: np.ndarray,
    values: np.ndarray,
    edges: np.ndarray,
    cells: pd.DataFrame | None = None,
    scale: Scale = LOG_ODDS,
) -> dict[str, Any]:
    """Each lead of :func:`on_normal_grid` over its band, shaded by the ``cells``' contribution."""
    bands = {
        lead: normal().band[:, row] for row, lead in enumerate(STANDARD_LEADS) if lead in leads
    }
    pushes = (
        {} if cells is None else cells.groupby(["lead", "wave"])["contribution"].sum().to_dict()
    )
    in_leads = [abs(push) for (lead, _), push in pushes.items() if lead in leads]
    full = max([_FULL_COLOUR * scale.size, *in_leads])
    width, height = _PANEL
    x, bounds = ((where - times[0]) / np.ptp(times) * width for where in (times, edges))
    drawn = []
    for lead, beat in zip(leads, values, strict=True):
        band = bands.get(lead, np.zeros((2, len(beat))))
        # One scale for the limb leads and one for the chest's, as on any ECG.
        rows = [n for n, other in enumerate(leads) if (other[0] == "V") == (lead[0] == "V")]
        reach = max(np.abs(values[rows]).max() * 1.08, 2.0 if lead[0] == "V" else 1.2)
        low, high, y = height / 2 * (1 - np.array([*band, beat]) / reach)
        shades = [
            {
                "wave": wave,
                "x": round(bounds[n], 1),
                "width": round(max(0, bounds[n + 1] - bounds[n]), 1),
                "push": pushes.get((lead, wave), 0.0),
                "strength": round(0.6 * abs(pushes.get((lead, wave), 0.0)) / full, 2),
            }
            for n, wave in enumerate(WAVES)
        ]
        drawn.append(
            {
                "lead": lead,
                "beat": _path(x, y),
                "band": _path(np.r_[x, x[::-1]], np.r_[low, high[::-1]]) if lead in bands else "",
                "millivolt": round(height / 2 / reach, 1),
                "shades": shades if pushes else [],
                "total": sum(v for (where, _), v in pushes.items() if where == lead)
                if pushes
                else None,
            }
        )
    elsewhere = sum(v for (lead, _), v in pushes.items() if lead not in leads)
    return {
        "leads": drawn,
        "milliseconds": round(1000 * np.ptp(times)),
        "elsewhere": elsewhere if pushes else None,
        "scale": scale,
    }


def _amount(value: float, unit: str) -> str:
    if unit in ("s", "°", "/min", "mV/s"):
        return f"{value * (1000 if unit == 's' else 1):z.0f}".replace("-", "−")
    return f"{value:z.2f}".replace("-", "−")


def place_in_words(lead: str, wave: str) -> str:
    """Such as ``QRS in V2``."""
    if (lead, wave) == (WHOLE_RECORD, WHOLE_BEAT):  # the rhythm and the covariates too
        return "the record as a whole"
    part = "the whole beat" if wave == WHOLE_BEAT else wave
    return f"{part} {'across the leads' if lead == WHOLE_RECORD else f'in {lead}'}"


def in_words(reasons: pd.DataFrame, scale: Scale = LOG_ODDS) -> list[dict[str, Any]]:
    """The strongest of :meth:`Explainer.reasons`, each with its value and its normal range."""
    rows = []
    strongest = reasons.sort_values("contribution", key=abs, ascending=False).head(_MOST_REASONS)
    for number, row in enumerate(strongest.to_dict("records")):
        if number and abs(row["contribution"]) < _FAINTEST * scale.size:
            break
        unit, span = row["unit"], normal().ranges.get(row["column"], [np.nan])
        shown = {"s": " ms", "°": "°", "": ""}.get(unit, f" {unit}")
        usual = f"training mean {_amount(row['mean'], unit)}{shown}"
        if np.isfinite(span).all():
            usual = f"{_amount(span[0], unit)} to {_amount(span[1], unit)}{shown}"
        known = np.isfinite(row["value"])
        rows.append(
            row
            | {
                "place": place_in_words(row["lead"], row["wave"]),
                "value": f"{_amount(row['value'], unit)}{shown}" if known else "not measured",
                "normal": usual,
                "outside": known and (row["value"] < span[0] or row["value"] > span[-1]),
            }
        )
    return rows
