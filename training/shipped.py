"""Trains the shipped models, and saves them with the normal ranges: shipped.py PTBXL [CACHE].

Each is the default pipeline with the criteria of STEMI, and without μ and the common types. It is
trained on PTB-XL's folds 1–8, with its thresholds from fold 9. Fold 10 is only scored.
"""

import json
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from fresh_infarct import forest
from model_card import abnormal_statements
from sklearn.base import clone

import beatshape as bs
from beatshape.datasets.ptbxl import SUPERCLASSES
from beatshape.evaluation.evaluate import Evaluation, prediction_table
from beatshape.extraction.lazy import beats_of
from beatshape.persistence.mlflow_card import CARD_FILES
from beatshape.pipeline.levels import likely_limit
from beatshape.pipeline.operating_point import Decision
from beatshape.pretrained.normal import NORMAL_FILE, NORMAL_GRID
from beatshape.pretrained.shipped import FOLDER, LEAD_SETS, USUAL
from beatshape.pretrained.statements import FRESH_INFARCT, USUAL_TARGETS
from beatshape.splitting import Split

OFFICIAL = bs.Protocol("official")
FEATURES = "features=lean+stemi"
# μ would put patients' beats into the package.
RECIPE = ["model=ensemble", "model.learned_columns=false"]
# A weight on fibrillation makes it less often taken for an infarct. Each of these costs under 0.002
# of infarction's AUC on folds 8 and 9. Smaller networks keep the wheel under 20 MB.
SMALLER = ["model.networks=2", "model.hidden=[256,128]"]
OF_A_MODEL = {
    "twelve": ["+model.fibrillation_weight=6"],
    "limbs": ["+model.fibrillation_weight=3", *SMALLER],
    "lead_i": ["+model.fibrillation_weight=2", *SMALLER],
}
LARGER_FORESTS = {"twelve": {"trees": 480, "learning_rate": 0.04, "shortlist": 600}}
FEWEST_CASES, RARE_SPECIFICITY, URGENT_SPECIFICITY = 10, 0.98, 0.97
FRESH = USUAL_TARGETS.index(FRESH_INFARCT)


def all_targets(root):
    """The superclasses, fresh infarction, and each statement that has enough training cases."""
    data, acute = bs.load_ptbxl(root, "all"), bs.load_ptbxl(root, "acute_mi_vs_all")
    fresh = {record.id for record, label in zip(acute.records, acute.labels, strict=True) if label}
    columns = {
        name: [f"class {name}" in record.findings for record in data.records]
        for name in SUPERCLASSES
    }
    columns["acute_MI"] = [record.id in fresh for record in data.records]
    for name, has in zip(data.targets, data.matrix.T, strict=True):
        if has[data.folds <= 8].sum() >= FEWEST_CASES:
            columns.setdefault(name, has)
    labels = np.column_stack(list(columns.values())).astype(int)
    return replace(data, labels=labels, targets=tuple(columns))


def target_sets(root, targets):
    sets = {task: bs.load_ptbxl(root, task).targets for task in ("rhythm", "form", "diagnostic")}
    return {USUAL: targets[:6]} | {name: [t for t in sets[name] if t in targets] for name in sets}


def regrow_usual_forests(name, model, beats, data):
    """Give the superclasses and fresh infarction better forests than the statements' recipe does.

    ``data`` are the training records. The superclasses are learned from those with a diagnosis.
    """
    ensemble, table, labels = model.models_[0], model.table(beats), data.labels
    rows = np.flatnonzero(labels[:, :FRESH].any(1))
    superclasses = clone(ensemble).set_params(network_weight=0, **LARGER_FORESTS.get(name, {}))
    superclasses.fit(table[rows], labels[rows, :FRESH], model.columns_, labels.findings[rows])
    ensemble.forests_[:FRESH] = superclasses.forests_

    fresh = data.matrix[:, FRESH]
    weights = forest.control_weights(data.records, fresh)
    simulated = forest.simulate(data.records, fresh, model)
    rising = forest.criteria_among(model.columns_)
    ensemble.forests_[FRESH] = [forest.grow(table, fresh, weights, simulated, rising)]


def shrink(ensemble):
    """Round the weights, which are then saved in under half the space."""

    def rounded(line):
        digits = 4 if line[1] == "leaf_value" else 6
        return f"{line[1]}={' '.join(f'{float(value):.{digits}g}' for value in line[2].split())}"

    for layers in ensemble.networks_:
        layers[:] = [layer.astype(np.float16).astype(np.float32) for layer in layers]
    for forests in ensemble.forests_:
        for trees in forests:
            trees.text = re.sub(r"(?m)^(leaf_value|threshold)=(.*)", rounded, trees.text)


