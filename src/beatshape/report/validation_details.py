"""What a validation's report adds: the features' shift, and the recalibration."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from beatshape.evaluation.subgroups import main_target
from beatshape.evaluation.validation import Validation
from beatshape.extraction.columns import WAVES, WHOLE_BEAT, WHOLE_RECORD
from beatshape.report.result_plots import plot_calibration
from beatshape.report.style import TWO_COLUMNS, Drawing
from beatshape.report.survival_plots import plot_risk_calibration

_LISTED = 10
_FULL_COLOUR = 1.0  # standard deviations


def _plot_shift(ax: Axes, shift: pd.DataFrame) -> pd.DataFrame:
    sizes = shift["shift"].abs().groupby([shift["wave"], shift["lead"]], sort=False).mean()
    leads = sorted(shift["lead"].unique(), key=lambda lead: lead == WHOLE_RECORD)
    waves = [wave for wave in (*WAVES, WHOLE_BEAT) if wave in set(shift["wave"])]
    grid = sizes.unstack().reindex(index=waves, columns=leads)
    image = ax.imshow(grid, cmap="Oranges", vmin=0, vmax=_FULL_COLOUR, aspect="auto")
    for (row, column), size in (
        grid.reset_index(drop=True).set_axis(range(len(leads)), axis=1).stack().dropna().items()
    ):
        colour = "w" if size > 0.6 * _FULL_COLOUR else "k"
        ax.text(column, row, f"{size:.2f}", ha="center", va="center", size=7, color=colour)
    ax.set_xticks(range(len(leads)), leads)
    ax.set_yticks(range(len(waves)), waves)
    ax.set(xlabel="Lead", facecolor="#dddddd")
    ax.figure.colorbar(image, ax=ax, label="Mean shift, in SD")
    return sizes.rename("mean_absolute_shift").reset_index()


def _plot_side_by_side(axes: Any, plot: Any, parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    tables = {}
    for ax, (title, predictions) in zip(axes, parts.items(), strict=True):
        tables[title] = plot(ax, main_target(predictions))
        ax.set_title(title)
    return pd.concat(tables, names=["model"]).reset_index("model")


def drawings(validation: Validation) -> dict[str, Drawing]:
    """``shift`` and ``recalibration``, as far as there are any."""
    made = {}
    if validation.shift is not None:
        made["shift"] = Drawing(partial(_plot_shift, shift=validation.shift), (TWO_COLUMNS, 2.8))
    again = validation.recalibrated
    task: Any = validation.task
    known: dict[str, Any] = {
        "calibration": plot_calibration,
        "risk_calibration": partial(plot_risk_calibration, task=task),
    }
    plot = next((known[name] for name in task.figures if name in known), None)
    if again is not None and plot is not None:
        parts = {"As it is": validation.predictions, "Recalibrated": again.predictions}
        draw = partial(_plot_side_by_side, plot=plot, parts=parts)
        caption = f"{validation.caption}; and {again.how}"
        made["recalibration"] = Drawing(draw, (TWO_COLUMNS, 3.4), caption, {"ncols": 2})
    return made


def most_shifted(validation: Validation) -> list[dict[str, Any]]:
    """The most shifted columns, with no quantity, and no lead and wave, twice."""
    if validation.shift is None:
        return []
    ranked = validation.shift.dropna(subset="shift").sort_values("shift", key=abs, ascending=False)
    return (
        ranked.drop_duplicates("meaning")
        .drop_duplicates(["lead", "wave"])
        .head(_LISTED)
        .to_dict("records")
    )
