"""One look for every figure, and turning a drawing into files."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from beatshape._utils.storage import to_csv

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#777777"
DIVERGING = "RdBu_r"
LINES: list[dict[str, Any]] = [
    {"color": BLUE, "ls": "-"},
    {"color": VERMILION, "ls": (0, (5, 1.5))},
    {"color": GREEN, "ls": (0, (5, 1.2, 1, 1.2))},
    {"color": "black", "ls": (0, (1, 1))},
    {"color": PURPLE, "ls": (0, (2.5, 2))},
    {"color": ORANGE, "ls": (0, (4, 1, 1, 1, 1, 1))},
]
"""Each has its own dashes too, so that they stay apart when they are printed in grey."""

ONE_COLUMN, TWO_COLUMNS = 3.5, 7.0
"""The usual widths of a journal's figures in inches: 89 and 178 mm."""
FORMATS = ("png", "svg", "pdf", "csv")

_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # a $ in a user's name is a $
}
_FOR_A_JOURNAL: Any = _SETTINGS | {
    "font.size": 8,
    "axes.titlesize": 9,
    "legend.fontsize": 7,
    "legend.handlelength": 3,
    # Text stays text that an author can edit. Journals refuse Matplotlib's usual Type 3 fonts.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "beatshape",  # the same results give the same file
}


class Drawing(NamedTuple):
    """A figure of results. ``draw`` takes its axes, and returns the numbers that it shows."""

    draw: Callable[[Any], pd.DataFrame]
    size: tuple[float, float] = (ONE_COLUMN, 3.3)
    caption: str = ""
    grid: Mapping[str, Any] = {}


def legend_below(ax: Axes, columns: int = 1) -> None:
    """Put the legend under the label of the x axis, however high the axes turn out."""
    lowered = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"bbox_to_anchor": (0, 0), "bbox_transform": lowered}
    ax.legend(loc="upper left", ncols=columns, borderaxespad=0, **place)


@contextmanager
def _figure(size: tuple[float, float], caption: str, settings: Any) -> Iterator[Figure]:
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's name in another script
        figure = Figure(figsize=size, layout="constrained")
        if caption:
            text = textwrap.fill(caption, int(size[0] * 17))
            figure.supxlabel(text, fontsize=7, color="#555555")
        yield figure


def _saved(figure: Figure, ending: str, **options: Any) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=ending, **options)
    return buffer.getvalue()


def png(
    draw: Callable[[Any], object],
    size: tuple[float, float] = (4.4, 3.6),
    caption: str = "",
    **grid: Any,
) -> bytes:
    """Draw a figure in the package's style.

    Parameters
    ----------
    draw
        A function that takes the figure's axes, and draws on them.
    size
        The width and the height in inches.
    caption
        A line of text inside the figure, so that it still names its data when it is copied.
    **grid
        Arguments of Matplotlib's ``subplots``, such as ``ncols=2``.

    Returns
    -------
    bytes
        The picture as PNG.
    """
    with _figure(size, caption, _SETTINGS) as figure:
        draw(figure.subplots(**grid))
        return _saved(figure, "png", dpi=140, metadata={"Software": None})


def files_of(drawing: Drawing) -> dict[str, bytes]:
    """The content of a figure's file in each of the :data:`FORMATS`."""
    with _figure(drawing.size, drawing.caption, _FOR_A_JOURNAL) as figure:
        numbers = drawing.draw(figure.subplots(**drawing.grid))
        files = {"png": _saved(figure, "png", dpi=170, metadata={"Software": None})}
        figure.set_layout_engine(None)  # laying it out takes longer than saving it
        files["svg"] = _saved(figure, "svg", metadata={"Creator": None, "Date": None})
        files["pdf"] = _saved(figure, "pdf", metadata={"Creator": None, "CreationDate": None})
    return files | {"csv": to_csv(numbers, float_format="%.6g").encode()}