def choose_operating_points(model, beats, labels):
    """A handful of cases cannot show a slope or a sensitivity, so there the controls decide."""
    model.choose_operating_point(beats, labels)
    scores = model.raw_scores(model.table(beats))
    by_controls = Decision(specificity=RARE_SPECIFICITY)
    for target in np.flatnonzero(labels.sum(0) < FEWEST_CASES):
        model.operating_point_.choose(
            target, scores[:, target], labels[:, target], by_controls, earlier_slope=1.0
        )


def choose_levels(model, beats, labels, targets):
    """The statements share one limit of ``likely``, as most have too few cases for their own."""
    probabilities, limits = model.probabilities(model.table(beats)), model.level_limits_
    # Without the cases to show a sensitivity, whatever is not predicted is unlikely.
    limits[:, 0] = np.where(np.isnan(limits[:, 0]), model.thresholds_, limits[:, 0])
    places = abnormal_statements(targets)
    limits[places, 1] = likely_limit(probabilities[:, places].ravel(), labels[:, places].ravel())
    limits[FRESH, 1] = likely_limit(probabilities[:, FRESH], labels[:, FRESH], URGENT_SPECIFICITY)


def write_normal(model, beats):
    shapes = [own.at(own.wave_times(*NORMAL_GRID)) for _, own in beats_of(beats)]
    band, ranges = (np.nanpercentile(v, [2.5, 97.5], axis=0) for v in (shapes, model.table(beats)))
    arrays = {"band": band.astype(np.float32), "ranges": ranges.astype(np.float32)}
    np.savez_compressed(NORMAL_FILE, columns=model.columns_, **arrays)


def scored(model, cohort, rows, targets):
    """The evaluation of some of the model's targets on some rows of a cohort of just those."""
    probability, reached = (
        part[:, targets] for part in model.answer(model.table(cohort.beats[rows]))
    )
    tested = Split(cohort.data.patients, np.empty(0, int), rows)
    return Evaluation(
        cohort, OFFICIAL, prediction_table(cohort.data, [tested], probability, reached)
    )


def usual_targets_scored(model, cohort, rows):
    """The superclasses and fresh infarction, on those of the rows that have a diagnosis."""
    data = cohort.data
    diagnosed = rows[data.matrix[rows, :5].any(1)]
    usual = replace(cohort, data=replace(data, labels=data.labels[:, :6], targets=data.targets[:6]))
    return scored(model, usual, diagnosed, list(range(6)))


def fit(name, ptbxl, cache):
    """One model with its operating points, its cohort, and the split of that."""
    leads = f"beats.leads=[{','.join(LEAD_SETS[name])}]"
    model = bs.from_config(FEATURES, RECIPE, OF_A_MODEL[name], f"beats.cache={cache}", leads)
    cohort, (split,) = OFFICIAL.plan(bs.prepare(all_targets(ptbxl), [model]))
    data, beats, labels = cohort.data, cohort.beats, cohort.data.labels
    validation = beats[split.validation], labels[split.validation]
    model.fit(beats[split.train], labels[split.train], validation)
    regrow_usual_forests(name, model, beats[split.train], training_part(cohort, split))
    shrink(model.models_[0])
    choose_operating_points(model, *validation)
    choose_levels(model, *validation, data.targets)
    model.seen_ = model.seen_[:2]  # the last is the validation records again
    return model, cohort, split


def training_part(cohort, split):
    others = np.delete(cohort.beats, split.train)
    return cohort.data.without({beats.source.id: "not for training" for beats in others})


def train(name, ptbxl, cache):
    model, cohort, split = fit(name, ptbxl, cache)
    data, beats, labels = cohort.data, cohort.beats, cohort.data.labels
    if name == "twelve":
        healthy = (labels[split.train, :6] == [1, 0, 0, 0, 0, 0]).all(1)
        write_normal(model, beats[split.train[healthy]])

    folder = FOLDER / name
    shutil.rmtree(folder, ignore_errors=True)
    bs.save_model(model, folder, training_part(cohort, split))
    for file in (*CARD_FILES, ".beatshape-files"):
        (folder / file).unlink()
    tested = usual_targets_scored(model, cohort, split.test)
    aucs = pd.DataFrame(tested.metrics["per_target"]).loc["auc"]
    description = json.loads((folder / "model.json").read_text("utf-8"))
    description["training"] |= {"data": "PTB-XL, folds 1–8", "credit": data.credit, "notes": []}
    description["training"]["ptbxl_folds"] = list(range(1, 10))  # the ninth set its thresholds
    description["target_sets"] = target_sets(ptbxl, data.targets)
    description["auc_on_fold_10"] = round(aucs.iloc[:5].mean(), 4)
    (folder / "model.json").write_text(
        json.dumps(description, indent=2, ensure_ascii=False), "utf-8"
    )


def main(ptbxl, cache=".beatshape-cache"):
    FOLDER.mkdir(exist_ok=True)
    # The map is lazy, so nothing is trained unless its results are taken.
    list(bs.Compute(-1, True).map(train, list(LEAD_SETS), ptbxl, Path(cache).absolute()))


if __name__ == "__main__":
    main(*sys.argv[1:])
