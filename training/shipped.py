"""Makes the shipped models, the normal ranges and the card: shipped.py PTBXL PTB [CACHE].

Each is the default pipeline without μ and the common types, trained on PTB-XL's folds 1–8 with
its thresholds from fold 9. Fold 10 and PTB are only scored.
"""

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from model_card import write_card

import beatshape as bs
from beatshape.evaluation.evaluate import Evaluation, prediction_table
from beatshape.extraction.lazy import beats_of
from beatshape.persistence.mlflow_card import CARD_FILES
from beatshape.pretrained.normal import NORMAL_FILE, NORMAL_GRID
from beatshape.pretrained.shipped import FOLDER, LEAD_SETS
from beatshape.splitting import Split

OFFICIAL = bs.Protocol("official")
# μ would put patients' beats into the package.
RECIPE = ["model=ensemble", "model.learned_columns=false"]
# One small network for the fewer leads keeps the wheel under 15 MB.
SMALLER = ["model.networks=1", "model.hidden=[256,128]"]


def six_targets(root):
    """The superclasses, and fresh infarcts against all other records. Their records agree."""
    data, acute = bs.load_ptbxl(root, "superclasses"), bs.load_ptbxl(root, "acute_mi_vs_all")
    labels = np.column_stack([data.labels, acute.labels])
    return replace(data, labels=labels, targets=(*data.targets, *acute.targets))


def write_normal(model, beats):
    shapes = [own.at(own.wave_times(*NORMAL_GRID)) for _, own in beats_of(beats)]
    band, ranges = (np.nanpercentile(v, [2.5, 97.5], axis=0) for v in (shapes, model.table(beats)))
    arrays = {"band": band.astype(np.float32), "ranges": ranges.astype(np.float32)}
    np.savez_compressed(NORMAL_FILE, columns=model.columns_, **arrays)


def scored(model, cohort, split, targets):
    """The evaluation of some of the model's targets on a split's test records."""
    probability = model.probabilities(model.table(cohort.beats[split.test]))[:, targets]
    reached = probability >= model.thresholds_[targets]
    return Evaluation(
        cohort, OFFICIAL, prediction_table(cohort.data, [split], probability, reached)
    )


def on_ptb(model, root, task):
    cohort = bs.prepare(bs.load_ptb(root, task), [model])
    every = Split(cohort.data.patients, np.empty(0, int), np.arange(len(cohort.beats)))
    return scored(model, cohort, every, [1])


def train(name, data, ptb, cache):
    """Save one model, and return its evaluations."""
    leads = f"beats.leads=[{','.join(LEAD_SETS[name])}]"
    model = bs.from_config(
        RECIPE, f"beats.cache={cache}", leads, [] if name == "twelve" else SMALLER
    )
    cohort, (split,) = OFFICIAL.plan(bs.prepare(data, [model], compute=bs.Compute(-1, True)))
    beats, labels = cohort.beats, cohort.data.labels
    validation = beats[split.validation], labels[split.validation]
    model.fit(beats[split.train], labels[split.train], validation)
    for layers in model.models_[0].networks_:  # they are then saved in half the space
        layers[:] = [layer.astype(np.float16).astype(np.float32) for layer in layers]
    model.choose_operating_point(*validation)
    if name == "twelve":
        healthy = (labels[split.train] == [1, 0, 0, 0, 0, 0]).all(1)
        write_normal(model, beats[split.train[healthy]])

    folder, unused = FOLDER / name, np.delete(beats, split.train)
    shutil.rmtree(folder, ignore_errors=True)
    bs.save_model(model, folder, cohort.data.without({own.source.id: "unused" for own in unused}))
    for file in (*CARD_FILES, ".beatshape-files"):
        (folder / file).unlink()
    found = {"fold 10": scored(model, cohort, split, list(range(6)))}
    found |= {task: on_ptb(model, ptb, task) for task in ("mi_vs_healthy", "mi_vs_all")}
    aucs = pd.DataFrame(found["fold 10"].metrics["per_target"]).loc["auc"]
    description = json.loads((folder / "model.json").read_text("utf-8"))
    description["training"] |= {"data": "PTB-XL, folds 1–8", "credit": data.credit, "notes": []}
    description["auc_on_fold_10"] = round(aucs.iloc[:5].mean(), 4)
    (folder / "model.json").write_text(
        json.dumps(description, indent=2, ensure_ascii=False), "utf-8"
    )
    return found


def main(ptbxl, ptb, cache=".beatshape-cache"):
    FOLDER.mkdir(exist_ok=True)
    data = six_targets(ptbxl)
    results = {name: train(name, data, ptb, Path(cache).absolute()) for name in LEAD_SETS}
    write_card(FOLDER / "MODEL_CARD.md", results)


if __name__ == "__main__":
    main(*sys.argv[1:])
