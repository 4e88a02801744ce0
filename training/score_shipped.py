"""Scores the saved shipped models, and writes their card: score_shipped.py PTBXL PTB."""

import sys

import numpy as np
from model_card import Scores, write_card
from shipped import all_targets, scored, usual_targets_scored

import beatshape as bs
from beatshape.pretrained.shipped import FOLDER, LEAD_SETS
from beatshape.pretrained.statements import USUAL_TARGETS

INFARCTION = USUAL_TARGETS.index("MI")


def fold_10(ptbxl):
    data = all_targets(ptbxl)
    others = (record for record, fold in zip(data.records, data.folds, strict=True) if fold != 10)
    return data.without({record.id: "not in fold 10" for record in others})


def every_row(cohort):
    return np.arange(len(cohort.beats))


def level_counts(model, cohort):
    """For each target and level, as ``predict`` gives them: the records and the cases."""
    table = bs.predict_records(model, cohort.beats)
    table["case"] = cohort.data.matrix.ravel()
    counts = table.groupby(["target", "level"], sort=False)["case"].agg(records="size", cases="sum")
    return counts.unstack(fill_value=0)


def score(name, ptbxl, ptb):
    """What the card needs of one model."""
    model = bs.load_model(leads=LEAD_SETS[name], targets="all")
    cohort = bs.prepare(fold_10(ptbxl), [model])
    targets = list(range(len(cohort.data.targets)))
    found = {
        "fold 10": usual_targets_scored(model, cohort, every_row(cohort)),
        "statements": scored(model, cohort, every_row(cohort), targets),
    }
    for task in ("mi_vs_healthy", "mi_vs_all"):
        elsewhere = bs.prepare(bs.load_ptb(ptb, task), [model])
        found[task] = scored(model, elsewhere, every_row(elsewhere), [INFARCTION])
    scores = {
        key: Scores(each.metrics, each.predictions, each.subgroups if key == "fold 10" else None)
        for key, each in found.items()
    }
    return scores | {"levels": level_counts(model, cohort)}


def main(ptbxl, ptb):
    scores = bs.Compute(-1, True).map(score, list(LEAD_SETS), ptbxl, ptb)
    write_card(FOLDER / "MODEL_CARD.md", dict(zip(LEAD_SETS, scores, strict=True)))


if __name__ == "__main__":
    main(*sys.argv[1:])
