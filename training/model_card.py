"""Fills the shipped model's card with what ``score_shipped.py`` measured."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from jinja2 import Environment, StrictUndefined

from beatshape.evaluation.subgroups import main_target
from beatshape.pretrained.statements import USUAL_TARGETS, in_words
from beatshape.report.html import with_interval

NAMES = {"twelve": "12 leads", "limbs": "Limb leads", "lead_i": "Lead I"}


class Scores(NamedTuple):
    """What is needed of an evaluation, without its records."""

    metrics: dict
    predictions: pd.DataFrame
    subgroups: pd.DataFrame | None


def abnormal_statements(targets):
    """Their places: all but the superclasses, a normal ECG and sinus rhythm."""
    return [place for place, name in enumerate(targets) if name not in (*USUAL_TARGETS, "SR")]


def calibration(predictions):
    """For each target and band of probability: the records, the mean probability and the truth."""
    bands = pd.cut(predictions["probability"], [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1], include_lowest=True)
    parts = predictions.groupby(["target", bands], sort=False, observed=True)
    table = parts.agg(n=("label", "size"), said=("probability", "mean"), true=("label", "mean"))
    cells = table.apply(lambda row: f"{row.said:.2f} → {row.true:.2f} ({row.n:.0f})", axis=1)
    return cells.unstack().reindex(predictions["target"].unique()).sort_index(axis=1).fillna("–")


def level_rows(results):
    """How right the levels are: for the abnormal statements together, and for each usual target."""
    rows = []
    for name, words in NAMES.items():
        counts = results[name]["levels"]
        groups = {"abnormal statements": counts.index[abnormal_statements(counts.index)]}
        groups |= {target: [target] for target in USUAL_TARGETS if name == "twelve"}
        for findings, targets in groups.items():
            calls, cases = (counts.loc[targets, part].sum() for part in ("records", "cases"))
            records = calls.sum() / len(targets)
            rows.append(
                {
                    "model": words,
                    "findings": findings,
                    "cases": cases.sum(),
                    "precision": cases["likely"] / calls["likely"],
                    "sensitivity": cases["likely"] / cases.sum(),
                    "lost": cases["unlikely"] / cases.sum(),
                    "likely": calls["likely"] / records,
                    "possible": calls["possible"] / records,
                }
            )
    return rows


def write_card(path, results):
    """``results`` has the :class:`Scores` of each lead set's model."""
    main = results["twelve"]["fold 10"]
    rows = main.predictions.set_index(["target", "record"])
    older = (rows.loc["MI", "label"] == 1) & (rows.loc["acute_MI", "label"] == 0)
    environment = Environment(undefined=StrictUndefined, trim_blocks=True)
    environment.filters["interval"] = with_interval
    template = environment.from_string(Path(__file__).with_suffix(".md.jinja").read_text("utf-8"))
    text = template.render(
        names=NAMES,
        results=results,
        main=main.metrics,
        descriptions={
            name: json.loads((path.parent / name / "model.json").read_text("utf-8"))
            for name in NAMES
        },
        cases=rows.groupby("target")["label"].sum(),
        statement_cases=results["twelve"]["statements"]
        .predictions.groupby("target")["label"]
        .sum(),
        in_words=in_words,
        levels=level_rows(results),
        older_called_acute=np.mean(rows.loc["acute_MI", "predicted"][older]),
        subgroups=main_target(main.subgroups).to_dict("records"),
        calibration=calibration(main.predictions),
    )
    path.write_text(text + "\n", "utf-8")
