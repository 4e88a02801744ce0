"""One look for every figure, and turning a drawing into PNG bytes."""

import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#777777"
DIVERGING = "RdBu_r"

_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # a $ in a user's name is a $
}


def png(
    draw: Callable[[Any], object],
    size: tuple[float, float] = (4.4, 3.6),
    caption: str = "",
    **grid: Any,
) -> bytes:
    """Call ``draw`` with fresh axes, laid out by ``grid``, and return the picture.

    ``caption`` goes inside it, so that a figure still names its data when it is copied elsewhere.
    """
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's name in another script
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.subplots(**grid))
        if caption:
            text = textwrap.fill(caption, int(size[0] * 17))
            figure.supxlabel(text, fontsize=7, color="#555555")
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    return buffer.getvalue()
