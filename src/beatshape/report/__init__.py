"""Figures, each a function of Matplotlib axes, and the self-contained pages made of them."""

from beatshape.report.beat_plots import (
    plot_beam,
    plot_cardiogram,
    plot_contour,
    plot_knmk,
    plot_latent_ecg,
    plot_leads,
    plot_portrait,
    plot_skeleton,
)
from beatshape.report.outcome_plots import (
    plot_agreement,
    plot_class_confusion,
    plot_decision_curve,
    plot_scatter,
)
from beatshape.report.result_plots import (
    plot_blocks,
    plot_calibration,
    plot_confusion,
    plot_curves,
    plot_forest,
    plot_history,
    plot_precision_recall,
    plot_roc,
)
from beatshape.report.style import png

__all__ = [
    "plot_agreement",
    "plot_beam",
    "plot_blocks",
    "plot_calibration",
    "plot_cardiogram",
    "plot_class_confusion",
    "plot_confusion",
    "plot_contour",
    "plot_curves",
    "plot_decision_curve",
    "plot_forest",
    "plot_history",
    "plot_knmk",
    "plot_latent_ecg",
    "plot_leads",
    "plot_portrait",
    "plot_precision_recall",
    "plot_roc",
    "plot_scatter",
    "plot_skeleton",
    "png",
]
